"""Each night's version of the counts, kept so that the nowcast can learn how they are revised.

They lie in the result folder's `count_versions/`, as files such as `2026-03-02.parquet`. Unlike an
artifact they cannot be made again, so nothing ever removes them.
"""

import datetime as dt
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mobirisk.engine.artifact import Artifact
from mobirisk.engine.plan import BuildPlan
from mobirisk.engine.recipe import InputFile, input_file
from mobirisk.engine.result_folder import VERSIONS_FOLDER
from mobirisk.files import checksum, replacing
from mobirisk.stages.counts.reading import CountFacts

if TYPE_CHECKING:
    import pandas as pd

    from mobirisk.arrays import FloatArray
    from mobirisk.surveillance.series import CountSeries

_NAME = "[0-9][0-9][0-9][0-9]-[0-1][0-9]-[0-3][0-9].parquet"
# A year's backtest, and the versions that its first nowcast learns from.
_DAYS_IN_USE = 480
# Counts that end longer ago than this were not published today.
_MOST_DAYS_OLD = 45
# Ours: a version whose settled counts differ by this share was of something else.
_LARGEST_REVISION = 0.35
_DAYS_TO_SETTLE = 35
_FEWEST_CASES_TO_COMPARE = 50


def keep_version(
    plan: BuildPlan, counts: Artifact[CountFacts], scheduled_day: dt.date | None
) -> dict[str, InputFile]:
    """Keep the counts if they differ from the last kept, and return the versions by their dates."""
    if all(series["versions"] > 1 for series in counts.facts.series):
        return {}
    folder = plan.store.root / VERSIONS_FOLDER
    kept = {path.stem: path for path in sorted(folder.glob(_NAME)) if _is_date(path.stem)}
    latest = counts.folder / "latest.parquet"

    if not kept or checksum(kept[max(kept)]) != checksum(latest):
        day = scheduled_day or _today_if_fresh(counts.facts.end)
        # An older file, or a run for an earlier date, must not take the place of a later night's.
        if not day or str(day) < max(kept, default=""):
            return {}
        kept[str(day)] = latest
        is_only_planning = plan.processes is None
        if not is_only_planning:
            folder.mkdir(exist_ok=True)
            with replacing(folder / f"{day}.parquet", plan.store.scratch) as draft:
                shutil.copyfile(latest, draft)
    first_in_use = str(dt.date.fromisoformat(max(kept)) - dt.timedelta(days=_DAYS_IN_USE))
    return {
        date: input_file(path, "the result folder")
        for date, path in kept.items()
        if date >= first_in_use
    }


def _is_date(text: str) -> bool:
    try:
        dt.date.fromisoformat(text)
    except ValueError:
        return False
    return True


def _today_if_fresh(last_day: dt.date) -> dt.date | None:
    """Date the counts of a run that has no date of its own. Old ones are no version."""
    today = dt.datetime.now(dt.UTC).date()
    return today if 0 <= (today - last_day).days <= _MOST_DAYS_OLD else None


def with_kept_versions(
    everything: Sequence["CountSeries"], kept: Mapping[str, InputFile], notes: list[str]
) -> list["CountSeries"]:
    """Give the earlier nights' versions to each series that has none of its own."""
    import numpy as np

    from mobirisk.io.tabular.dates import epoch_day

    if len(kept) < 2:
        return list(everything)
    *earlier, today = sorted(kept)
    tables = {date: _read_version(kept[date].path, notes) for date in earlier}
    result = []
    for series in everything:
        if len(series.published) > 1:
            result.append(series)
            continue
        versions = {}
        for date, table in tables.items():
            day = epoch_day(dt.date.fromisoformat(date))
            counts = None if table is None else _counts_of(series, table, day)
            if counts is not None:
                versions[day] = counts
        versions[epoch_day(dt.date.fromisoformat(today))] = series.latest
        published = np.array(list(versions))
        result.append(replace(series, versions=np.array([*versions.values()]), published=published))
    return result


def _read_version(path: Path, notes: list[str]) -> "pd.DataFrame | None":
    import pandas as pd
    import pyarrow as pa

    try:
        return pd.read_parquet(path, columns=["target", "period", "last_day", "location", "count"])
    except (pa.ArrowException, OSError):
        notes.append(f"{VERSIONS_FOLDER}/{path.name} is damaged, so the nowcast does without it.")
        return None


def _counts_of(series: "CountSeries", table: "pd.DataFrame", day: int) -> "FloatArray | None":
    """Return a kept version in the shape of a series, unless it counted something else."""
    import numpy as np
    import pandas as pd

    rows = table[(table["target"] == series.target) & (table["period"] == series.period)]
    period = pd.Index(series.last_days).get_indexer(rows["last_day"])
    location = pd.Index(series.locations).get_indexer(rows["location"])
    is_shared = (period >= 0) & (location >= 0)
    if not is_shared.any():
        return None
    counts = np.full(series.latest.shape, np.nan)
    counts[period[is_shared], location[is_shared]] = rows["count"].to_numpy()[is_shared]

    is_settled = np.isfinite(counts + series.latest)
    is_settled &= (series.last_days < day - _DAYS_TO_SETTLE)[:, None]
    changes = np.abs(counts - series.latest)[is_settled].sum()
    most_changes = _LARGEST_REVISION * series.latest[is_settled].sum()
    is_other = changes > max(_FEWEST_CASES_TO_COMPARE, most_changes)
    return None if is_other else counts
