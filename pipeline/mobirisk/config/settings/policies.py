"""Policies for indoor life, strains of the disease, and what `advise` may do."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mobirisk.config.settings.base import Date, Day, Rules, Section, Share, key
from mobirisk.config.settings.ibm import Amount, Dated
from mobirisk.config.settings.indoors import Kind
from mobirisk.config.settings.when import When

Action = Literal["close", "cap", "ventilate", "mask", "stay_home", "vaccinate"]
Numbers = Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]
_PLACES = ("kinds", "venues", "cells")


@dataclass(frozen=True, kw_only=True)
class _ActionKeys:
    """The keys of a policy that one action reads, besides those that say when it is in force."""

    required: tuple[str, ...] = ()
    optional: tuple[str, ...]

    @property
    def names(self) -> set[str]:
        return {*self.required, *self.optional}


_KEYS_OF_ACTION: dict[Action, _ActionKeys] = {
    "close": _ActionKeys(optional=("displaced_share", *_PLACES)),
    "cap": _ActionKeys(required=("share",), optional=("displaced_share", *_PLACES)),
    "ventilate": _ActionKeys(required=("air_changes_per_h",), optional=_PLACES),
    "mask": _ActionKeys(optional=("share", "efficiency", *_PLACES)),
    "stay_home": _ActionKeys(required=("share",), optional=_PLACES),
    "vaccinate": _ActionKeys(
        required=("doses_per_day",),
        optional=(
            "ages",
            "efficacy",
            "efficacy_admission",
            "delay_days",
            "half_life_days",
            *_PLACES,
        ),
    ),
}
_KEYS_OF_ANY_ACTION = {name for keys in _KEYS_OF_ACTION.values() for name in keys.names}


class Policy(Dated):
    """One action, in some places, for some time. docs/policies.md describes each key."""

    action: Action
    kinds: Annotated[list[Kind], Field(min_length=1)] | None = None
    venues: Numbers | None = None
    cells: Numbers | None = None
    start_above: Amount | None = None
    end_below: Amount | None = None
    share: Share = 1.0
    displaced_share: Share = 0.5
    air_changes_per_h: Annotated[float, Field(ge=0, le=100)] = 0.0
    efficiency: Share = 0.5
    doses_per_day: Amount = 0.0
    ages: Annotated[list[int], Field(min_length=2, max_length=2)] = [0, 120]  # noqa: RUF012
    efficacy: Share = 0.7
    efficacy_admission: Share | None = None
    delay_days: Annotated[int, Field(ge=0)] = 14
    half_life_days: Annotated[float, Field(gt=0)] | None = 365.0

    @property
    def acts_on_places(self) -> bool:
        """Whether it changes who is where or the air there, as all but vaccination do."""
        return self.action != "vaccinate"

    @model_validator(mode="after")
    def _keys_fit_the_action(self) -> Self:
        own = _KEYS_OF_ACTION[self.action]
        for name in sorted(_KEYS_OF_ANY_ACTION - own.names):
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f'{name} has no effect on "{self.action}"; remove it')
        for name in own.required:
            if not self.is_set(name):
                raise ValueError(f'"{self.action}" needs {name}')
        return self

    @model_validator(mode="after")
    def _efficacies_agree(self) -> Self:
        if self.efficacy_admission is not None and self.efficacy_admission < self.efficacy:
            raise ValueError(
                "efficacy_admission includes the infections averted, so is at least efficacy"
            )
        return self

    @model_validator(mode="after")
    def _thresholds_agree(self) -> Self:
        if self.start_above and self.end_below and self.end_below > self.start_above:
            raise ValueError("end_below must not exceed start_above")
        return self


class Strain(Section):
    """A strain that arrives with some `cases` on a `day`.

    `transmission` multiplies the first strain's R0, and `severity` its risk of admission. `escape`
    is the share of the immune that it can infect.
    """

    name: str
    day: Day
    cases: Annotated[int, Field(ge=1)] = 10
    transmission: Amount = 1.0
    severity: Amount = 1.0
    escape: Share = 0.0


class CostRates(Section):
    """What things cost, in hours of normal life."""

    cost_kept_away: Amount = key(1.0, "Of an hour kept from a place")
    cost_home_working: Amount = key(0.25, "Of an hour working from home")
    cost_moved: Amount = key(0.25, "Of an hour spent in another venue instead")
    cost_mask: Amount = key(0.1, "Of an hour in a mask")
    cost_clean_air: Amount = key(0.2, "Of 1,000 m³ of added clean air")
    cost_dose: Amount = key(2.0, "Of a dose of vaccine")


class AdviceSettings(CostRates):
    """What `mobirisk advise` may do, and the costs of policies in hours of normal life."""

    rules = Rules(no_effect=[When.NOT_AIRBORNE])

    goal: Literal["infections", "admissions", "deaths", "beds"] = key(
        "infections",
        'What to avert. With counts, "beds" keeps within disease.hospital_beds at the least cost',
    )
    actions: list[Action] = key(
        [action for action in _KEYS_OF_ACTION if action != "vaccinate"],
        'The actions that it may use. Add "vaccinate" if a vaccine exists',
        min_length=1,
    )
    exclude_kinds: list[Kind] = key([], "Kinds of venue that nobody may be kept from")
    start: Date | None = key(
        None, "A plan's first day; by default the next Monday", no_effect=[When.NOT_FITTED]
    )
    weeks: int = key(8, "How long a plan lasts", ge=1, le=52, no_effect=[When.NOT_FITTED])
    test_and_trace: bool = key(
        True, "Whether a plan may add testing and tracing", no_effect=[When.NOT_FITTED]
    )
    cost_quarantine_day: Amount = key(
        6.0, "Of a day in isolation or quarantine", no_effect=[When.NOT_FITTED]
    )
    cost_test: Amount = key(1.0, "Of a test", no_effect=[When.NOT_FITTED])
    realisations: int = key(30, "Fresh epidemics behind each figure", ge=5, le=1000)
