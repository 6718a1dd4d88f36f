"""Fit outbreaks whose truth is known, and follow the advice in them.

    python studies/hidden_truth.py FOLDER [--outbreaks N] [--advise]

Each true outbreak is simulated in Helsinki with a lockdown, which the fit is not told of. The fit
gets only the daily admissions. In every second outbreak the disease is also more or less severe
than the fit assumes. With --advise, the lockdown is a weak one, advice is asked for in the middle
of the outbreak, and the true outbreak goes on ten times with and without it.
"""

import argparse
import datetime as dt
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mobirisk
from mobirisk.commands.request import Request
from mobirisk.config.settings.ibm import IbmSettings
from mobirisk.config.settings.policies import Policy
from mobirisk.engine.runner import Runner
from mobirisk.engine.workers import Workers
from mobirisk.epidemic.airborne.spec import AirborneSpec
from mobirisk.epidemic.measures import Measures, in_days
from mobirisk.events import ignore
from mobirisk.stages.baseline import plan_simulation
from mobirisk.stages.simulation import Simulation

START = dt.date(2026, 1, 5)
PEOPLE = 20_000
DAYS = 147
TOWN = {
    "start": str(START),
    "mobility.people": PEOPLE,
    "mobility.pattern_days": 3,
    "population.commuter_share": 0,
    "epidemic.spatial": None,
    "epidemic.first_infected": None,
    "days": None,
}
KINDS = ["home", "office", "school", "shop", "restaurant", "bar", "gym", "worship"]
# No fit has realisations with these numbers.
FIRST_TRUTH = 5_000_000
CONTINUATIONS = 10


def plain_simulation(folder: Path) -> Simulation:
    """Return the town's own outbreak, with 20 first cases."""
    request = Request.of(
        "helsinki-indoors", TOWN | {"days": 2 * DAYS, "epidemic.first_infected": 20}
    )
    with Runner.working_in(folder, Workers(None), ignore) as runner:
        study = request.study(runner.plan())
        return plan_simulation(study.plan, study.scenario, study.city, study.contacts)


def true_outbreak(plain: Simulation, lockdown: Policy, severity: float) -> Simulation:
    """Return the simulation under a lockdown, with its risks of admission and death multiplied."""
    model = plain.model
    assert isinstance(model, AirborneSpec)
    assert model.by_age
    by_age = replace(model.by_age, severity=model.by_age.severity.times(severity))
    return replace(plain, model=replace(model, by_age=by_age)).under([lockdown])


def options_of_fit(admissions: np.ndarray, folder: Path) -> dict[str, Any]:
    """Write the admissions, and return the options that fit them."""
    dates = pd.date_range(START, periods=len(admissions))
    pd.DataFrame({"date": dates, "admissions": admissions}).to_csv(
        folder / "counts.csv", index=False
    )
    counts = {
        "counts.file": folder / "counts.csv",
        "counts.cumulative": False,
        "counts.population": PEOPLE,
    }
    return {"set": TOWN | counts, "output": folder, "workers": 1}


def check_fit(truth: Simulation, number: int, lockdown_day: int, folder: Path) -> dict[str, float]:
    """Hold a fit against the number who were truly infected, and look for the lockdown."""
    outputs = truth[:DAYS].run(FIRST_TRUTH + number)
    found = mobirisk.run(
        "helsinki-indoors", until="baseline", **options_of_fit(outputs.admissions, folder)
    )
    situation = found.situation.set_index("quantity")
    ever = situation.loc["ever_infected"].iloc[DAYS - 1]
    factor = situation.loc["transmission_factor", "median"].to_numpy()
    infected = outputs.summary.infected
    return {
        "admissions": outputs.admissions.sum(),
        "infected": infected,
        "ratio": ever["median"] / infected,
        "covered": ever["low"] <= infected <= ever["high"],
        "factor_before": factor[lockdown_day - 17 : lockdown_day - 3].mean(),
        "factor_after": factor[lockdown_day + 7 : lockdown_day + 35].mean(),
    }


def check_advice(truth: Simulation, number: int, folder: Path) -> dict[str, Any]:
    """Ask for advice on the Monday before half of all infections, and follow it in the truth."""
    so_far = truth.run(FIRST_TRUTH + number).infections.cumsum()
    today = max(int(np.searchsorted(so_far, so_far[-1] / 2)) // 7 * 7, 35)
    simulator = truth.simulator(FIRST_TRUTH + number)
    state, past = simulator.advance(simulator.initial_state(), range(today), truth.conditions)
    options = options_of_fit(past.admissions, folder)
    options["set"] |= {"advice.weeks": 6, "advice.realisations": 20}
    found = mobirisk.advise("helsinki-indoors", budget=3, **options)
    claim = found.advice.set_index("chosen").loc[True]

    advised = tomllib.loads((folder / "advised.toml").read_text(encoding="utf-8"))
    policies = [in_days(Policy(**each), START, "policy") for each in advised.get("policies", [])]
    followed = replace(
        truth.conditions,
        policies=[*truth.conditions.policies, *policies],
        measures=Measures.of(IbmSettings(**advised.get("ibm", {})), START),
    )
    days = range(today, (claim["counted_until"].date() - START).days + 1)
    infections = np.zeros((CONTINUATIONS, 2))
    for continuation in range(CONTINUATIONS):
        future = truth.simulator(2 * FIRST_TRUTH + CONTINUATIONS * number + continuation)
        for side, conditions in enumerate([truth.conditions, followed]):
            infections[continuation, side] = future.advance(state, days, conditions)[
                1
            ].infections.sum()
    averted = infections[:, 0] - infections[:, 1]
    return {
        "today": today,
        "plan": claim["plan"],
        "admissions": past.admissions.sum(),
        "claimed": claim["averted"],
        "averted": averted.mean(),
        "covered": ((claim["averted_low"] <= averted) & (averted <= claim["averted_high"])).mean(),
        "expected_without": found.advice["infections"][0],
        "true_without": infections[:, 0].mean(),
    }


def main() -> None:
    """Print each outbreak's figures, and their summary."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--outbreaks", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the number of the first outbreak")
    parser.add_argument("--advise", action="store_true")
    arguments = parser.parse_args()

    plain = plain_simulation(arguments.folder)
    rows = []
    for number in range(arguments.first, arguments.first + arguments.outbreaks):
        rng = np.random.default_rng(number)
        severity = np.exp(rng.normal(0, 0.3)) if number % 2 else 1.0
        lockdown_day = int(rng.integers(14, 22) if arguments.advise else rng.integers(21, 30))
        share = rng.choice([0.3, 0.4, 0.5] if arguments.advise else [0.5, 0.65, 0.8])
        lockdown = Policy(action="stay_home", kinds=KINDS, share=float(share), start=lockdown_day)
        truth = true_outbreak(plain, lockdown, severity)
        if arguments.advise:
            row = check_advice(truth, number, arguments.folder)
        else:
            row = check_fit(truth, number, lockdown_day, arguments.folder)
        rows.append({"severity": severity, "share": share} | row)
        print(pd.DataFrame(rows).tail(1).round(2).to_string(header=len(rows) == 1), flush=True)

    table = pd.DataFrame(rows)
    print(f"Covered: {table['covered'].mean():.0%}")
    if arguments.advise:
        advised = table[table["plan"] != "none"]
        in_all = advised["averted"].sum() / advised["claimed"].sum()
        quartiles = (advised["averted"] / advised["claimed"]).quantile([0.25, 0.5, 0.75])
        print(f"Averted over claimed, in {len(advised)}: {in_all:.2f} in all")
        print(f"Its quartiles: {quartiles.round(2).tolist()}")
    else:
        errors = (table["ratio"] - 1).abs().groupby(table["severity"] == 1)
        print(
            "Error of the median, by whether the severity is as assumed:",
            errors.describe(),
            sep="\n",
        )
        print((table["factor_after"] / table["factor_before"]).describe())


if __name__ == "__main__":
    main()
