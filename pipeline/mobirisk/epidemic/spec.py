"""A model's specification: its parameters, resolved from a scenario, and how to build it.

Planners import the specifications, so these import a model's numerical code only when they build
it.
"""

import dataclasses
import datetime as dt
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import TypeAdapter

from mobirisk.config.settings import Scenario
from mobirisk.diseases import Severity
from mobirisk.epidemic.conditions import Conditions
from mobirisk.errors import InputError
from mobirisk.frozen import Frozen, as_json

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.arrays import IntArray
    from mobirisk.epidemic.model import Model
    from mobirisk.epidemic.streams import Streams
    from mobirisk.population.indoors import IndoorWorld


class Demography(Frozen):
    """The sizes of a population's groups, each list in any unit."""

    ages: list[float]
    """Children, adults and the elderly."""
    households: list[float]
    """Households of one, of two and so on."""


class ContactRates(Frozen):
    """The contacts that one person has in a day, on average."""

    pairs: float
    """The number of people met, summed over the day's windows."""
    duration_s: float
    outdoor_s: float


class OffspringCurve(Frozen):
    """How many people an index case infects on average, at each of some emissions of quanta."""

    scales: list[float]
    infected: list[float]


class ModelContext(Frozen):
    """What is known of a study when its model's parameters are resolved."""

    scenario: Scenario
    people: int
    days: int
    start: dt.date | None
    demography: Demography | None
    severity: Severity | None
    """With `disease.severity_file`, the disease's table as that file changes it."""
    rates: ContactRates
    offspring: OffspringCurve
    """Empty unless the model reads stays."""
    note: Callable[[str], None]
    """Takes something that the user should know."""
    announce: Callable[[str, dict[str, Any]], None]
    """Takes a line for the headline, and the facts that it states."""

    def index_cases(self, key: str = "epidemic.first_infected") -> int:
        """Return the number of index cases that a key asks for, if there are enough people."""
        section_name, name = key.split(".")
        section = getattr(self.scenario, section_name)
        count: int = getattr(section, name)
        is_default = name not in section.model_fields_set
        if is_default and count >= self.people:
            self.note(f"With only {self.people} people, one is infected at the start.")
            return 1
        if count > self.people:
            raise InputError(too_many_infected(key, count, self.people))
        return count


def too_many_infected(key: str, infected: int, people: int) -> str:
    """Explain that more people are to be infected than there are."""
    return f"{key} is {infected}, but there are only {people} people.\nLower {key}."


class SimulationInputs(Frozen):
    """The population that a model runs in."""

    people: int
    traits: "pd.DataFrame | None" = None
    """What the user knows of single people."""
    indoors: "IndoorWorld | None" = None
    area: "IntArray | None" = None
    """In a city that follows counts, the area in which each person lives, or −1."""


class ModelSpec(Frozen):
    """A subclass's fields are a model's parameters, which hold for the whole of a simulation.

    They go into the version of every artifact that the model makes. What may differ from day to day
    is in `Conditions`.
    """

    name: ClassVar[str]
    """The value of `epidemic.model` that chooses it."""
    fit_key: ClassVar[str] = "epidemic.r0"
    """What `calibrate` fits unless told otherwise."""
    transmission_key: ClassVar[str] = "epidemic.r0"
    """The setting that `with_transmission` scales."""
    tables: ClassVar[tuple[str, ...]] = ()
    """The result tables that only some models have: "daily"."""
    has_households: ClassVar[bool] = False
    has_stays: ClassVar[bool] = False
    """Whether it reads who was in which room. Only such a model can apply policies."""
    has_traits: ClassVar[bool] = False
    """Whether it reads `seir.people_file`, and where people have been."""

    @classmethod
    def resolve_parameters(cls, context: ModelContext) -> Self:
        """Work out the model's parameters from the scenario and its contacts."""
        raise NotImplementedError

    def resolve_conditions(self, context: ModelContext) -> Conditions:
        """Return the scenario's conditions for this model, before any policy is added."""
        return Conditions()

    def build(self, inputs: SimulationInputs, streams: "Streams") -> "Model[Any]":
        """Return the model for one realisation."""
        raise NotImplementedError

    def with_transmission(self, share: float) -> tuple[Self, float]:
        """Return the model with a share of its transmission, and `transmission_key`'s new value."""
        raise InputError(f"The model {self.name} cannot vary its transmission.\nUse another.")

    @property
    def label(self) -> str:
        """What the result tables call it."""
        return self.name

    def to_json(self) -> dict[str, Any]:
        """Return its name and parameters."""
        values = {"model": self.name}
        for field in dataclasses.fields(self):
            values[field.name] = as_json(getattr(self, field.name))
        return values

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        """Undo `to_json`."""
        return TypeAdapter(cls).validate_python(values)
