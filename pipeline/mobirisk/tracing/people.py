"""The tables about people: `exposures`, `explanations`, `sources` and `alerts`."""

import numpy as np
import pandas as pd

from mobirisk.settings.seir import TraceSettings
from mobirisk.tracing.inference import Inference

_LEAST_SHARE = 1e-4
_EXPLAINED_BY = 3
# No message has a name, a day or a place, since any of them could point to the case.
_OPENING = "You may have been near somebody who has an infection."
MESSAGES = {
    "isolate": f"{_OPENING} Please stay at home, and take a test when you can.",
    "test": f"{_OPENING} Please take a test, and avoid crowds until you have the result.",
    "monitor": f"{_OPENING} Please watch for symptoms, and take a test if any appear.",
}


def likely_transmissions(found: Inference) -> pd.DataFrame:
    """Return `source`, `person`, `day`, `duration_s`, and the `chance` of infection in that way."""
    row, end = np.nonzero(found.infected_by > _LEAST_SHARE)
    a, b = found.meetings.a[row], found.meetings.b[row]
    ends = {"person": np.where(end, b, a), "source": np.where(end, a, b)}
    when = {"day": found.meetings.day[row] + found.first_day, "duration_s": found.duration_s[row]}
    return pd.DataFrame(ends | when | {"chance": found.infected_by[row, end].astype(float)})


def rank_exposures(found: Inference, settings: TraceSettings) -> pd.DataFrame:
    """Rank everybody who is no case, and suggest what each should do."""
    chance, listed = found.p_infected, found.seen.copy()
    listed[found.spells.index] = False
    # The chance that everybody has from outside the data is no reason to list anybody.
    row, end = np.nonzero(found.infected_by > 0.1 * settings.list_above)
    ends = np.c_[found.meetings.a[row], found.meetings.b[row]]
    involved = np.r_[ends[np.arange(len(row)), end], ends[np.arange(len(row)), 1 - end]]
    linked = np.bincount(involved, np.tile(found.infected_by[row, end], 2), len(chance))
    listed &= (np.minimum(chance, linked) >= settings.list_above) & found.spells[
        "onset"
    ].notna().any()
    person = np.flatnonzero(listed)
    person = person[np.argsort(-chance[person], kind="stable")]
    table = pd.DataFrame(
        {"person": person, "p_infected": chance[person], "rank": np.arange(len(person)) + 1}
    )
    tested = table["p_infected"] >= settings.test_above
    table["test_in_days"] = pd.Series(0, table.index, "Int32").where(tested)
    if settings.tests_per_day is not None:
        tested = table["rank"] <= settings.tests_per_day
        turn = ((table["rank"] - 1) // max(settings.tests_per_day, 1)).astype("Int32")
        table["test_in_days"] = turn.where(
            (turn < settings.ahead_days) & (settings.tests_per_day > 0)
        )
    actions = np.select(
        [table["p_infected"] >= settings.isolate_above, tested], ["isolate", "test"], "monitor"
    )
    return table.assign(action=pd.array(actions, dtype="str"))


def explain(
    exposures: pd.DataFrame, links: pd.DataFrame, found: Inference, ids: pd.Index
) -> pd.Series:
    """Name, for each listed person, the few contacts that weigh most."""
    to_cases = links[links["person"].isin(found.spells.index)]
    backwards = to_cases.rename(columns={"person": "source", "source": "person"})
    rows = pd.concat([links.assign(how="from "), backwards.assign(how="to ")])
    rows = rows[rows["person"].isin(exposures["person"])].sort_values(
        "chance", ascending=False, kind="stable"
    )
    place = rows.groupby("person").cumcount()
    rows, place = (
        rows[place.to_numpy() < _EXPLAINED_BY].reset_index(drop=True),
        place[place < _EXPLAINED_BY].to_numpy(),
    )
    minutes = (rows["duration_s"] / 60).round(1).astype("str") + " min"
    met = minutes.where(rows["duration_s"] > 0, "same place, later")
    text = (
        rows["how"].astype("str")
        + ids[rows["source"]].astype("str")
        + " (day "
        + rows["day"].astype("str")
        + ", "
        + met
        + ")"
    )
    joined = pd.Series("", exposures["person"], "str")
    for k in range(_EXPLAINED_BY):
        joined += (
            ("; " * (k > 0) + text[place == k])
            .set_axis(rows["person"][place == k])
            .reindex(joined.index, fill_value="")
        )
    return joined.set_axis(exposures.index)


def rank_sources(links: pd.DataFrame, found: Inference) -> pd.DataFrame:
    """Score each undiagnosed person by the cases that they are expected to have infected."""
    cases = found.spells.index
    rows = links[links["person"].isin(cases) & ~links["source"].isin(cases)]
    by_case = rows.groupby(["source", "person"])["chance"].sum().groupby("source")
    table = by_case.agg(score="sum", cases="size").sort_values(
        "score", ascending=False, kind="stable"
    )
    table["p_infected"] = found.p_infected[table.index]
    return table[table["score"] >= 0.01].rename_axis("person").reset_index()


def write_alerts(exposures: pd.DataFrame) -> pd.DataFrame:
    """Return a message for each listed person, in an order that gives nothing away."""
    alerts = exposures[["person", "action"]].sort_values("person", ignore_index=True)
    return alerts.assign(message=alerts["action"].map(MESSAGES).astype("str"))
