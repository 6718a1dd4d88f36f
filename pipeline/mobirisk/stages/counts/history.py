"""A scheduled run's counts, held against those of the run before it."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.runs import latest_record
from mobirisk.errors import InputError

# Ours: past counts that change by more than this factor have not merely been revised.
_LARGEST_REVISION = 1.25
_FEWEST_CASES_TO_COMPARE = 50
# The latest periods are often far from complete.
_UNSETTLED_PERIODS = 2


def check_against_last_run(
    plan: BuildPlan, path: Path | None, start: dt.date | None, days: int, cases: Mapping[str, float]
) -> None:
    """Refuse counts that end sooner than before, and tell of any whose past has changed.

    `cases` has each period's count under its first date.
    """
    record = latest_record(plan.store, "run")
    if not (path and start and record and record["facts"]["start"]):
        return
    last_start = dt.date.fromisoformat(record["facts"]["start"])
    last_end = last_start + dt.timedelta(days=record["facts"]["days"] - 1)
    end = start + dt.timedelta(days=days - 1)
    if end < last_end:
        raise InputError(
            f"{path} ends on {end}, but the folder's results go on to {last_end}. They are kept.\n"
            "Fetch the whole file again. If it is right as it is, run once without --before or "
            "--through."
        )
    if start > last_start:
        plan.note(
            f"{path.name} has lost its past: it starts on {start}, and last time on {last_start}."
        )

    before = record["facts"].get("counts", {})
    settled = [date for date in list(before)[:-_UNSETTLED_PERIODS] if date in cases]
    then = sum(before[date] for date in settled)
    now = sum(cases[date] for date in settled)
    if max(then, now) >= max(_FEWEST_CASES_TO_COMPARE, _LARGEST_REVISION * min(then, now)):
        plan.note(
            f"{path.name}: the periods from {settled[0]} to {settled[-1]} now hold {now:,.0f} "
            f"cases, and last time {then:,.0f}. Check whether its numbers still mean the same."
        )
