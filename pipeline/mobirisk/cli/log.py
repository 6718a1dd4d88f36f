"""Progress for a program: one JSON object a line, on standard output."""

import datetime as dt
import json

from mobirisk.events import Event


def log(event: Event) -> None:
    """Write one event with its time."""
    now = dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds")
    print(json.dumps({"time": now} | event, default=str), flush=True)
