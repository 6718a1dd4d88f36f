"""A health department's counts, their areas, and how they are forecast."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from mobirisk.config.settings.base import File, Rules, Section, key
from mobirisk.config.settings.data import COLUMNS, Column, CountForm, TableSettings
from mobirisk.config.settings.when import When


class AreaSettings(Section):
    """The areas of counts by area, with their populations."""

    rules = Rules(no_effect=[When.NO_AREAS], used_with_counts=True)

    file: File | None = key(None, "GIS layer of polygons")
    id: str | None = key(None, "The column of ids; by default the one that matches the counts")
    population: str | None = key(
        None, "The column of populations. The usual names are found unaided"
    )
    population_file: File | None = key(
        None, "Table of each area's population, or a GeoTIFF, if the layer and the counts have none"
    )


CountRole = Literal[
    "date", "area", "count", "age", "population", "published", "target",
    "cases", "admissions", "deaths", "value",
]  # fmt: skip


def _as_range(ends: object) -> object:
    if isinstance(ends, list):
        return sorted(ends) if all(isinstance(each, int | float) for each in ends) else ends
    return [ends, ends]


class AreaCountSettings(CountForm):
    """One file of counts by day, week or month, for the whole region or by area."""

    rules = Rules(no_effect=[When.NO_COUNTS], used_with_counts=True)

    file: File | None = key(None, "Table of dates and counts, for the whole region or by area")
    columns: dict[CountRole, Column] = key({}, COLUMNS)
    absent_is_zero: bool | None = key(
        None, "Whether a period or area without a row had no cases; otherwise it is unknown"
    )


class CountSettings(AreaCountSettings):
    """Real cases, admissions and deaths, or a rate."""

    rules = Rules(no_effect=[When.NO_COUNTS], used_with_counts=True)

    files: list[File | AreaCountSettings] = key(
        [], "Several tables. Each is a path, or a `file` with keys of this section for it alone"
    )
    population: int | None = key(
        None, "The residents whom the counts cover; by default those of the areas", ge=1
    )

    reported_share: Annotated[
        list[Annotated[float, Field(gt=0, le=1)]], BeforeValidator(_as_range)
    ] = key(
        [0.1, 0.5],
        "Lowest and highest share of infections that become cases",
        min_length=2,
        max_length=2,
        no_effect=[When.NOT_FITTED],
    )

    @field_validator("files")
    @classmethod
    def _name_files(cls, entries: list[Path | AreaCountSettings]) -> list[Path | AreaCountSettings]:
        if any(isinstance(entry, AreaCountSettings) and not entry.file for entry in entries):
            raise ValueError('give each a file, as in { file = "cases.csv", period = "week" }')
        return entries

    @property
    def given(self) -> bool:
        """Whether there is any file of counts."""
        return bool(self.file or self.files)

    def of_each_file(self) -> list[AreaCountSettings]:
        """Return the settings of each file: its own, and for the rest those of this section."""
        shared = AreaCountSettings.of(self)
        readings = [shared] if self.file else []
        for entry in self.files:
            if isinstance(entry, Path):
                readings.append(shared.replace(file=entry))
            else:
                own = {name: getattr(entry, name) for name in entry.model_fields_set}
                readings.append(shared.replace(**own))
        return readings


class ActivitySettings(TableSettings):
    """The measured change in visits, for a city that follows counts."""

    rules = Rules(no_effect=[When.NOT_FITTED])

    file: File | None = key(None, "Table of date and Google's kinds of place, or of ours")
    columns: dict[Literal["date"], Column] = key({}, COLUMNS)
    unit: Literal["fraction", "percent"] | None = key(
        None, "Whether a fall by a third is −0.33 or −33"
    )


class ForecastSettings(Section):
    """The trend and the forecast of `[counts]`."""

    rules = Rules(no_effect=[When.NO_COUNTS], used_with_counts=True)

    pretrained: bool = key(False, "Add a pretrained model, which needs the extra `pretrained`")
    model: str = key("amazon/chronos-2", "That model: its name on Hugging Face, or its folder")
    generation_days: float | None = key(
        None, "Mean days from one infection to the next, for Rt; by default the disease's", gt=0
    )
    target_names: dict[Literal["cases", "admissions", "deaths", "value"], str] = key(
        {}, 'A hub\'s names in `predictions`, as { admissions = "wk inc flu hosp" }'
    )
    location_names: dict[str, str] = key({}, 'The same for locations, as { all = "06" }')
