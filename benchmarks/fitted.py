"""A fitted year against a plain run of the same town, and one more night against that year.

The walks are made first, since both need the same ones. Each run has one worker, and ends with its
report.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from measure import Cost, measure

DAYS = 365
TOWN = """
start = 2026-01-05
map.sample = "helsinki"
mobility.people = 10000
indoors.enabled = true
population.commuter_share = 0
epidemic.model = "airborne"
"""
COUNTS = ["counts.file=counts.csv", "counts.cumulative=false", "counts.population=200000"]


def write_counts(folder: Path, days: int) -> None:
    """Write the admissions of two waves, which infect about a third of the people."""
    day = np.arange(DAYS + 1)
    expected = 25 * np.exp(-(((day - 90) / 25) ** 2)) + 15 * np.exp(-(((day - 330) / 60) ** 2))
    admissions = np.random.default_rng(1).poisson(expected)
    table = pd.DataFrame({"date": pd.date_range("2026-01-05", periods=DAYS + 1)})
    table.assign(admissions=admissions)[:days].to_csv(folder / "counts.csv", index=False)


def run(folder: Path, settings: list[str], *options: str) -> Cost:
    """Measure Helsinki under some settings."""
    command = [sys.executable, "-m", "mobirisk", "run", "town.toml", "--workers=1", "--json"]
    sets = [f"--set={each}" for each in settings]
    return measure([*command, *sets, *options], folder)


def main() -> None:
    """Print the costs and their ratios."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "town.toml").write_text(TOWN, encoding="utf-8")
        walks = run(folder, [f"days={DAYS}"], "--until=contacts")
        plain = run(folder, [f"days={DAYS}"])
        write_counts(folder, DAYS)
        year = run(folder, COUNTS)
        write_counts(folder, DAYS + 1)
        night = run(folder, COUNTS)
    for name, cost in {"Walks": walks, "Plain": plain, "Fitted": year, "A night": night}.items():
        print(f"{name}: {cost}; of which simulation {cost.stages.get('baseline', 0):.1f} s")
    whole_plain_s = walks.cpu_s + plain.cpu_s
    whole_year_s = walks.cpu_s + year.cpu_s
    print(f"With the walks, a fitted year takes {whole_year_s / whole_plain_s:.2f} plain ones,")
    print(f"and a night {night.cpu_s / whole_year_s:.2f} of the fitted year.")
    print(f"Without them: {year.cpu_s / plain.cpu_s:.2f} and {night.cpu_s / year.cpu_s:.2f}.")


if __name__ == "__main__":
    main()
