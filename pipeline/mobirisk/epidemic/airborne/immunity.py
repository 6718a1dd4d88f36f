"""Who can catch which strain: immunity from infection and from vaccine, and how it wanes.

Protection is all or nothing, and lasts for an exponential time whose mean is its half-life over
ln 2. `vaccination.py` has the doses and what each gives.

A later strain escapes the immunity of a fixed share of people, whether it came from the vaccine or
from another strain. Nobody catches the same strain twice unless their immunity has waned.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.config.settings.policies import Strain
from mobirisk.epidemic.airborne.vaccination import VaccineState
from mobirisk.epidemic.individual.calendar import Calendar
from mobirisk.epidemic.individual.people import RECOVERED, SUSCEPTIBLE, People
from mobirisk.epidemic.streams import Streams
from mobirisk.randomness import exponential, uniform


@dataclass(kw_only=True)
class ImmunityState:
    """Each person's history of infection and vaccination. Strains are numbered from 0."""

    strain: IntArray
    """That of their latest infection."""
    past_strains: IntArray
    """Bit k is set if they are immune through having had strain k."""
    immune_until_d: FloatArray
    vaccines: VaccineState
    susceptible_to_strain: BoolArray
    """By strain and person. Each morning brings it up to date, and an infection clears it."""
    susceptible_to_any: BoolArray
    """Whether there is any strain that they can catch."""
    escapes: FloatArray
    """The later strains' shares of escape for which those two hold, or NaN before the first day."""
    waning: Calendar
    """The mornings on which somebody's immunity from infection may have run out."""
    changes: Calendar
    """Those who have recovered or lost their immunity since the last update."""

    @classmethod
    def naive(cls, people: int) -> Self:
        """Return people who have had neither the disease nor a vaccine."""
        return cls(
            strain=np.zeros(people, np.int64),
            past_strains=np.zeros(people, np.int64),
            immune_until_d=np.full(people, np.inf),
            vaccines=VaccineState.unvaccinated(people),
            susceptible_to_strain=np.ones((1, people), np.bool_),
            susceptible_to_any=np.ones(people, np.bool_),
            escapes=np.array([np.nan]),
            waning=Calendar.empty(),
            changes=Calendar.empty(),
        )

    def infect(self, who: IntArray, strain: IntArray) -> None:
        """Note that some people have caught a strain each, and can catch no other for now."""
        self.strain[who] = strain
        self.susceptible_to_strain[:, who] = False
        self.susceptible_to_any[who] = False


class Immunity:
    """The rules of immunity in one realisation. Without a half-life, recovery protects for life."""

    def __init__(self, half_life_days: float | None, streams: Streams) -> None:
        self._half_life_days = half_life_days
        self._streams = streams

    def recover(self, state: ImmunityState, people: People, who: IntArray, day: int) -> None:
        """Start the immunity of some people who have just recovered."""
        if not len(who):
            return
        state.past_strains[who] |= 1 << state.strain[who]
        state.changes.add(who, day)
        if self._half_life_days:
            recovery_ids = who + people.infection_count[who].astype(np.int64) * len(people)
            lifetimes = exponential(self._streams.key("wanes", 0), recovery_ids)
            state.immune_until_d[who] = day + lifetimes * self._half_life_days / math.log(2)
            state.waning.add(who, state.immune_until_d[who])

    def wane(self, state: ImmunityState, people: People, day: int) -> None:
        """Make susceptible those whose immunity from infection has run out."""
        due = state.waning.take(day)
        if not len(due):
            return
        # Somebody who has since caught another strain is ill, or has a new immunity.
        waned = due[(state.immune_until_d[due] <= day) & (people.stage[due] == RECOVERED)]
        people.set_stage(waned, SUSCEPTIBLE)
        state.past_strains[waned] = 0
        state.changes.add(waned, day)

    def severity(
        self, state: ImmunityState, who: IntArray, strains: Sequence[Strain], day: int
    ) -> FloatArray:
        """Return the factor that strain and vaccine put on some cases' risk of admission."""
        of_strain = np.array([1.0, *(strain.severity for strain in strains)])
        return of_strain[state.strain[who]] * state.vaccines.severity_on(day, who)

    def update_susceptibility(
        self, state: ImmunityState, people: People, strains: Sequence[Strain], day: int
    ) -> None:
        """Work out who can catch which strain today, among those for whom that may have changed.

        That is everybody on the first day, and whenever the strains are not yesterday's.
        """
        changed = [state.changes.take(day), state.vaccines.changes.take(day)]
        escapes = [strain.escape for strain in strains]
        if escapes != state.escapes.tolist():
            state.escapes = np.array(escapes, float)
            state.susceptible_to_strain = np.empty((1 + len(strains), len(people)), np.bool_)
            changed = [np.arange(len(people))]
        for who in changed:
            if len(who):
                by_strain = self._susceptibility_of(state, people, who, day)
                state.susceptible_to_strain[:, who] = by_strain
                state.susceptible_to_any[who] = by_strain.any(axis=0)

    def _susceptibility_of(
        self, state: ImmunityState, people: People, who: IntArray, day: int
    ) -> BoolArray:
        """Mark, for each strain, those among some people who can catch it."""
        stage = people.stage[who]
        is_susceptible = stage == SUSCEPTIBLE
        to_first_strain = is_susceptible & (state.vaccines.blocks_until_d[who] <= day)

        by_strain = [to_first_strain]
        for number, escape in enumerate(state.escapes, start=1):
            has_had_it = (state.past_strains[who] >> number) & 1 == 1
            immune_through_another = (stage == RECOVERED) & ~has_had_it
            # The stream is the same on every day, so a strain always escapes the same people.
            is_escaped = uniform(self._streams.key("escape", number), who) < escape
            by_escape = is_escaped & (is_susceptible | immune_through_another)
            by_strain.append(to_first_strain | by_escape)
        return np.array(by_strain)
