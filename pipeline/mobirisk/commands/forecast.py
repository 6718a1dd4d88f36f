"""`forecast`: predictions at once, with no scenario and no result folder."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mobirisk.config.loading import parse_scenario
from mobirisk.errors import InputError
from mobirisk.io.surveillance.series import joined_series, read_series
from mobirisk.surveillance.forecast import predictions_table
from mobirisk.surveillance.outlook import forecasts_of, observe_all, renamed
from mobirisk.surveillance.pretrained import find_model, load_model

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
_KEYS_OF_FILES = {"counts.file", "counts.files", "areas.file"}


def forecast_counts(counts: Source | Sequence[Source], changes: Mapping[str, Any]) -> pd.DataFrame:
    """Return `predictions`. Its `attrs` have the notes that a run would give."""
    if _KEYS_OF_FILES & changes.keys():
        raise InputError(
            f"forecast takes no {min(_KEYS_OF_FILES & changes.keys())}.\n"
            "Pass the counts themselves. For a layer of areas, use init and run."
        )
    # A scenario is the one way in which settings are checked, and it needs a file's name.
    scenario = parse_scenario("", Path("forecast"), {"counts.file": "counts", **changes})
    (reading,) = scenario.counts.of_each_file()
    sources = counts if isinstance(counts, list | tuple) else [counts]
    if not sources:
        raise InputError("forecast was given no counts.\nPass a path or a frame.")
    files = [read_series(_opened(source), reading, start=scenario.start) for source in sources]

    observed, notes = observe_all(joined_series(files, None, scenario.counts.population))
    settings = scenario.forecast
    pretrained = load_model(find_model(settings.model)) if settings.pretrained else None
    predictions = renamed(predictions_table(forecasts_of(observed, pretrained)), settings)
    of_files = [note for file in files for note in file.notes + file.notes_on_targets]
    predictions.attrs["notes"] = list(dict.fromkeys(of_files + notes))
    return predictions


def _opened(source: Any) -> Path | pd.DataFrame:
    if isinstance(source, pd.DataFrame | pd.Series):
        return pd.DataFrame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"forecast cannot read counts from a {type(source).__name__}.\n"
            "Pass a path, or a frame with dates and counts."
        )
    if not Path(source).is_file():
        raise InputError(f"{source} is not a file.\nCheck the path.")
    return Path(source)
