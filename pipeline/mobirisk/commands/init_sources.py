"""The kind of study that follows from the files given to `init`."""

from collections.abc import Mapping
from typing import Any

from mobirisk.errors import InputError

_PEOPLE_WITHOUT_A_CENSUS = 10_000


def settings_for(
    sources: Mapping[str, Any], typed: Mapping[str, Any], *, indoors: bool
) -> dict[str, Any]:
    """Return the first keys of a scenario. `typed` has those of `--set`, which come first."""
    values = {key: value for key, value in sources.items() if value}
    has_counts = "counts.files" in values
    if has_counts and len(values["counts.files"]) == 1:
        (values["counts.file"],) = values.pop("counts.files")
    has_map = any(key.startswith("map.") and key != "map.crs" for key in [*values, *typed])

    if has_counts and has_map:
        indoors = True
        values["population.file"] = values.get("population.file") or values.get("areas.file")
    elif "areas.file" in values:
        values["risk.estimator"] = "smooth"
        values["areas.population_file"] = values.pop("population.file", None)
    elif has_counts and "population.file" in values:
        raise InputError(
            "--population needs --map or --areas.\nFor counts alone, pass --set "
            "counts.population=N."
        )

    has_census = values.get("population.file")
    if indoors or has_census or "transit.files" in values:
        values |= {
            "indoors.enabled": True,
            "epidemic.model": "airborne",
            "epidemic.spatial": None if has_counts else True,
            "mobility.people": None if has_census else _PEOPLE_WITHOUT_A_CENSUS,
        }
    return {key: value for key, value in (values | dict(typed)).items() if value is not None}
