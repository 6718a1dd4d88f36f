"""How far a study is to reach, when `--through` or `--before` takes the place of `days`."""

import datetime as dt
from zoneinfo import ZoneInfo

from mobirisk.config.settings import MAX_DAYS, Scenario
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.runs import latest_record
from mobirisk.engine.store import Store
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen

_DAY_S = 86_400


class Schedule(Frozen):
    """The end of a study, given in one of two ways. With neither, the schedule is falsy."""

    through: dt.date | None = None
    """The last date."""
    before: dt.datetime | None = None
    """The last day is the last that had ended at this moment."""

    def __bool__(self) -> bool:
        return bool(self.through or self.before)

    def morning(self) -> dt.date | None:
        """Return the day after the last that is asked for, in UTC unless the moment has no zone."""
        if self.through:
            return self.through + dt.timedelta(days=1)
        if self.before and self.before.tzinfo:
            return self.before.astimezone(dt.UTC).date()
        return self.before.date() if self.before else None

    def days(
        self,
        plan: BuildPlan,
        scenario: Scenario,
        start: dt.date | None,
        *,
        start_may_move: bool = False,
    ) -> int | None:
        """Return the number of days asked for, if either the schedule or the scenario says.

        `start` is the date of day 0. Asking for an earlier date, as a scheduler's backfill does,
        never shortens the folder's current run. With `start_may_move`, that also holds for a run
        that began on another date, as when a file of counts drops its oldest weeks.
        """
        if not self:
            return scenario.days
        option = "--through" if self.through else "--before"
        if start is None:
            raise InputError(
                f"{option} needs the date of day 0.\nSet start, as start = 2026-01-05."
            )
        zone = ZoneInfo(scenario.timezone or "UTC")
        ended_days = _whole_days(start, self.before or dt.datetime.now(dt.UTC), zone)
        asked_days = (self.through - start).days + 1 if self.through else ended_days
        days = max(asked_days, _days_of_current_run(plan.store, start, start_may_move))
        if not 1 <= days <= MAX_DAYS:
            raise InputError(
                f"{option} {self.through or self.before} leaves {days:,} whole days from "
                f"start ({start}), and a study has 1 to {MAX_DAYS:,}.\n"
                "Give another date, or change start."
            )
        if days > asked_days:
            plan.note(
                f"{option} {self.through or self.before} lies within the folder's current run, so "
                f"the results still go on to {start + dt.timedelta(days=days - 1)}. For the "
                "earlier results, give another --output."
            )
        if self.through and scenario.recording and asked_days > ended_days:
            plan.note(
                f"{self.through} has not ended, so its data cannot be whole. On a schedule, use "
                "--before now in place of --through."
            )
        return days


def _whole_days(start: dt.date, moment: dt.datetime, zone: ZoneInfo) -> int:
    """Count the days that have ended between the midnight that begins `start` and a moment."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    midnight = dt.datetime.combine(start, dt.time(), zone)
    # The study's days last 24 hours, also when the clocks change.
    elapsed_s = moment.timestamp() - midnight.timestamp()
    return int(elapsed_s) // _DAY_S


def _days_of_current_run(store: Store, start: dt.date, start_may_move: bool) -> int:
    """Return the days from `start` to the end of the folder's current run, if it has one."""
    record = latest_record(store, "run")
    if not (record and record["facts"]["start"]):
        return 0
    days_later = (start - dt.date.fromisoformat(record["facts"]["start"])).days
    return record["facts"]["days"] - days_later if start_may_move or not days_later else 0
