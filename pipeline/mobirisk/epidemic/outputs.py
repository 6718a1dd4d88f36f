"""What a simulation gives back. It has the same form for every model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, Bytes, FloatArray, IntArray
from mobirisk.compiled import kernel
from mobirisk.epidemic.infections import ROUTES, Infections
from mobirisk.epidemic.windows import NOBODY
from mobirisk.interventions.effects import COSTS

# Why somebody stays at home. A person with several reasons is counted under the first of them.
QUARANTINE_REASONS = ("symptoms", "household", "traced")
# The number of fields of `DailyCounts` before `quarantined`.
_PLAIN_COUNTS = 8
# What can happen to somebody who is infected. An onset is the start of symptoms, and a case is an
# infection that a health service counts.
Event = Literal["onsets", "cases", "admissions", "deaths"]


class Isolations(NamedTuple):
    """Who was isolated while infected, and at what time in days. A row is one infection."""

    person: IntArray
    time_d: FloatArray


@dataclass(kw_only=True)
class DailyCounts:
    """One day's counts by age group. What a model does not simulate stays 0.

    The beds and `quarantined` are prevalences, and the others count the day's new events.
    """

    infections: IntArray
    onsets: IntArray
    cases: IntArray
    admissions: IntArray
    hospital_beds: IntArray
    intensive_care_beds: IntArray
    """They are among the hospital beds."""
    deaths: IntArray
    tests: IntArray
    quarantined: IntArray
    """By reason, and then by age group."""

    @classmethod
    def zeros(cls, age_groups: int) -> Self:
        """Return the counts of a day on which nothing has happened yet."""
        # The rows of one array are quicker to make than an array for each count.
        rows = np.zeros((_PLAIN_COUNTS + len(QUARANTINE_REASONS), age_groups), np.int64)
        return cls(
            infections=rows[0],
            onsets=rows[1],
            cases=rows[2],
            admissions=rows[3],
            hospital_beds=rows[4],
            intensive_care_beds=rows[5],
            deaths=rows[6],
            tests=rows[7],
            quarantined=rows[_PLAIN_COUNTS:],
        )


@kernel
def add_by_age(counts: IntArray, people: IntArray, age_group: Bytes) -> None:
    """Add some people to counts by age group, given everybody's age group."""
    for person in people:
        counts[age_group[person]] += 1


@dataclass
class DayRecord:
    """What happened on one day."""

    day: int
    counts: DailyCounts
    census: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    """The number of people in each compartment in the morning."""
    infections: list[Infections] = field(default_factory=list)
    policies_in_force: int = 0
    venue_costs: FloatArray = field(default_factory=lambda: np.zeros(len(COSTS)))
    """What the policies on venues cost, in the order of COSTS."""
    vaccine_doses: int = 0
    events: list[tuple[Event, IntArray]] = field(default_factory=list)
    """The people behind the counts of events."""

    def add(self, event: Event, people: IntArray, age_group: Bytes) -> None:
        """Count an event for each of some people, given everybody's age group."""
        if len(people):
            self.events.append((event, people))
            add_by_age(getattr(self.counts, event), people, age_group)


@dataclass(frozen=True, kw_only=True)
class TableNames:
    """The names that stand in the tables for a model's numbers."""

    compartments: Sequence[str]
    layers: Sequence[str]
    age_groups: Sequence[str]
    strains: Sequence[str]
    """Empty if there is only the first."""
    venue_of_room: IntArray | None
    """None in a town without rooms."""
    has_intensive_care: bool


@dataclass(frozen=True)
class Summary:
    """A realisation from day 0 to the end of the simulated days."""

    peak: int
    peak_day: int
    """The most people that were in compartment I on any morning, and the first such day."""
    infected: int
    """The people who have been infected at least once, including the index cases."""
    quarantine_days: float
    """Summed over everybody."""
    infections: int
    """Somebody who is infected twice counts twice here."""

    def as_table(self) -> pd.DataFrame:
        """Return the table `summary`, which has one row."""
        return pd.DataFrame([vars(self)])


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """The results of some simulated days.

    A curve over n days has n + 1 points, so the outputs end with the morning after the last day.
    They start with the first day's morning only if that is day 0. The tables of consecutive spans
    of days can therefore be put end to end.
    """

    days: Sequence[DayRecord]
    next_morning: DayRecord
    isolated: Isolations
    """From day 0."""
    summary: Summary
    names: TableNames

    @property
    def infections(self) -> IntArray:
        """The number of infections on each day."""
        return np.array([day.counts.infections.sum() for day in self.days])

    @property
    def cases(self) -> IntArray:
        """The number of cases that a health service would count on each day."""
        return np.array([day.counts.cases.sum() for day in self.days])

    @property
    def admissions(self) -> IntArray:
        """The number of admissions to hospital on each day."""
        return np.array([day.counts.admissions.sum() for day in self.days])

    @property
    def hospital_beds(self) -> IntArray:
        """The number of people in hospital on each day."""
        return np.array([day.counts.hospital_beds.sum() for day in self.days])

    @property
    def deaths(self) -> IntArray:
        """The number of deaths on each day."""
        return np.array([day.counts.deaths.sum() for day in self.days])

    def among(self, is_counted: BoolArray, event: Event) -> IntArray:
        """Return the number of events on each day among some of the people."""
        return np.array(
            [
                sum(is_counted[people].sum() for name, people in day.events if name == event)
                for day in self.days
            ]
        )

    def tables(self, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        """Return some of the result tables by their public names."""
        makers = {
            "curves": self.curves,
            "transmissions": self.transmissions,
            "isolations": self.isolations,
            "daily": self.daily,
            "policy_costs": self.policy_costs,
            "summary": self.summary.as_table,
        }
        return {name: makers[name]() for name in names}

    def curves(self) -> pd.DataFrame:
        """Return the number of people in each compartment on each morning."""
        mornings = [*self.days, self.next_morning]
        if self._first_day > 0:
            mornings = mornings[1:]
        compartments = list(self.names.compartments)
        return pd.DataFrame(
            {
                "day": np.repeat([morning.day for morning in mornings], len(compartments)),
                "compartment": compartments * len(mornings),
                "people": np.concatenate([morning.census for morning in mornings]),
            }
        )

    def transmissions(self) -> pd.DataFrame:
        """Return who infected whom, where and when, in order of time."""
        infections = Infections.joined([batch for day in self.days for batch in day.infections])
        columns = {
            "time_d": infections.time_d,
            "infector": infections.infector,
            "infectee": infections.infectee,
            "cell": infections.cell,
            "layer": _named(infections.layer, self.names.layers),
        }
        if self.names.venue_of_room is not None:
            # The extra entry serves infections outside any room, whose room is NOBODY, or -1.
            columns["venue"] = np.append(self.names.venue_of_room, NOBODY)[infections.room]
            columns["route"] = _named(infections.route, ROUTES)
        if self.names.strains:
            columns["strain"] = _named(infections.strain, self.names.strains)
        order = np.argsort(infections.time_d, kind="stable")
        return pd.DataFrame({name: values[order] for name, values in columns.items()}, copy=False)

    def isolations(self) -> pd.DataFrame:
        """Return the first isolation during each infection, in order of time."""
        person, time_d = self.isolated
        rows = np.lexsort([person, time_d])
        if self._first_day > 0:
            rows = rows[time_d[rows] > self._first_day]
        return pd.DataFrame({"time_d": time_d[rows], "person": person[rows]})

    def daily(self) -> pd.DataFrame:
        """Return the counts of each day and age group."""
        age_groups = list(self.names.age_groups)
        counts = [day.counts for day in self.days]
        columns = {
            "day": np.repeat([day.day for day in self.days], len(age_groups)),
            "age": age_groups * len(self.days),
            "infections": np.concatenate([each.infections for each in counts]),
            "hospital_beds": np.concatenate([each.hospital_beds for each in counts]),
            "deaths": np.concatenate([each.deaths for each in counts]),
            "tests": np.concatenate([each.tests for each in counts]),
        }
        quarantined = np.concatenate([each.quarantined for each in counts], axis=1)
        for reason, people in zip(QUARANTINE_REASONS, quarantined, strict=True):
            columns[f"quarantined_{reason}"] = people
        columns["cases"] = np.concatenate([each.cases for each in counts])
        columns["admissions"] = np.concatenate([each.admissions for each in counts])
        if self.names.has_intensive_care:
            beds = [each.intensive_care_beds for each in counts]
            columns["intensive_care_beds"] = np.concatenate(beds)
        return pd.DataFrame(columns)

    def policy_costs(self) -> pd.DataFrame:
        """Return how many policies were in force on each day, and what they cost."""
        return _policy_costs(self.days)

    @property
    def _first_day(self) -> int:
        return self.next_morning.day - len(self.days)


def no_policy_costs(days: range) -> pd.DataFrame:
    """Return the table `policy_costs` of some days on which no policy was in force."""
    return _policy_costs([DayRecord(day, DailyCounts.zeros(age_groups=1)) for day in days])


def _policy_costs(days: Sequence[DayRecord]) -> pd.DataFrame:
    table = pd.DataFrame([day.venue_costs for day in days], columns=list(COSTS))
    table["doses"] = [day.vaccine_doses for day in days]
    table.insert(0, "day", [day.day for day in days])
    table.insert(1, "in_force", [day.policies_in_force for day in days])
    return table


def _named(numbers: IntArray | None, names: Sequence[str]) -> pd.api.extensions.ExtensionArray:
    """Return the name that each number stands for, and a missing value for NOBODY."""
    return pd.array(list(names), dtype="str").take(numbers, allow_fill=True)
