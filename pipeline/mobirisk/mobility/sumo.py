"""Starting SUMO. No other module of the science starts a process."""

import ctypes
import importlib.util
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from mobirisk.errors import SumoError

_DEBIAN_PACKAGES = "libgl1 libx11-6 libxext6 libxrender1 libatomic1 libexpat1"
_FEDORA_PACKAGES = "mesa-libGL libX11 libXext libXrender libatomic expat"
_PR_SET_PDEATHSIG = 1


def sumo_home() -> Path:
    """Return the wheel's folder, without importing it: that would redirect PROJ for pyproj."""
    spec = importlib.util.find_spec("sumo")
    if spec is None or spec.origin is None:
        raise SumoError("SUMO is not installed.\nRun: pip install eclipse-sumo")
    return Path(spec.origin).parent


def start_sumo(arguments: Sequence[str], folder: Path) -> subprocess.Popen[bytes]:
    """Start the wheel's SUMO in a folder, where its messages go to `sumo.log`."""
    home = sumo_home()
    with (folder / "sumo.log").open("wb") as log:
        try:
            return subprocess.Popen(
                [home / "bin" / "sumo", *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"SUMO_HOME": str(home)},
                preexec_fn=_die_with_parent(),  # noqa: PLW1509 - it takes no lock
            )
        except OSError as error:
            raise SumoError(
                f"SUMO cannot start: {error}.\nRun: pip install --force-reinstall eclipse-sumo"
            ) from error


def run_sumo(arguments: Sequence[str], folder: Path) -> None:
    """Run SUMO to its end."""
    with start_sumo(arguments, folder) as process:
        try:
            status = process.wait()
        finally:
            process.kill()
    if status != 0:
        raise explain_failure(status, folder)


def explain_failure(status: int, folder: Path) -> SumoError:
    """Turn SUMO's exit status and last words into an error with a remedy."""
    log = (folder / "sumo.log").read_text(errors="replace")
    if library := re.search(r"loading shared libraries: ([^:]+):", log):
        return SumoError(
            f"SUMO cannot start: the system library {library[1]} is missing.\n"
            f"Debian or Ubuntu: sudo apt-get install {_DEBIAN_PACKAGES}\n"
            f"Fedora or Red Hat: sudo dnf install {_FEDORA_PACKAGES}"
        )
    how = f"was stopped by signal {-status}" if status < 0 else f"failed with status {status}"
    last_words = "".join(f"  {line}\n" for line in log.splitlines()[-5:])
    return SumoError(
        f"SUMO {how}.\n{last_words}Finished days are kept. Check that memory and the disk "
        "are not full, then run again to resume."
    )


def _die_with_parent() -> Callable[[], None] | None:
    """Return what makes Linux kill SUMO when we are killed and cannot do it ourselves."""
    if sys.platform != "linux":
        return None
    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def ask_kernel() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)

    return ask_kernel
