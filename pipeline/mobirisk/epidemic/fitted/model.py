"""The fitted model: the airborne model, whose transmission is steered along real counts.

The steering decides how many are infected, and the simulation still decides who and where. So
households, ages and immunity stay consistent with each other.

A sample's own admissions would be few and noisy. So the model also keeps a ledger, in which each
infection of a resident counts by its *risk* of admission and of death. The steering follows that
ledger, and so do all figures in real residents.

Where a share k of the usual visits to a kind of place is left, its doses are multiplied by k²,
since both the source and the target must have come.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from typing_extensions import override

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.epidemic.airborne.days import WindowExposure
from mobirisk.epidemic.airborne.model import Airborne, AirborneParameters, AirborneState
from mobirisk.epidemic.airborne.prognosis import prognosis_of, susceptibility_of
from mobirisk.epidemic.airborne.transmission import Doses, Emitters
from mobirisk.epidemic.conditions import DailySeries
from mobirisk.epidemic.fitted.ledger import LEDGER
from mobirisk.epidemic.fitted.steering import Steering, SteeringState, area_factors
from mobirisk.epidemic.infections import Infections
from mobirisk.epidemic.model import Today
from mobirisk.epidemic.spec import SimulationInputs
from mobirisk.epidemic.streams import Streams
from mobirisk.epidemic.windows import NOBODY, Window

_ENTRY_FOLLOWED = {"admissions": "admissions", "deaths": "deaths", "cases": "infections"}
# Ours: no more of a town than this meets the infection elsewhere in one day.
_MOST_EXPOSED_SHARE = 0.05


@dataclass(kw_only=True)
class FittedState(AirborneState):
    """What the steering adds. Arrays by area have a last entry for those who live in none."""

    steering: SteeringState
    ledger: np.ndarray
    """A LEDGER for each day so far."""
    area_factor: FloatArray
    weekly_by_area: IntArray
    """The residents' infections, by week and area."""
    first_infected_by_area: IntArray
    kept_share: FloatArray
    """Of today's usual visits, by kind of room. The last entry serves the street."""


class Fitted(Airborne):
    """One realisation. Without `conditions.steering` it takes the factor that it is given."""

    def __init__(
        self,
        inputs: SimulationInputs,
        parameters: AirborneParameters,
        streams: Streams,
        *,
        follows: str,
        r0: float,
    ) -> None:
        town = inputs.indoors
        assert town
        super().__init__(town, parameters, streams)
        self._steering = Steering(parameters.relative_shedding)
        self._followed = _ENTRY_FOLLOWED[follows]
        self._r0 = r0

        prognosis = prognosis_of(town, parameters.natural_history, parameters.by_age)
        self._admission_risk = prognosis.admissions_per_infection()
        self._death_risk = prognosis.deaths_per_infection()
        self._is_resident = town.people["resident"].to_numpy()
        self._residents = int(self._is_resident.sum())
        susceptibility = susceptibility_of(town, parameters.natural_history, parameters.by_age)
        risks = {"admissions": self._admission_risk, "deaths": self._death_risk}
        self._usual_risk = np.average(
            risks.get(follows, np.ones(self.people)), weights=susceptibility
        )

        self._area = np.full(self.people, NOBODY) if inputs.area is None else inputs.area
        self._areas = int(self._area.max()) + 1
        self._residents_of_area = np.bincount(
            self._area[self._area != NOBODY], minlength=self._areas
        )
        kind_of_room, self._kinds = pd.factorize(town.rooms["kind"])
        self._kind_of_room = np.append(kind_of_room, NOBODY)

    @override
    def initial_state(self) -> FittedState:
        return FittedState(
            **vars(super().initial_state()),
            steering=SteeringState.initial(
                self._steering.days_remembered, self._r0, self._usual_risk
            ),
            ledger=np.zeros(0, LEDGER),
            area_factor=np.ones(self._areas + 1),
            weekly_by_area=np.zeros((0, self._areas + 1), np.int64),
            first_infected_by_area=np.zeros(self._areas + 1, np.int64),
            kept_share=np.ones(len(self._kinds) + 1),
        )

    @override
    def update_immunity(self, state: AirborneState, today: Today) -> None:
        """Also open the day's ledger, and steer before anybody is infected."""
        super().update_immunity(state, today)
        assert isinstance(state, FittedState)
        if today.day % 7 == 0:
            self._start_week(state, today)
        self._take_activity(state, today)
        state.ledger = np.append(state.ledger, np.zeros(1, LEDGER))
        if today.conditions.steering:
            self._steer(state, today)
        entry = state.ledger[-1]
        entry["factor"] = today.conditions.transmission_factor.on(today.day)
        entry["exposed_outside"] = today.conditions.imported_per_day.on(today.day)

    @override
    def transmit(
        self, state: AirborneState, today: Today, window: Window, weights: FloatArray
    ) -> list[Infections]:
        assert isinstance(state, FittedState)
        # `doses` lowers each dose from this highest weight to its own. So the quick test of who
        # may infect at all stays right.
        batches = super().transmit(state, today, window, weights * _highest_weight(state))
        steering = today.conditions.steering
        if window.ends_day and steering:
            entry = state.ledger[-1]
            self._steering.learn(
                state.steering,
                wanted_events=steering.events_on(today.day),
                events=entry[self._followed],
                infections=int(entry["infections"]),
                imported=int(entry["imported"]),
            )
        return batches

    @override
    def doses(self, state: AirborneState, emitters: Emitters, exposure: WindowExposure) -> Doses:
        assert isinstance(state, FittedState)
        doses = super().doses(state, emitters, exposure)
        by_place = state.kept_share[self._kind_of_room[doses.room]] ** 2
        by_area = state.area_factor[self._area[doses.target]]
        return doses._replace(dose=doses.dose * by_place * by_area / _highest_weight(state))

    @override
    def _infect(self, state: AirborneState, today: Today, infections: Infections) -> None:
        super()._infect(state, today, infections)
        assert isinstance(state, FittedState)
        is_resident = self._is_resident[infections.infectee]
        if not is_resident.any():
            return
        infected = infections.infectee[is_resident]
        is_first = state.people.infection_count[infected] == 1
        severity = self.immunity.severity(
            state.immunity, infected, today.conditions.strains, today.day
        )

        entry = state.ledger[-1]
        entry["infections"] += len(infected)
        entry["first_infections"] += is_first.sum()
        entry["imported"] += (infections.infector[is_resident] == NOBODY).sum()
        entry["admissions"] += severity @ self._admission_risk[infected]
        entry["deaths"] += severity @ self._death_risk[infected]
        np.add.at(state.weekly_by_area[-1], self._area[infected], 1)
        np.add.at(state.first_infected_by_area, self._area[infected[is_first]], 1)

    def _steer(self, state: FittedState, today: Today) -> None:
        """Put the steering's factor and imports into the day's conditions."""
        conditions = today.conditions
        assert conditions.steering
        controls = self._steering.controls(state.steering, conditions.steering.events_on(today.day))
        # Everybody is as likely to be exposed outside, but only susceptible residents count.
        susceptible = max(state.people.census[0], 1) * self._residents / self.people
        exposed = min(controls.imported / susceptible, _MOST_EXPOSED_SHARE) * self.people
        today.conditions = replace(
            conditions,
            transmission_factor=DailySeries([controls.factor]),
            imported_per_day=DailySeries([max(exposed, conditions.imported_per_day.on(today.day))]),
        )

    def _start_week(self, state: FittedState, today: Today) -> None:
        """Correct the areas' factors by the week that has ended, and open the next."""
        steering = today.conditions.steering
        relative_risk = steering.area_risk_on(today.day) if steering else None
        if relative_risk is not None and len(state.weekly_by_area):
            state.area_factor[:-1] = area_factors(
                state.area_factor[:-1],
                state.weekly_by_area[-1, :-1],
                self._residents_of_area,
                np.array(relative_risk[: self._areas]),
            )
        state.weekly_by_area = np.vstack(
            [state.weekly_by_area, np.zeros(self._areas + 1, np.int64)]
        )

    def _take_activity(self, state: FittedState, today: Today) -> None:
        activity = today.conditions.activity
        shares = activity.on(today.day) if activity else {}
        state.kept_share = np.array([*(shares.get(kind, 1.0) for kind in self._kinds), 1.0])


def _highest_weight(state: FittedState) -> float:
    return state.kept_share.max() ** 2 * state.area_factor.max()
