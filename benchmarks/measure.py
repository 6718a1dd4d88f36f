"""Time and memory of a command, its child processes included."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil


@dataclass(frozen=True)
class Cost:
    """`largest_gb` is the peak of any one process, and `total_gb` that of all at once."""

    wall_s: float
    cpu_s: float
    largest_gb: float
    total_gb: float
    output: str

    @property
    def events(self) -> list[dict[str, Any]]:
        """The command's JSON log."""
        return [json.loads(line) for line in self.output.splitlines()]

    @property
    def stages(self) -> dict[str, float]:
        """Each stage's seconds."""
        return {e["stage"]: e["seconds"] for e in self.events if e["event"] == "stage_finished"}

    def __str__(self) -> str:
        memory = f"{self.largest_gb:.2f} GB in one process, {self.total_gb:.2f} GB in all"
        return f"{self.wall_s:.1f} s, {self.cpu_s:.1f} s of CPU, {memory}"


def measure(command: Sequence[object], folder: Path | None = None) -> Cost:
    """Run a command to its end."""
    with tempfile.TemporaryFile("w+") as output:
        started, total = time.perf_counter(), 0
        process = subprocess.Popen([str(word) for word in command], stdout=output, cwd=folder)
        for tick in range(sys.maxsize):
            pid, status, usage = os.wait4(process.pid, os.WNOHANG)
            if pid:
                break
            if tick % 100 == 99:
                with contextlib.suppress(psutil.Error):
                    parent = psutil.Process(process.pid)
                    family = [parent, *parent.children(recursive=True)]
                    total = max(total, sum(member.memory_info().rss for member in family))
            time.sleep(0.005)
        wall_s, process.returncode = time.perf_counter() - started, status
        output.seek(0)
        if status:
            raise SystemExit(f"{command} failed:\n{output.read()[-2000:]}")
        largest = usage.ru_maxrss * 1024
        cpu_s = usage.ru_utime + usage.ru_stime
        return Cost(wall_s, cpu_s, largest / 1e9, max(total, largest) / 1e9, output.read())


def run(map_file: Path, output: Path, *options: object, **changes: object) -> Cost:
    """Measure the `valencia` scenario. A key's dot is written as two underscores."""
    sets = [f"--set={key.replace('__', '.')}={value}" for key, value in changes.items()]
    command = [sys.executable, "-m", "mobirisk", "run", "valencia", "--json", "--map", map_file]
    return measure([*command, "--output", output, *options, *sets])
