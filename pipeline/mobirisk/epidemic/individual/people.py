"""Each person's stage of infection and whereabouts, in the individual-based models.

The infected are also kept as a list. A day's steps go through that list and not through everybody,
so their cost follows the outbreak.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mobirisk.arrays import BoolArray, Bytes, FloatArray, Int16s, IntArray
from mobirisk.compiled import inlined, kernel
from mobirisk.risk import counts

# The stages of an infection. Somebody who will have symptoms is presymptomatic first, and somebody
# who never will is asymptomatic from infection to recovery.
SUSCEPTIBLE, PRESYMPTOMATIC, ASYMPTOMATIC, SYMPTOMATIC, ADMITTED, RECOVERED, DEAD = range(7)
# Where somebody spends a day. Code relies on the order, which runs from most contacts to none.
FREE, AT_HOME, IN_HOSPITAL, GONE = range(4)
# The day of something that has not happened, and is not due.
NEVER = np.iinfo(np.int16).max

# "I" holds the infected who are outside hospital, and "H" those who are in it.
COMPARTMENTS = ("S", "I", "H", "R", "D")
_COMPARTMENT_OF_STAGE = np.array([COMPARTMENTS.index(name) for name in "SIIIHRD"])
_IN_HOSPITAL_COMPARTMENT = COMPARTMENTS.index("H")
_ROLE_OF_STAGE = np.full(DEAD + 1, counts.NOT_COUNTED)
_ROLE_OF_STAGE[SUSCEPTIBLE] = counts.SUSCEPTIBLE
_ROLE_OF_STAGE[PRESYMPTOMATIC : ADMITTED + 1] = counts.INFECTIOUS


class Households(NamedTuple):
    """Each person's household. Its members have consecutive numbers."""

    first_member: np.ndarray
    size: np.ndarray

    @classmethod
    def from_numbers(cls, household: IntArray) -> Self:
        """Take the number of each person's household, in rising order."""
        return cls(
            first_member=np.searchsorted(household, household),
            size=np.bincount(household)[household],
        )


@dataclass(kw_only=True)
class People:
    """Each person's state, as arrays of one length, with their totals."""

    stage: Bytes
    next_stage: Bytes
    next_stage_day: Int16s
    infection_day: Int16s
    """That of the latest infection."""
    infection_count: Int16s
    location: Bytes
    """Where they spend the day. It is settled each morning."""
    first_isolated_day: Int16s
    """The first day that they spent at home or in hospital during their latest infection."""
    census: IntArray
    """The number of people in each of COMPARTMENTS."""
    infected: IntArray
    """Those between infection and recovery or death, in order. `set_stage` keeps up these two."""

    @classmethod
    def all_susceptible(cls, count: int) -> Self:
        """Return a population in which nobody has ever been infected."""
        return cls(
            stage=np.full(count, SUSCEPTIBLE, np.uint8),
            next_stage=np.full(count, SUSCEPTIBLE, np.uint8),
            next_stage_day=np.full(count, NEVER, np.int16),
            infection_day=np.full(count, NEVER, np.int16),
            infection_count=np.zeros(count, np.int16),
            location=np.full(count, FREE, np.uint8),
            first_isolated_day=np.full(count, NEVER, np.int16),
            census=np.array([count, 0, 0, 0, 0]),
            infected=np.empty(0, np.int64),
        )

    def __len__(self) -> int:
        return len(self.stage)

    @property
    def has_patients(self) -> bool:
        """Whether anybody is in hospital."""
        return bool(self.census[_IN_HOSPITAL_COMPARTMENT])

    def set_stage(self, who: IntArray, stage: np.ndarray | int) -> None:
        """Put some people into a stage. Nothing else may change `stage`."""
        if not isinstance(stage, np.ndarray):
            stage = np.full(len(who), stage, np.uint8)
        self.infected = _set_stage(
            who, stage, self.stage, self.location, self.census, self.infected
        )

    def due_on(self, day: int) -> IntArray:
        """Return those whose next stage begins on a day, in order."""
        return those_with(self.infected, self.next_stage_day, day)

    def in_stage(self, who: IntArray, stage: int) -> IntArray:
        """Return those among some people who are in a stage."""
        return those_with(who, self.stage, stage)

    def infection_ids(self, who: IntArray) -> IntArray:
        """Return a number for each one's latest infection, by which its random values are drawn."""
        return _infection_ids(who, self.infection_count)

    def infectiousness(self, cases: IntArray, curves: FloatArray, day: int) -> FloatArray:
        """Look some cases up in two curves by the days since their infection.

        The first curve is for those who have symptoms or will have, and the second for the
        asymptomatic. The last value of each holds from then on.
        """
        return _infectiousness(cases, curves, day, self.stage, self.infection_day)

    def roles(self, who: IntArray | slice = slice(None)) -> IntArray:
        """Return people's roles in the risk model. Only those who are out and about count."""
        # Somebody who is isolated has the same role as the dead. On bytes this is far faster.
        stage_if_isolated = (self.location[who] != FREE) * np.uint8(DEAD)
        return _ROLE_OF_STAGE.take(np.maximum(self.stage[who], stage_if_isolated))


def is_infected(stage: Bytes) -> BoolArray:
    """Mark those who are between infection and recovery or death."""
    return (stage >= PRESYMPTOMATIC) & (stage <= ADMITTED)


def is_admitted_or_dead(stage: Bytes) -> BoolArray:
    """Mark those who can neither isolate at home nor go for a test."""
    return (stage == ADMITTED) | (stage == DEAD)


@kernel
def those_with(people: IntArray, values: np.ndarray, value: int) -> IntArray:
    """Return `people[values[people] == value]`, at a fraction of what numpy takes for that."""
    found = np.empty(len(people), np.int64)
    count = 0
    for person in people:
        found[count] = person
        count += values[person] == value
    return found[:count].copy()


@kernel
def joined_in_order(listed: IntArray, added: IntArray) -> IntArray:
    """Add some people to a list that is in rising order and has nobody twice, and keep it so."""
    joined = np.empty(len(listed) + len(added), np.int64)
    count = 0
    place = 0
    for person in np.sort(added):
        while place < len(listed) and listed[place] <= person:
            joined[count] = listed[place]
            count += 1
            place += 1
        if count == 0 or joined[count - 1] != person:
            joined[count] = person
            count += 1
    for person in listed[place:]:
        joined[count] = person
        count += 1
    return joined[:count]


@inlined
def infection_id(person: int, infection_count: Int16s) -> int:
    """Return the number of somebody's latest infection, given everybody's count of them."""
    earlier_infections = max(int(infection_count[person]) - 1, 0)
    return person + len(infection_count) * earlier_infections


@kernel
def _infection_ids(who: IntArray, infection_count: Int16s) -> IntArray:
    ids = np.empty(len(who), np.int64)
    for place, person in enumerate(who):
        ids[place] = infection_id(person, infection_count)
    return ids


@inlined
def _is_infected(stage: int) -> bool:
    return (stage >= PRESYMPTOMATIC) & (stage <= ADMITTED)


@kernel
def _set_stage(
    who: IntArray,
    new_stage: Bytes,
    stage: Bytes,
    location: Bytes,
    census: IntArray,
    infected: IntArray,
) -> IntArray:
    """Change some people's stages, with the census, and return the new list of the infected."""
    new_cases = np.empty(len(who), np.int64)
    new_case_count = 0
    an_infection_ended = False
    for place, person in enumerate(who):
        before = stage[person]
        after = new_stage[place]
        stage[person] = after
        census[_COMPARTMENT_OF_STAGE[before]] -= 1
        census[_COMPARTMENT_OF_STAGE[after]] += 1
        # The morning settles the locations only of the infected and the quarantined.
        if after == DEAD:
            location[person] = GONE
        elif before == ADMITTED:
            location[person] = FREE
        if not _is_infected(after):
            an_infection_ended = True
        elif not _is_infected(before):
            new_cases[new_case_count] = person
            new_case_count += 1

    if an_infection_ended:
        infected = _still_infected(infected, stage)
    if new_case_count:
        infected = joined_in_order(infected, new_cases[:new_case_count])
    return infected


@kernel
def _still_infected(people: IntArray, stage: Bytes) -> IntArray:
    kept = np.empty(len(people), np.int64)
    count = 0
    for person in people:
        kept[count] = person
        count += _is_infected(stage[person])
    return kept[:count]


@kernel
def _infectiousness(
    cases: IntArray, curves: FloatArray, day: int, stage: Bytes, infection_day: Int16s
) -> FloatArray:
    last_column = curves.shape[1] - 1
    values = np.empty(len(cases))
    for place, case in enumerate(cases):
        row = int(stage[case] == ASYMPTOMATIC)
        column = min(day - infection_day[case], last_column)
        values[place] = curves[row, column]
    return values
