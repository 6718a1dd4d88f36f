"""Fit three real places from `init`, and print what was not fitted beside what was counted.

    python studies/real_places.py DATA FOLDER PLACE [--forecasts]

DATA has the folders new_york, liechtenstein and porto_alegre. With --forecasts, the place is also
fitted as it stood on past dates, and its next four weeks are scored beside the statistical
forecast.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import nbinom

import mobirisk
from mobirisk.diseases import DISEASES
from mobirisk.surveillance.scoring import weighted_interval_score

SURVEY_DATES = {
    "staten_island": ["2020-04-10"],
    "liechtenstein": [],
    "porto_alegre": ["2020-04-01", "2020-05-01", "2020-08-22", "2021-01-23", "2021-03-27"],
}
"""About two weeks before each antibody survey, since antibodies take that long."""
ORIGINS = {
    "staten_island": pd.date_range("2020-04-11", "2021-05-01", freq="28D"),
    "liechtenstein": pd.date_range("2020-10-24", "2021-05-08", freq="28D"),
}
"""Porto Alegre's admissions are dated by onset, and its newest weeks are far from whole."""
# `situation` gives the median and the 95% interval, so both sides are scored on these.
LEVELS = np.array([0.025, 0.5, 0.975])
AGE_EDGES = [0, 5, 13, 18, 25, 35, 45, 55, 65, 75, 200]
"""Those of New York's rates."""


def inputs(place: str, data: Path) -> dict[str, Any]:
    """Return the arguments of `init`."""
    if place == "staten_island":
        folder = data / "new_york"
        return {
            "map": folder / "staten_island_streets.geojson",
            "population": folder / "staten_island_areas.geojson",
            "counts": [folder / "staten_island_daily.csv", folder / "weekly_cases.csv"],
            "set": {"activity.file": folder / "mobility_google.csv"},
        }
    folder = data / place
    if place == "liechtenstein":
        return {
            "map": folder / "liechtenstein.osm.pbf",
            "population": folder / "areas.geojson",
            "counts": folder / "daily.csv",
        }
    return {
        "map": folder / "porto_alegre.osm.pbf",
        "population": folder / "population.csv",
        "counts": folder / "weekly_admissions_as_known.csv",
        "set": {"counts.population": 1_465_000},
    }


def print_checks(found: mobirisk.Results, place: str) -> None:
    """Print the fit, the deaths, the ages, and the share infected at each antibody survey."""
    figures = found.facts["fitted"]
    print(json.dumps(figures, indent=1))
    ever = found.situation.query("quantity == 'ever_infected'").set_index("date")
    dates = pd.to_datetime([*SURVEY_DATES[place], figures["last_date"]])
    percent = 100 * ever.loc[dates, ["median", "low", "high"]] / figures["population"]
    print("Ever infected, in %:", percent.round(2), sep="\n")

    people = found.people.query("resident")
    band = pd.cut(people["age"], AGE_EDGES, right=False)
    infections = found.transmissions["infectee"].value_counts().reindex(people.index, fill_value=0)
    risk = people["age"].map(DISEASES["covid-19"].severity.admissions_per_infection.at)
    admissions = infections * risk
    by_age = admissions.groupby(band, observed=True).mean() / admissions.mean()
    per_100k = 1e5 * figures["totals"]["admissions"]["fitted"] / figures["population"]
    print("Admissions for each 100,000 of an age:", (per_100k * by_age).round(), sep="\n")


def weekly_admissions(found: mobirisk.Results, week_ends: pd.Series) -> np.ndarray:
    """Return the fitted city's quantiles of some weeks' counts.

    `situation` has expected admissions, whereas a count is also noisy. So a week's range is taken
    as a gamma distribution of the mean of a Poisson count.
    """
    daily = found.situation.query("quantity == 'admissions'").set_index("date")
    weekly = daily[["low", "median", "high"]].rolling(7).sum().loc[week_ends].clip(lower=1e-3)
    log_sd = np.log(weekly["high"] / weekly["median"]).to_numpy() / 1.96
    shape = 1 / np.maximum(log_sd, 0.01) ** 2
    mean = weekly["median"].to_numpy()
    return nbinom.ppf(LEVELS, shape[:, None], (shape / (shape + mean))[:, None])


def score_forecasts(scenario: Path, found: mobirisk.Results, place: str) -> None:
    """Print both sides' scores for the four weeks after each origin."""
    final = found.trend.query("target == 'admissions' and location == 'all'").set_index("date")
    final_weeks = final["reported"].rolling("7D").sum()
    rows = []
    for origin in ORIGINS[place]:
        then = mobirisk.run(
            scenario,
            set={"days": (origin - found.situation["date"].min()).days + 1},
            output=found.folder,
            until="baseline",
            record=False,
            workers=1,
        )
        assert then.facts["fitted"]["last_date"] == str(origin.date())
        predicted = then.predictions.query("target == 'admissions' and location == 'all'")
        last_simulated = then.situation["date"].max()
        predicted = predicted[predicted["horizon"] >= 0]
        predicted = predicted[predicted["target_end_date"] <= last_simulated]
        quantiles = predicted.pivot(
            index="target_end_date", columns="output_type_id", values="value"
        )
        week_ends = pd.Series(quantiles.index)
        truth = final_weeks[week_ends].to_numpy()
        sides = {"statistical": quantiles[LEVELS].to_numpy()}
        sides["fitted"] = weekly_admissions(then, week_ends)
        scores = {
            side: weighted_interval_score(values, truth, LEVELS).sum()
            for side, values in sides.items()
        }
        rows.append({"origin": origin.date(), "weeks": len(truth)} | scores)
        print(rows[-1], flush=True)
    table = pd.DataFrame(rows)
    ratio = table["fitted"].sum() / table["statistical"].sum()
    print(f"The fitted city's score is {ratio:.2f} of the statistical forecast's.")


def main() -> None:
    """Set one place up, run it, and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("place", choices=list(SURVEY_DATES))
    parser.add_argument("--forecasts", action="store_true")
    arguments = parser.parse_args()

    scenario = arguments.folder / "scenario.toml"
    if not scenario.exists():
        mobirisk.init(arguments.folder, indoors=True, **inputs(arguments.place, arguments.data))
    found = mobirisk.run(scenario, output=arguments.folder / "out", workers=1)
    print_checks(found, arguments.place)
    if arguments.forecasts and arguments.place in ORIGINS:
        score_forecasts(scenario, found, arguments.place)


if __name__ == "__main__":
    main()
