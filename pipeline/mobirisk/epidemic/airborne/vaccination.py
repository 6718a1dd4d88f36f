"""Campaigns of vaccination: who gets each dose, and what it does.

The vaccine is "all or nothing" (Halloran et al. 1992). A dose with the efficacy e blocks infection
wholly in a share e of those who get it, after a delay and for an exponential time. So a trial of
any length would measure the efficacy that was set. A further dose is a new and independent chance,
and never takes away what an earlier one gave.

A campaign is one `vaccinate` policy. It offers a dose to everybody whom it covers and who has had
none since it started. So a later campaign is a booster, and two at once share the work. Those whose
last dose is longest ago come first, and otherwise the order is random. Nobody refuses.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mobirisk.arrays import Float32s, FloatArray, Int16s, IntArray
from mobirisk.config.settings.policies import Policy
from mobirisk.epidemic.individual.calendar import Calendar
from mobirisk.epidemic.individual.people import DEAD, People
from mobirisk.epidemic.measures import first_day
from mobirisk.epidemic.streams import Streams
from mobirisk.interventions.attendance import people_under
from mobirisk.population.indoors import IndoorWorld
from mobirisk.randomness import exponential, stream, uniform

_NO_DOSE_YET = np.iinfo(np.int16).min
_DOSE = np.dtype(
    [
        ("person", np.int64),
        ("works_from_day", np.int64),
        ("works_until_d", np.float32),
        ("blocks", np.bool_),
        ("severity", np.float32),
    ]
)
_CAMPAIGN = np.dtype([("id", np.int64), ("doses_owed", np.float64)])


@dataclass(kw_only=True)
class VaccineState:
    """Unless it says otherwise, an array has an entry for each person."""

    last_dose_day: Int16s
    dose_count: Int16s
    blocks_until_d: Float32s
    """Until this time they cannot be infected."""
    severity: Float32s
    milder_until_d: Float32s
    """Until this time, `severity` multiplies their risk of admission if they are infected."""
    waiting: np.ndarray
    """The doses that have been given and do not work yet."""
    campaigns: np.ndarray
    """The fraction of a dose that each campaign carries over to its next day."""
    lines: list[IntArray]
    """For each campaign, those who have not yet had their turn, in the order in which they come."""
    changes: Calendar
    """The mornings on which somebody's protection against infection may start or end."""

    @classmethod
    def unvaccinated(cls, people: int) -> Self:
        """Return the state before any campaign."""
        return cls(
            last_dose_day=np.full(people, _NO_DOSE_YET, np.int16),
            dose_count=np.zeros(people, np.int16),
            blocks_until_d=np.zeros(people, np.float32),
            severity=np.ones(people, np.float32),
            milder_until_d=np.zeros(people, np.float32),
            waiting=np.empty(0, _DOSE),
            campaigns=np.empty(0, _CAMPAIGN),
            lines=[],
            changes=Calendar.empty(),
        )

    def severity_on(self, day: int, who: IntArray) -> FloatArray:
        """Return the factor that the vaccine puts on some cases' risk of admission."""
        return np.where(day < self.milder_until_d[who], self.severity[who], 1.0)


class Vaccination:
    """Gives the doses of one realisation."""

    def __init__(self, town: IndoorWorld, streams: Streams) -> None:
        self._town = town
        self._streams = streams
        self._covered_by_campaign: dict[int, IntArray] = {}

    def vaccinate(
        self, state: VaccineState, people: People, policies: Sequence[Policy], day: int
    ) -> int:
        """Give one day's doses of the policies in force, and return their number."""
        campaigns = [policy for policy in policies if policy.action == "vaccinate"]
        # The campaign for fewest people chooses first, in whatever order the scenario lists them.
        campaigns.sort(key=lambda policy: (len(self._covered(policy)), _campaign_id(policy)))
        given = 0
        for policy in campaigns:
            row = self._row_of(state, policy)
            doses = _whole_doses_today(state, row, policy)
            vaccinated = _next_in_line(state, row, people, policy, doses)
            if len(vaccinated):
                self._give_doses(state, vaccinated, policy, day)
            given += len(vaccinated)
        _start_to_work(state, day)
        return given

    @functools.cached_property
    def _queue(self) -> IntArray:
        everybody = np.arange(len(self._town.people))
        return np.argsort(uniform(self._streams.key("vaccine turn", 0), everybody))

    def _covered(self, policy: Policy) -> IntArray:
        """Return the people whom a campaign covers, in the order of the queue."""
        campaign = _campaign_id(policy)
        if campaign not in self._covered_by_campaign:
            is_covered = people_under(policy, self._town)
            self._covered_by_campaign[campaign] = self._queue[is_covered[self._queue]]
        return self._covered_by_campaign[campaign]

    def _row_of(self, state: VaccineState, policy: Policy) -> int:
        """Return a campaign's place in the state. On its first day, line its people up.

        The order holds from then on, because whoever gets another dose is no longer eligible.
        """
        campaign = _campaign_id(policy)
        if campaign not in state.campaigns["id"]:
            state.campaigns = np.append(state.campaigns, np.array([(campaign, 0.0)], _CAMPAIGN))
            covered = self._covered(policy)
            state.lines.append(covered[np.argsort(state.last_dose_day[covered], kind="stable")])
        (row,) = np.flatnonzero(state.campaigns["id"] == campaign)
        return int(row)

    def _give_doses(self, state: VaccineState, who: IntArray, policy: Policy, day: int) -> None:
        dose_ids = who + len(state.dose_count) * state.dose_count[who].astype(np.int64)
        lifetimes = exponential(self._streams.key("vaccine wanes", 0), dose_ids)
        lasts_days = lifetimes * (policy.half_life_days or np.inf) / math.log(2)

        doses = np.empty(len(who), _DOSE)
        doses["person"] = who
        doses["works_from_day"] = day + policy.delay_days
        doses["works_until_d"] = day + policy.delay_days + lasts_days
        doses["blocks"] = uniform(self._streams.key("vaccine takes", 0), dose_ids) < policy.efficacy
        doses["severity"] = _severity_after(policy)
        state.waiting = np.concatenate([state.waiting, doses])
        state.last_dose_day[who] = day
        state.dose_count[who] += 1


def _campaign_id(policy: Policy) -> int:
    """Return a hash of all but its end, which a checkpoint from before then does not know."""
    return stream(first_day(policy), policy.model_dump_json(exclude={"start", "end"}))


def _next_in_line(
    state: VaccineState, row: int, people: People, policy: Policy, doses: int
) -> IntArray:
    """Take people from the front of a campaign's line, until enough of them are eligible."""
    vaccinated = np.empty(0, np.int64)
    while len(vaccinated) < doses and len(state.lines[row]):
        called, state.lines[row] = np.split(state.lines[row], [doses - len(vaccinated)])
        is_due = state.last_dose_day[called] < first_day(policy)
        vaccinated = np.append(vaccinated, called[is_due & (people.stage[called] != DEAD)])
    return vaccinated


def _whole_doses_today(state: VaccineState, row: int, policy: Policy) -> int:
    """Return a campaign's whole doses for a day, and carry the rest over."""
    owed = state.campaigns["doses_owed"][row] + policy.doses_per_day
    # Ten tenths must make a dose, although in binary they add up to a little less.
    doses = math.floor(owed + 1e-9)
    state.campaigns["doses_owed"][row] = owed - doses
    return doses


def _severity_after(policy: Policy) -> float:
    """Return the factor on the risk of admission of somebody who is infected despite a dose."""
    if policy.efficacy_admission is None or policy.efficacy == 1:
        return 1.0
    # The efficacy against admission includes the admissions of the infections that it blocks.
    return (1 - policy.efficacy_admission) / (1 - policy.efficacy)


def _start_to_work(state: VaccineState, day: int) -> None:
    """Add the protection of the doses whose delay ends today to what people already have."""
    if not len(state.waiting):
        return
    is_due = state.waiting["works_from_day"] <= day
    doses = state.waiting[is_due]
    state.waiting = state.waiting[~is_due]

    blocking = doses[doses["blocks"]]
    np.maximum.at(state.blocks_until_d, blocking["person"], blocking["works_until_d"])
    state.changes.add(blocking["person"], day)
    state.changes.add(blocking["person"], blocking["works_until_d"])

    severity_now = state.severity_on(day, doses["person"])
    is_milder = doses["severity"] < severity_now
    lasts_longer = doses["works_until_d"] > state.milder_until_d[doses["person"]]
    better = doses[is_milder | ((doses["severity"] == severity_now) & lasts_longer)]
    state.severity[better["person"]] = better["severity"]
    state.milder_until_d[better["person"]] = better["works_until_d"]
