"""The risk model and the epidemic."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from mobirisk.config.settings.base import File, Rules, Section, Share, key
from mobirisk.config.settings.when import When
from mobirisk.readings import READINGS

_HIGHEST_WEIGHT = 100


def _name_or_weight(value: Any) -> str | float:
    if isinstance(value, str) and value.casefold() in READINGS:
        return value.casefold()
    if type(value) in (int, float) and 0 <= value <= _HIGHEST_WEIGHT:
        return float(value)
    raise ValueError(
        f"choose from {', '.join(READINGS)}, or give a weight from 0 to {_HIGHEST_WEIGHT}"
    )


class RiskSettings(Section):
    """How relative risk is estimated."""

    rules = Rules(
        no_effect=[When.COUNTS_HAVE_NO_AREAS, When.FITTED, When.NO_MAP_OR_DATA],
        used_with_counts=True,
    )

    estimator: Literal["glmm", "glm", "smooth"] = key(
        "glmm", "With or without a random effect for each cell, or borrowing over time and space"
    )
    covariates: list[str] = key(["buildings"], "Columns of the cells table")
    layers: dict[str, File] = key(
        {}, "More covariates: a name and a GIS layer for each", no_effect=[When.CONTACTS_ARE_LOGGED]
    )
    table: File | None = key(None, "More covariates: a table with a cell or place column")


class TracedSirRates(Section):
    """The keys of `[epidemic]` that the traced SIR model depends on.

    S, I and R are the susceptible, infected and recovered. QS and QI are S and I in quarantine.
    """

    first_infected: int = key(
        10,
        "People infected at the start",
        ge=1,
        no_effect=[When.FITTED, When.IBM_GIVES_INDEX_CASES],
    )
    b: float | None = key(
        None,
        "Hazard of one contact in one window, instead of r0",
        ge=0,
        no_effect=[When.NOT_TRACED_SIR],
        rivals=["epidemic.r0"],
    )
    recovery_per_day: float = key(
        0.1, "γ, the rate of I → R", gt=0, no_effect=[When.NOT_TRACED_SIR]
    )
    detection_per_day: float = key(
        0.05, "δ, the rate of I → QI", ge=0, no_effect=[When.NOT_TRACED_SIR]
    )
    release_per_day: float = key(
        1 / 14, "τ_Q, the rate of QS → S and QI → R", gt=0, no_effect=[When.NOT_TRACED_SIR]
    )
    tracing_days: float = key(
        2,
        "Δ, how far tracing looks back; 0 turns it off",
        ge=0,
        le=60,
        no_effect=[When.NOT_TRACED_SIR],
    )
    tracing_delay_days: float = key(
        0, "Time from a detection to its alerts", ge=0, le=60, no_effect=[When.NOT_TRACED_SIR]
    )
    app_uptake: Share = key(
        1, "Share with the tracing app; both people need it", no_effect=[When.NOT_TRACED_SIR]
    )
    adherence: Share = key(1, "Share who obey an alert", no_effect=[When.NOT_TRACED_SIR])
    trace_infected: bool = key(
        False, "An alert also moves I to QI, at rate 1 a day", no_effect=[When.NOT_TRACED_SIR]
    )


class EpidemicSettings(TracedSirRates):
    """The epidemic model."""

    model: Annotated[str, AfterValidator(str.casefold)] = key(
        "traced_sir", 'The model: "traced_sir", "seir", "ibm" or "airborne"'
    )
    realisations: int = key(10, "Epidemics simulated with each model", ge=1, le=100_000)
    r0: float = key(
        3,
        "R0, from which transmission is derived. A disease has its own default",
        ge=0,
        no_effect=[
            When.SEIR_HAZARD_IS_SET,
            When.CONTACT_HAZARD_IS_SET,
            When.QUANTA_ARE_SET,
            When.IBM_RUNS_ALONE,
        ],
        rivals=["epidemic.b", "seir.exposure_per_hour", "disease.quanta_per_h"],
    )
    spatial: bool | None = key(
        None,
        "Also run with contacts weighted by RR; on for traced_sir",
        no_effect=[When.FITTED, When.NO_MAP_OR_DATA],
    )
    reading: Annotated[str | float, BeforeValidator(_name_or_weight)] = key(
        "ours",
        f"How the study's G* is read: {', '.join(READINGS)}, or one weight for all contacts",
        no_effect=[When.NOT_SPATIAL],
    )
    shuffle_risk: bool = key(
        False, "A control: shuffle the RRs among cells in each window", no_effect=[When.NOT_SPATIAL]
    )
    risk_feedback: bool = key(
        True,
        "Refit the risk inside the spatial model; false reads the risk stage's table",
        no_effect=[When.NOT_SPATIAL],
    )

    @property
    def has_spatial(self) -> bool:
        """Whether the `spatial` stage runs, given cells."""
        if self.spatial is None:
            return self.model == "traced_sir"
        return self.spatial
