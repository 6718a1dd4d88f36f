"""The routes by which infection passes in the individual-based model.

Each route gives every contact between an infected and a susceptible person the chance λ of
`risk_of_contact.py`, independently of all others. Somebody whom several contacts would infect is
infected by the first. The routes differ in where their contacts come from.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mobirisk.arrays import BoolArray, Bytes, FloatArray, Int32s, IntArray
from mobirisk.compiled import kernel
from mobirisk.epidemic.ibm.meetings import (
    STREET,
    DailyMeetings,
    MeetingRules,
    met_in_slots,
    slot_ends,
)
from mobirisk.epidemic.ibm.networks import AGE_GROUP, ContactNetworks
from mobirisk.epidemic.ibm.risk_of_contact import RiskOfContact
from mobirisk.epidemic.individual import rooms
from mobirisk.epidemic.individual.model import IndividualState
from mobirisk.epidemic.individual.people import SUSCEPTIBLE, is_infected
from mobirisk.epidemic.infections import Infections, first_of_each
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import NOBODY, Window, pair_ids, pair_shares
from mobirisk.randomness import uniform, uniform_at

# A source whose contacts have no higher chance than this infects nobody.
_NEGLIGIBLE_CHANCE = 1e-12
# Each source has 2**20 counters of the day's stream to itself.
_COUNTER_BITS = 20
# A prime above any number of cells, so that a pair draws a number for each cell in which it meets.
_CELL_STRIDE = 100_003


class Route(Protocol):
    """One way for infection to pass."""

    def infections(
        self, state: IndividualState, today: Today, window: Window, weights: FloatArray
    ) -> Infections | None:
        """Draw a window's infections, or return None if the route has no contacts in it."""


@dataclass(frozen=True)
class NetworkRoute:
    """Households, work and random contacts. They act once a day, at its end."""

    meetings: DailyMeetings
    risk: RiskOfContact
    streams: Streams

    def infections(
        self, state: IndividualState, today: Today, window: Window, weights: FloatArray
    ) -> Infections | None:
        """Draw the day's infections in its last window."""
        people = state.people
        if not (len(people.infected) and window.ends_day):
            return None
        rules = self.meetings.rules(today.day, people.location, today.conditions.measures)
        infector, infectee, layer = _infecting_contacts(
            self.meetings.networks,
            rules,
            people.stage,
            people.infected,
            self.risk.of_sources(people, people.infected, today.day),
            weights[NOBODY],
            self.risk.susceptibility,
            self.streams.key("transmit", today.day),
        )
        if not len(infectee):
            return None
        return Infections(
            time_d=np.full(len(infectee), float(today.day)),
            infector=infector,
            infectee=infectee,
            cell=np.full(len(infectee), NOBODY),
            layer=layer,
        )


@dataclass(frozen=True)
class StreetRoute:
    """The contacts of walkers, which take the place of the random layer."""

    meetings: DailyMeetings
    risk: RiskOfContact
    age_group: Bytes
    streams: Streams

    def infections(
        self, state: IndividualState, today: Today, window: Window, weights: FloatArray
    ) -> Infections | None:
        """Draw a window's infections, and write its contacts into the diary."""
        if not len(window.a):
            return None
        if memory_days := today.conditions.measures.memory_days:
            goes_ahead = self._goes_ahead(state, today, window.a, window.b)
            a = window.a[goes_ahead]
            b = window.b[goes_ahead]
            state.diary.remember_contacts(today.day, a, b, np.ones(len(a), np.bool_), memory_days)
        if not len(state.people.infected):
            return None

        rows, source, target = _exposures(state.people.stage, window)
        cell = window.cell[rows]
        chance = (
            self.risk.of_sources(state.people, source, today.day)
            * self.risk.of_targets(self.age_group[target])
            * (pair_shares(window)[rows] * weights[cell])
        )
        counters = pair_ids(source, target) * _CELL_STRIDE + cell
        lot = uniform(self.streams.key("street", window.index), counters)
        goes_ahead = self._goes_ahead(state, today, window.a[rows], window.b[rows])
        hits = np.flatnonzero(goes_ahead & (lot < chance))
        return _first_hits(hits, source, target, cell, today.day, STREET)

    def _goes_ahead(
        self, state: IndividualState, today: Today, a: IntArray, b: IntArray
    ) -> BoolArray:
        """Mark the contacts that neither a lockdown nor somebody's isolation prevents."""
        rules = self.meetings.rules(today.day, state.people.location, today.conditions.measures)
        a_keeps = rules.casual_share[rules.location[a]]
        b_keeps = rules.casual_share[rules.location[b]]
        chance = rules.active_share[STREET] * a_keeps * b_keeps
        return uniform(rules.keys[STREET], pair_ids(a, b)) < chance


@dataclass(frozen=True)
class CloseContactRoute:
    """In a town with rooms, its close contacts take the place of all the networks."""

    risk: RiskOfContact
    age_group: Bytes
    streams: Streams

    def infections(
        self, state: IndividualState, today: Today, window: Window, weights: FloatArray
    ) -> Infections | None:
        """Draw a window's infections, and write its contacts into the diary."""
        rooms.remember_contacts(state, today, window)
        if not len(state.people.infected):
            return None
        rows, source, target = _exposures(state.people.stage, window)
        cell = window.cell[rows]
        chance = (
            self.risk.of_sources(state.people, source, today.day)
            * weights[cell]
            * self.risk.of_targets(self.age_group[target])
            * pair_shares(window)[rows]
        )
        lot = uniform(self.streams.key("close", window.index), rows)
        goes_ahead = rooms.goes_ahead(window, state.people.location, rows)
        hits = np.flatnonzero(goes_ahead & (lot < chance))
        # The loop finds each one's room, and with it the layer.
        return _first_hits(hits, source, target, cell, today.day, layer=NOBODY)


def _exposures(stage: Bytes, window: Window) -> tuple[IntArray, IntArray, IntArray]:
    """Return the rows in which an infected person meets a susceptible one, and those two."""
    a_is_susceptible = stage[window.a] == SUSCEPTIBLE
    source = np.where(a_is_susceptible, window.b, window.a)
    target = np.where(a_is_susceptible, window.a, window.b)
    rows = np.flatnonzero(is_infected(stage[source]) & (stage[target] == SUSCEPTIBLE))
    return rows, source[rows], target[rows]


def _first_hits(
    hits: IntArray, source: IntArray, target: IntArray, cell: IntArray, day: int, layer: int
) -> Infections:
    """Return the first infection of each target, among the exposures at the places `hits`."""
    first = hits[first_of_each(target[hits])]
    return Infections(
        time_d=np.full(len(first), float(day)),
        infector=source[first],
        infectee=target[first],
        cell=cell[first],
        layer=np.full(len(first), layer),
    )


@kernel
def _infecting_contacts(
    networks: ContactNetworks,
    rules: MeetingRules,
    stage: Bytes,
    sources: IntArray,
    infectiousness: FloatArray,
    weight: float,
    susceptibility: FloatArray,
    key: int,
) -> tuple[IntArray, IntArray, IntArray]:
    """Return the source, the target and the layer of each of a day's infections.

    `weight` multiplies the infectiousness of every source.

    This samples by thinning. Each slot first gets the chance that it would have with the most
    susceptible age group, which is small, so geometric jumps lead from one success to the next.
    Only there is it worked out who was met, and the success is kept with the ratio of the two
    chances.
    """
    person = networks.person
    highest_susceptibility = susceptibility.max()
    highest_chance = np.minimum(infectiousness * weight * highest_susceptibility, 1.0)
    source_place, slot, draw = _successful_slots(person, sources, highest_chance, key)
    target, layer = met_in_slots(networks, rules, sources[source_place], slot)

    exposures = np.flatnonzero((target != NOBODY) & (stage[target] == SUSCEPTIBLE))
    is_kept = np.empty(len(exposures), np.bool_)
    for number, row in enumerate(exposures):
        place = source_place[row]
        own_susceptibility = susceptibility[person[target[row], AGE_GROUP]]
        chance = infectiousness[place] * weight * own_susceptibility
        is_kept[number] = uniform_at(key, draw[row] + 1) * highest_chance[place] < chance

    first = _first_of_each_target(exposures[is_kept], target, len(stage))
    return sources[source_place[first]], target[first], layer[first]


@kernel
def _successful_slots(
    person: Int32s, sources: IntArray, chance: FloatArray, key: int
) -> tuple[IntArray, IntArray, IntArray]:
    """Let each slot of each source succeed with that source's chance.

    Returns each success's place in `sources`, its slot, and the counter that drew it. The counter
    after that one is unused.
    """
    slots = np.empty(len(sources), np.int64)
    first_lot = np.empty(len(sources))
    for place, source in enumerate(sources):
        slots[place] = slot_ends(person, source)[2]
        first_lot[place] = uniform_at(key, source << _COUNTER_BITS)
    # The chance of any success is at most the sum of the slots' chances. That rules out most
    # sources, with no logarithm.
    hopeful = np.flatnonzero((1 - first_lot <= slots * chance) & (chance >= _NEGLIGIBLE_CHANCE))
    hazard_per_slot = -np.log1p(-chance[hopeful])
    first_position = -np.log(first_lot[hopeful]) / hazard_per_slot

    source_place = np.empty(slots[hopeful].sum(), np.int64)
    slot = np.empty_like(source_place)
    counter = np.empty_like(source_place)
    count = 0
    for number in range(len(hopeful)):
        place = int(hopeful[number])
        draw = sources[place] << _COUNTER_BITS
        position = first_position[number]
        while position < slots[place]:
            source_place[count] = place
            slot[count] = int(position)
            counter[count] = draw
            count += 1
            draw += 2
            next_slot = int(position) + 1
            lot = uniform_at(key, draw)
            # The same bound, for the slots that are left.
            if 1 - lot > (slots[place] - next_slot) * chance[place]:
                break
            position = next_slot - math.log(lot) / hazard_per_slot[number]
    return source_place[:count], slot[:count], counter[:count]


@kernel
def _first_of_each_target(rows: IntArray, target: IntArray, people: int) -> IntArray:
    """Keep each target's first among some rows, in their order."""
    # Only the targets' entries are ever set or read, so the work does not grow with the town.
    first_row = np.empty(people, np.int32)
    for row in rows[::-1]:
        first_row[target[row]] = row
    return rows[first_row[target[rows]] == rows]
