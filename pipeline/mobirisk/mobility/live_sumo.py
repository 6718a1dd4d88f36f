"""One SUMO process that walks day after day, driven through TraCI."""

import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import traci
from traci.exceptions import FatalTraCIError, TraCIException

from mobirisk.mobility.plans import HORIZON_S
from mobirisk.mobility.sumo import explain_failure, start_sumo

_IDLE = ["--net-file", "idle.net.xml", "--xml-validation", "never", "--no-step-log", "true"]
_ATTEMPTS = 3


class LiveSumo:
    """Starts on first use. `run` stands in for `run_sumo`, always with the same folder."""

    def __init__(self) -> None:
        self._open = ExitStack()
        self._process: Any = None
        self._connection: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def run(self, arguments: Sequence[str], folder: Path) -> None:
        """Load a day, step to its end, and unload it, which is what closes SUMO's outputs."""
        if self._connection is None:
            self._start(folder)
        try:
            self._connection.load(list(arguments))
            self._connection.simulationStep(float(HORIZON_S))
            self._connection.load(_IDLE)
            self._connection.getVersion()
        except (FatalTraCIError, TraCIException, ConnectionError) as error:
            self._open.close()
            raise explain_failure(self._process.returncode, folder) from error

    def _start(self, folder: Path) -> None:
        (folder / "idle.net.xml").write_text(
            '<net version="1.20"><location netOffset="0,0" convBoundary="0,0,1,1" '
            'origBoundary="0,0,1,1" projParameter="!"/></net>'
        )
        # Another program may take the port between our finding it and SUMO's opening it.
        for _ in range(_ATTEMPTS):
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", 0))
                port = probe.getsockname()[1]
            self._process = self._open.enter_context(
                start_sumo([*_IDLE, "--remote-port", str(port)], folder)
            )
            while self._process.poll() is None:
                try:
                    self._connection = traci.connect(port, numRetries=0, host="127.0.0.1")
                except FatalTraCIError:
                    time.sleep(0.02)
                else:
                    self._open.callback(self._disconnect)
                    return
        raise explain_failure(self._process.returncode, folder)

    def _disconnect(self) -> None:
        with suppress(FatalTraCIError, OSError):
            if self._process.poll() is None:
                self._process.kill()
            self._connection.close(wait=False)
