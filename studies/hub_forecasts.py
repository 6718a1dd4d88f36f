"""Score `mobirisk.forecast` against forecast hubs' real-time ensembles.

    python studies/hub_forecasts.py FOLDER [--pretrained]

FOLDER has a folder for each place, with `forecasts.csv` (the hub's `ensemble` and `baseline`),
`truth_as_known.csv` and `truth_final.csv`. Each forecast is made from the series as it stood on its
date. The interval of the mean comes from resampling blocks of eight dates.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mobirisk
from mobirisk.surveillance.scoring import weighted_interval_score

# The method's constants were chosen on these, and on series that are in no hub.
CHOSEN_ON = ("washington_flu", "liechtenstein")
KEYS = ["origin", "target", "target_end_date"]
BLOCK_DATES = 8


def own_forecasts(known: pd.DataFrame, *, pretrained: bool) -> pd.DataFrame:
    """Forecast from each origin's version, with a column for each level."""
    forecasts = []
    for origin, rows in known.groupby("origin"):
        # One hub gives two values for the week of New Year.
        version = rows.drop_duplicates(["target", "week_end"], keep="last")
        counts = version[["week_end", "target", "value"]]
        found = mobirisk.forecast(counts, pretrained=pretrained, set={"counts.cumulative": False})
        found = found[found["horizon"] >= 0].assign(origin=origin)
        if version["target"].nunique() == 1:
            found["target"] = version["target"].iloc[0]
        found["target_end_date"] = found["target_end_date"].astype("str")
        forecasts.append(found.pivot(index=KEYS, columns="output_type_id", values="value"))
    return pd.concat(forecasts)


def scores(folder: Path, *, pretrained: bool) -> pd.DataFrame:
    """Score the forecasts that all three sides made, on the levels that the hub has."""
    hub = pd.read_csv(folder / "forecasts.csv")
    known = pd.read_csv(folder / "truth_as_known.csv")
    # A version that lacks its last week would be forecast further ahead than the hub's.
    first_week = pd.to_datetime(hub.groupby("origin")["target_end_date"].min())
    last_known = pd.to_datetime(known.groupby("origin")["week_end"].max())
    is_whole = (first_week - last_known).dt.days <= 7
    known = known[known["origin"].map(is_whole)]

    columns = [name for name in hub if name.startswith("q")]
    levels = np.array([float(name[1:]) for name in columns])
    sides = {model: rows.set_index(KEYS)[columns] for model, rows in hub.groupby("model")}
    sides["ours"] = own_forecasts(known, pretrained=pretrained)[levels]
    shared = pd.concat(sides, axis=1, join="inner").dropna()
    final = pd.read_csv(folder / "truth_final.csv").set_index(["target", "week_end"])["value"]
    truth = final.reindex(shared.index.droplevel("origin")).to_numpy()

    table = pd.DataFrame(index=shared.index)
    for side in sides:
        table[side] = weighted_interval_score(shared[side].to_numpy(), truth, levels)
    ours = shared["ours"]
    table["covered_50"] = (ours[0.25] <= truth) & (truth <= ours[0.75])
    table["covered_95"] = (ours[0.025] <= truth) & (truth <= ours[0.975])
    return table[truth >= 0].reset_index().assign(place=folder.name)


def resampled_ratios(rows: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Return our relative WIS on 1,000 resamples of one set's dates."""
    by_date = rows.groupby("origin")[["ours", "baseline"]].sum().to_numpy()
    starts = rng.integers(len(by_date), size=(1000, len(by_date) // BLOCK_DATES, 1))
    drawn = by_date[(starts + np.arange(BLOCK_DATES)) % len(by_date)].sum(axis=(1, 2))
    return drawn[:, 0] / drawn[:, 1]


def main() -> None:
    """Print each set's figures, and their means."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pretrained", action="store_true")
    arguments = parser.parse_args()

    started_s = time.perf_counter()
    places = sorted(path.parent for path in arguments.folder.glob("*/forecasts.csv"))
    table = pd.concat(scores(place, pretrained=arguments.pretrained) for place in places)
    sets = table.groupby(["place", "target"])
    sums = sets[["ours", "ensemble", "baseline"]].sum()
    figures = sums[["ours", "ensemble"]].div(sums["baseline"], axis=0)
    figures = figures.join(sets[["covered_50", "covered_95"]].mean())
    print(figures.round(3).to_string())

    rng = np.random.default_rng(1)
    resamples = np.log([resampled_ratios(rows, rng) for _, rows in sets])
    is_chosen_on = figures.index.get_level_values("place").isin(CHOSEN_ON)
    groups = {"all": slice(None), "chosen on": is_chosen_on, "kept back": ~is_chosen_on}
    for name, is_in in groups.items():
        ours, ensemble = np.exp(np.log(figures[["ours", "ensemble"]][is_in]).mean())
        low, high = np.exp(np.quantile(resamples[is_in].mean(axis=0), [0.025, 0.975]))
        in_50, in_95 = figures[["covered_50", "covered_95"]][is_in].mean()
        print(
            f"{name}: {ours:.3f} ({low:.2f} to {high:.2f}), ensembles {ensemble:.3f}; "
            f"covered {in_50:.1%} and {in_95:.1%}"
        )
    print(f"{time.perf_counter() - started_s:.0f} s")


if __name__ == "__main__":
    main()
