"""Indoor life: the population, the venues and the disease."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from mobirisk.config.settings.base import File, Rules, Section, Share, key
from mobirisk.config.settings.data import COLUMNS, Column
from mobirisk.config.settings.when import When
from mobirisk.diseases import DISEASES
from mobirisk.venue_kinds import KINDS

if TYPE_CHECKING:
    # mypy cannot follow a Literal that is built from a table.
    Kind = str
    DiseaseName = str
else:
    # The kinds of venue that a policy may name.
    Kind = Literal[*(name for name in KINDS if name != "stop")]
    DiseaseName = Literal[*DISEASES]

# Finland in 2025, in thousands (UN World Population Prospects 2024).
_FINLAND_AGES = [
    233, 261, 313, 323, 317, 325, 367, 364, 371, 354, 320, 352, 365, 349, 337, 319, 185, 111, 61,
]  # fmt: skip
# Finland in 2010 (UN DESA 2022). Its bands of 2–3 and 4–5 are split so as to give its mean of 2.07.
_FINLAND_HOUSEHOLDS = [41.0, 33.0, 11.5, 9.5, 3.5, 1.5]


def _not_all_zero(shares: list[float]) -> list[float]:
    if not any(shares):
        raise ValueError("give at least one value above 0")
    return shares


def _as_list(files: object) -> object:
    return files if isinstance(files, list) else [files]


Shares = Annotated[list[Annotated[float, Field(ge=0)]], AfterValidator(_not_all_zero)]


class IndoorSettings(Section):
    """Homes, schools, work and shops, beside the streets."""

    enabled: bool = key(False, "People spend their days in rooms, and walk between them")
    venues_file: File | None = key(
        None, "Table that corrects venues, or adds some", no_effect=[When.NOT_INDOORS]
    )
    street_contact_s: float = key(
        60,
        "A pair with less time together in the street, in a quarter hour, is dropped",
        ge=0,
        le=900,
        no_effect=[When.NOT_INDOORS],
    )


class PopulationSettings(Section):
    """Who lives and works where, indoors. The default ages and households are Finland's."""

    rules = Rules(no_effect=[When.NOT_INDOORS])

    file: File | None = key(
        None, "Points, polygons or a GeoTIFF with `population`, and perhaps `jobs`"
    )
    columns: dict[Literal["lon", "lat", "population", "jobs"], Column] = key({}, COLUMNS)
    commuter_share: float | None = key(
        None,
        "Share of the people who live off the map; by default 0.4, or 0 if jobs are few",
        ge=0,
        le=0.95,
    )
    care_home_share: float = key(
        0.04, "Share of the people aged 65 or more who live in care homes", ge=0, le=0.5
    )
    ages: Shares = key(
        _FINLAND_AGES,
        "People aged 0–4, 5–9 and so on, in any unit",
        max_length=21,
        no_effect=[When.AGES_FILE_IS_SET],
    )
    households: Shares = key(
        _FINLAND_HOUSEHOLDS,
        "Households of 1, 2 and so on, in any unit",
        max_length=30,
        no_effect=[When.HOUSEHOLDS_FILE_IS_SET],
    )
    ages_file: File | None = key(
        None, "Table of age and count, in place of ages", rivals=["population.ages"]
    )
    households_file: File | None = key(
        None, "Table of size and count, in place of households", rivals=["population.households"]
    )


class TransitSettings(Section):
    """Buses and trains. Without a timetable, everybody walks."""

    rules = Rules(no_effect=[When.NOT_INDOORS])

    files: Annotated[list[File], BeforeValidator(_as_list)] = key(
        [], "GTFS feeds, each a zip or a folder"
    )
    vehicle_share: Share = key(
        0.5,
        "Share of households that make long journeys by private vehicle",
        no_effect=[When.NO_TIMETABLE],
    )


class DiseaseSettings(Section):
    """The disease of the `airborne` model. `[ibm]` keys override its course."""

    rules = Rules(no_effect=[When.NOT_AIRBORNE])

    name: DiseaseName = key("covid-19", "The disease", used_with_counts=True)
    quanta_per_h: float | None = key(
        None,
        "What an average case gives off at its peak, resting and quiet; instead of r0",
        ge=0,
        rivals=["epidemic.r0"],
    )
    severity_file: File | None = key(
        None, "Table of symptoms, admissions, intensive care and deaths by age"
    )
    immune_share: Share | Annotated[list[Share], Field(min_length=3, max_length=3)] = key(
        0.0, "Immune at the start: one share, or one each for children, adults and the elderly"
    )
    immunity_half_life_days: float | None = key(
        None, "After this long, half of the immune are susceptible again", gt=0
    )
    imported_per_day: float = key(0, "People who are exposed outside the town each day", ge=0)
    hospital_beds: int | None = key(
        None, "Beds for the simulated people, or with counts the real ones", ge=0
    )
