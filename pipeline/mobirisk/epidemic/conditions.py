"""The one schedule of all that may differ from day to day in a simulation.

*Policies* act on places, and *measures* on cases and their contacts. A *window* is a part of a day,
and a *cell* a square of the map.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from pydantic import TypeAdapter

from mobirisk.config.settings.policies import Policy, Strain
from mobirisk.epidemic.measures import Measures, started_by
from mobirisk.frozen import Frozen, as_json

if TYPE_CHECKING:
    import numpy as np

    from mobirisk.arrays import FloatArray
    from mobirisk.epidemic.windows import Window

# Takes a window, and each person's role in the risk model. It returns the contacts that can infect,
# and the weight of each cell followed by that of no cell.
RiskWeights = Callable[["Window", "np.ndarray"], tuple["Window", "FloatArray"]]


class DailySeries(Frozen):
    """A value for each day from day 0. The last one holds from then on."""

    values: Sequence[float]

    def on(self, day: int) -> float:
        """Return a day's value."""
        return self.values[min(day, len(self.values) - 1)]

    def until(self, day: int) -> Self:
        """Return the shortest series that has the same values up to and including a day."""
        values = [float(value) for value in self.values[: max(day, 0) + 1]]
        while len(values) > 1 and values[-1] == values[-2]:
            values.pop()
        return type(self)(values)


class Steering(Frozen):
    """What the fitted model is to follow, on some days."""

    first_day: int
    events: Sequence[float]
    """For each day, the admissions, deaths or infections that its infected are to have."""
    area_risk: Sequence[Sequence[float]]
    """For each week from that of the first day, the areas' relative risks. It may be empty."""

    def events_on(self, day: int) -> float:
        """Return a day's events."""
        return self.events[day - self.first_day]

    def area_risk_on(self, day: int) -> Sequence[float] | None:
        """Return the relative risks of a day's week, if there are any."""
        week = day // 7 - self.first_day // 7
        return self.area_risk[week] if week < len(self.area_risk) else None


class Activity(Frozen):
    """The share of the usual visits that is made, by kind of place and day."""

    first_day: int
    shares: Mapping[str, Sequence[float]]

    def on(self, day: int) -> dict[str, float]:
        """Return a day's shares."""
        return {kind: shares[day - self.first_day] for kind, shares in self.shares.items()}


class Conditions(Frozen):
    """What a simulation runs under. All dates are numbers of days."""

    policies: Sequence[Policy] = ()
    """What is done to venues, and vaccination. Only the airborne model can apply them."""
    measures: Measures = Measures()
    """Isolation, testing, tracing and lockdowns, in the individual-based models."""
    strains: Sequence[Strain] = ()
    """Those that arrive after the first, in the airborne model."""
    imported_per_day: DailySeries = DailySeries((0.0,))
    """The mean number of people who meet the infection outside. Only the susceptible catch it."""
    transmission_factor: DailySeries = DailySeries((1.0,))
    """Multiplies the hazard of every contact. No policy uses it."""
    risk_weights: RiskWeights | None = None
    """Multiplies the hazard of each contact by its cell's relative risk, which the study calls G*.

    It is called for each window in turn, so it may depend on the simulation so far. It is no part
    of the JSON, so whoever stores a result must hash what the weights are made from.
    """
    weighs_tracing: bool = False
    """Whether the traced SIR model weights its alerts too. It is no part of the JSON either."""

    steering: Steering | None = None
    """In the fitted model, it sets the factor on transmission and adds imports, day by day."""
    activity: Activity | None = None
    """Only the fitted model reads it."""

    def before(self, day: int) -> Self:
        """Leave out all that cannot matter before a day starts.

        A checkpoint's version is a hash of these, so runs that differ only later can share it.
        """
        return replace(
            self,
            policies=started_by(self.policies, day - 1),
            # The outputs end with the morning of `day`, on which people are tested and isolated.
            measures=self.measures.until(day),
            imported_per_day=self.imported_per_day.until(day - 1),
            transmission_factor=self.transmission_factor.until(day - 1),
            # Strains all stay, because the tables name each infection's strain if there are any.
        )

    def to_json(self) -> dict[str, Any]:
        """Return all but the risk weights in JSON's types."""
        of_fitted = {"steering": self.steering, "activity": self.activity}
        return {name: as_json(value) for name, value in of_fitted.items() if value} | {
            "policies": as_json(self.policies),
            "measures": as_json(self.measures),
            "strains": as_json(self.strains),
            "imported_per_day": as_json(self.imported_per_day),
            "transmission_factor": as_json(self.transmission_factor),
        }

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        """Undo `to_json`."""
        return cls(
            policies=[Policy(**policy) for policy in values["policies"]],
            measures=TypeAdapter(Measures).validate_python(values["measures"]),
            strains=[Strain(**strain) for strain in values["strains"]],
            imported_per_day=DailySeries(**values["imported_per_day"]),
            transmission_factor=DailySeries(**values["transmission_factor"]),
            steering=Steering(**values["steering"]) if "steering" in values else None,
            activity=Activity(**values["activity"]) if "activity" in values else None,
        )
