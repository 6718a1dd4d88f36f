"""The rows of the `risk` table that pages and figures may show."""

from collections.abc import Iterator

import pandas as pd

from mobirisk.analysis.hot_spots import FEWEST_PEOPLE
from mobirisk.report.atlas import last_windows
from mobirisk.stages.job import Job
from mobirisk.store.tables import read_table


def shown_risk(job: Job, only: int | None = None) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield each artifact's realisation and rows. Real people come with `cell_windows`."""
    enough = None
    if job.has("cell_windows"):
        counts = job.labels.numbered(job.read("cell_windows", "cell_windows"))
        enough = counts.loc[counts["people"] >= FEWEST_PEOPLE, ["window", "cell"]]
    for index, folder in enumerate(job.folders("risk")):
        realisation = job.manifest("risk", index)["settings"]["realisation"]
        if only in (None, realisation):
            rows = read_table(folder, "risk")
            yield realisation, rows if enough is None else rows.merge(enough)


def first_realisation(job: Job) -> pd.DataFrame:
    """Return the estimates of realisation 0, as far as they fit a page."""
    kept = pd.DataFrame()
    for _, rows in shown_risk(job, 0):
        kept = last_windows(pd.concat([kept, rows], ignore_index=True) if len(kept) else rows)
    return kept
