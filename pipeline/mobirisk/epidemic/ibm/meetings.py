"""Who meets whom in the networks on one day, worked out only for the people who matter.

Each person has a slot for each member of their household, each colleague and each stub. Nothing is
drawn for the whole town. Whether a link is active is a hash of the pair and the day, and the
pairing of stubs is a keyed permutation that can be read at any place. So a day's work follows the
number of cases and not of people, and the same functions give the contact diary of any earlier day.

A contact that is lost to a quarantine or a lockdown is not replaced by another.
"""

import functools
from typing import NamedTuple

import numpy as np

from mobirisk.arrays import Bytes, FloatArray, Int32s, IntArray
from mobirisk.compiled import inlined, kernel
from mobirisk.epidemic.ibm.networks import (
    FIRST_COLLEAGUE,
    FIRST_HOUSEMATE,
    FIRST_STUB,
    HOUSEHOLD_SIZE,
    NETWORK,
    ContactNetworks,
)
from mobirisk.epidemic.individual.diary import Contacts
from mobirisk.epidemic.individual.people import AT_HOME, FREE, GONE, IN_HOSPITAL
from mobirisk.epidemic.measures import Measures, is_in_force
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import NOBODY
from mobirisk.population.households import CHILD
from mobirisk.randomness import bits_at, stream, uniform_at

LAYERS = ("seed", "household", "work", "random", "street")
_, HOUSEHOLD, WORK, RANDOM, STREET = range(len(LAYERS))
# The children's network has a share of its own. It takes the place of "seed", which needs none.
SCHOOL = 0
_AFFECTED_BY_CHANGE = {
    "household": [HOUSEHOLD],
    "school": [SCHOOL],
    "work": [SCHOOL, WORK],
    "random": [RANDOM],
    "street": [STREET],
}
_FEISTEL_ROUNDS = 4


class MeetingRules(NamedTuple):
    """All that decides which links are active on one day."""

    keys: IntArray
    """Each layer's random stream."""
    active_share: FloatArray
    """The share of each layer's links that are active."""
    casual_share: FloatArray
    """By location: the share of their random or street contacts that somebody there keeps."""
    location: Bytes
    """Where each person spends the day."""


class DailyMeetings:
    """The networks' contacts on any day of one realisation."""

    def __init__(
        self, networks: ContactNetworks, active_work_share: float, streams: Streams
    ) -> None:
        self.networks = networks
        self._active_work_share = active_work_share
        self._layer_keys = np.array([streams.key(f"meet {layer}") for layer in LAYERS])
        self._last_measures: Measures | None = None
        self._usual_shares = self._shares_under(Measures())

    def rules(self, day: int, location: Bytes, measures: Measures) -> MeetingRules:
        """Return a day's rules, given where everybody spends it."""
        if measures is not self._last_measures:
            self._last_measures = measures
            self._usual_shares = self._shares_under(measures)
        active_share, casual_share = self._usual_shares
        for change in measures.contact_changes:
            if is_in_force(change, day):
                active_share = active_share.copy()
                active_share[_AFFECTED_BY_CHANGE[change.layer]] *= change.share
        keys = self._layer_keys ^ _key_of_day(day)
        return MeetingRules(keys, active_share, casual_share, location)

    def _shares_under(self, measures: Measures) -> tuple[FloatArray, FloatArray]:
        """Return the active and the casual shares of a day without a lockdown."""
        active_share = np.ones(len(LAYERS))
        active_share[[SCHOOL, WORK]] = self._active_work_share
        casual_share = np.zeros(GONE + 1)
        casual_share[FREE] = 1
        casual_share[AT_HOME] = measures.quarantine.random_share
        casual_share[IN_HOSPITAL] = measures.hospital.random_share
        return active_share, casual_share

    def contacts_of(
        self, people: IntArray, day: int, location: Bytes, measures: Measures
    ) -> Contacts:
        """List some people's contacts of one day."""
        rules = self.rules(day, location, measures)
        person, other, layer = _list_contacts(self.networks, rules, people)
        return Contacts(person, other, is_casual=layer == RANDOM)


@functools.cache
def _key_of_day(day: int) -> np.int64:
    return np.int64(stream(day, "day"))


@inlined
def slot_ends(person: Int32s, who: int) -> tuple[int, int, int]:
    """Return where somebody's household, work and random slots end."""
    household_end = person[who, HOUSEHOLD_SIZE]
    work_end = household_end + person[who + 1, FIRST_COLLEAGUE] - person[who, FIRST_COLLEAGUE]
    random_end = work_end + person[who + 1, FIRST_STUB] - person[who, FIRST_STUB]
    return household_end, work_end, random_end


@kernel
def met_in_slots(
    networks: ContactNetworks, rules: MeetingRules, who: IntArray, slot: IntArray
) -> tuple[IntArray, IntArray]:
    """Return whom some people meet in one slot each, or NOBODY, and each slot's layer."""
    person = networks.person
    keys, active_share, casual_share, location = rules
    other, layer = _linked_in_slots(networks, keys[RANDOM], who, slot)
    for row, one in enumerate(who):
        own_location = location[one]
        others_location = location[other[row]]
        if layer[row] == HOUSEHOLD:
            both_sleep_at_home = max(own_location, others_location) <= AT_HOME
            chance = active_share[HOUSEHOLD] if both_sleep_at_home else 0.0
        elif layer[row] == WORK:
            both_are_free = max(own_location, others_location) == FREE
            network = SCHOOL if person[one, NETWORK] == CHILD else WORK
            chance = active_share[network] if both_are_free else 0.0
        else:
            chance = active_share[RANDOM] * casual_share[own_location]
            chance *= casual_share[others_location]
        they_meet = (other[row] != one) & _goes_ahead(keys[layer[row]], one, other[row], chance)
        other[row] = other[row] if they_meet else NOBODY
    return other, layer


@kernel
def _linked_in_slots(
    networks: ContactNetworks, stub_key: int, who: IntArray, slot: IntArray
) -> tuple[IntArray, IntArray]:
    """Return the person at the far end of each slot, and its layer.

    That is the slot's own person for their place in their household, and for a stub left over.
    """
    person, colleague, stub_owner = networks
    other = who.copy()
    layer = np.empty(len(who), np.int64)
    # The entry of `colleague` or `stub_owner` that a slot stands for.
    entry = np.empty(len(who), np.int64)
    for row, one in enumerate(who):
        household_end, work_end, _ = slot_ends(person, one)
        if slot[row] < household_end:
            layer[row] = HOUSEHOLD
            other[row] = person[one, FIRST_HOUSEMATE] + slot[row]
        elif slot[row] < work_end:
            layer[row] = WORK
            entry[row] = person[one, FIRST_COLLEAGUE] + slot[row] - household_end
        else:
            layer[row] = RANDOM
            entry[row] = person[one, FIRST_STUB] + slot[row] - work_end

    # Loops that do nothing else let the processor wait for many reads from memory at once.
    for work_row in np.flatnonzero(layer == WORK):
        other[work_row] = colleague[entry[work_row]]
    random_rows = np.flatnonzero(layer == RANDOM)
    partners = paired_stubs(entry[random_rows], len(stub_owner), stub_key)
    for place, random_row in enumerate(random_rows):
        if partners[place] != NOBODY:
            other[random_row] = stub_owner[partners[place]]
    return other, layer


@inlined
def _goes_ahead(key: int, one: int, other: int, chance: float) -> bool:
    """Decide a meeting in the same way from either side."""
    pair = (min(one, other) << 32) + max(one, other)
    return uniform_at(key, pair) < chance


@kernel
def paired_stubs(stubs: IntArray, stub_count: int, key: int) -> IntArray:
    """Return some stubs' partners, or NOBODY for an odd one out.

    All the stubs are shuffled, and those at the places 0 and 1, 2 and 3, and so on are paired.
    """
    partners_place = _permute(stubs, stub_count, key, undo=False) ^ 1
    is_paired = partners_place < stub_count
    partners = np.full(len(stubs), NOBODY)
    partners[is_paired] = _permute(partners_place[is_paired], stub_count, key, undo=True)
    return partners


@kernel
def _permute(values: IntArray, size: int, key: int, undo: bool) -> IntArray:
    """Apply a random permutation of the numbers below `size`, or its inverse.

    A Feistel network permutes all the numbers of an even number of bits. It is applied again and
    again until a value is in range, which is called cycle walking (Black and Rogaway 2002). Each
    round goes through all the values, so that the processor can work on several at once.
    """
    half_bits = 1
    while 1 << (2 * half_bits) < size:
        half_bits += 1
    half_mask = (1 << half_bits) - 1
    spare_bits = np.uint64(64 - half_bits)

    permuted = np.empty(len(values), np.int64)
    rows = np.arange(len(values))
    left = values >> half_bits
    right = values & half_mask
    walking = len(values)
    while walking:
        for step in range(_FEISTEL_ROUNDS):
            round_number = _FEISTEL_ROUNDS - 1 - step if undo else step
            for place in range(walking):
                # The counters are negative, so they are not those of any pair in the same stream.
                counter = -1 - _FEISTEL_ROUNDS * right[place] - round_number
                left[place] ^= np.int64(bits_at(key, counter) >> spare_bits)
            left, right = right, left
        left, right = right, left

        still_walking = 0
        for place in range(walking):
            value = (left[place] << half_bits) | right[place]
            permuted[rows[place]] = value
            rows[still_walking] = rows[place]
            left[still_walking] = left[place]
            right[still_walking] = right[place]
            still_walking += value >= size
        walking = still_walking
    return permuted


@kernel
def _list_contacts(
    networks: ContactNetworks, rules: MeetingRules, people: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """Return the person, the other and the layer of each contact that some people have."""
    person = networks.person
    slot_count = 0
    for one in people:
        slot_count += slot_ends(person, one)[2]
    who = np.empty(slot_count, np.int64)
    slot = np.empty(slot_count, np.int64)
    row = 0
    for one in people:
        for own_slot in range(slot_ends(person, one)[2]):
            who[row] = one
            slot[row] = own_slot
            row += 1

    other, layer = met_in_slots(networks, rules, who, slot)
    met = np.flatnonzero(other != NOBODY)
    return who[met], other[met], layer[met]
