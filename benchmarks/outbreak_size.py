"""How the cost of a simulation follows the size of its outbreak. All times are CPU time.

`peer` sets one more realisation of `uk-town` beside one more run of epiworldpy's network SEIR, in
a large outbreak and a small one. epiworldpy is no dependency: install version 0.17 in an
environment of its own, and pass its Python. `quiet` sets a day of the airborne model on which
nobody is infected beside a day at the peak. FOLDER keeps the towns, and may be used again.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from mobirisk.stages.simulation import Simulation

PEOPLE = 100_000
DAYS = 150
INDEX_CASES = 10
# The two sides take turns, because the speed of a shared machine drifts.
ROUNDS = 3
DAYS_AROUND_PEAK = 10
QUIET_DAYS = 100


class Outbreak(NamedTuple):
    """The rates that give both sides a like attack rate."""

    infectious_rate: float
    peer_transmission_rate: float
    realisations: int


OUTBREAKS = {
    "large": Outbreak(infectious_rate=2.5, peer_transmission_rate=0.0205, realisations=5),
    "small": Outbreak(infectious_rate=1.28, peer_transmission_rate=0.0135, realisations=30),
}


class Trial(NamedTuple):
    """The means of some realisations."""

    seconds: float
    infected: float


def timed(realise: Callable[[int], int], realisations: int) -> Trial:
    """Time some realisations, after one that compiles and builds. Each returns its infected."""
    realise(0)
    started = time.process_time()
    infected = [realise(number) for number in range(1, realisations + 1)]
    seconds = time.process_time() - started
    return Trial(seconds / realisations, statistics.mean(infected))


def planned(scenario: str, folder: Path, settings: dict[str, Any]) -> "Simulation":
    """Make a scenario's town and contacts, and return its baseline simulation."""
    from mobirisk.commands.request import Request
    from mobirisk.engine.runner import Runner
    from mobirisk.engine.workers import Workers
    from mobirisk.events import ignore
    from mobirisk.stages.baseline import plan_simulation

    with Runner.working_in(folder / scenario, Workers(), ignore) as runner:
        study = Request.of(scenario, settings).study(runner.plan())
        city = study.city
        contacts = study.contacts
        with study.plan.stage("baseline"):
            return plan_simulation(study.plan, study.scenario, city, contacts)


def ours(simulation: "Simulation", realisations: int) -> Trial:
    """Time the realisation's model, its days and its tables."""

    def realise(number: int) -> int:
        outputs = simulation.run(number)
        outputs.tables(simulation.tables(last=True))
        return outputs.summary.infected

    return timed(realise, realisations)


def epiworld(outbreak: Outbreak) -> Trial:
    """Time the peer's run alone, which records its history but makes no table of it."""
    from epiworldpy.epimodels import ModelSEIR  # type: ignore[import-not-found]

    model = ModelSEIR(
        name="covid",
        prevalence=INDEX_CASES / PEOPLE,
        transmission_rate=outbreak.peer_transmission_rate,
        incubation_days=4,
        recovery_rate=1 / 6,
    )
    model.agents_smallworld(n=PEOPLE, k=12, d=False, p=0.1)
    model.verbose_off()

    def realise(number: int) -> int:
        model.run(DAYS, number)
        susceptible = model.get_db().get_today_total()["counts"][0]
        return PEOPLE - int(susceptible)

    return timed(realise, outbreak.realisations)


def beside_peer(folder: Path, python: str) -> None:
    """Print each side's quickest round, in both outbreaks."""
    for name, outbreak in OUTBREAKS.items():
        simulation = planned("uk-town", folder, {"ibm.infectious_rate": outbreak.infectious_rate})
        own_trials = []
        peer_trials = []
        for _ in range(ROUNDS):
            own_trials.append(ours(simulation, outbreak.realisations))
            printed = subprocess.check_output([python, __file__, "--trial", name])
            peer_trials.append(Trial(*json.loads(printed)))
        own = min(own_trials)
        peer = min(peer_trials)
        for side, trial in (("mobirisk", own), ("epiworldpy", peer)):
            attack_rate = trial.infected / PEOPLE
            print(f"{name}, {side}: {1000 * trial.seconds:.1f} ms, {attack_rate:.2%} infected")
        print(f"{name}: {peer.seconds / own.seconds:.2f} times as fast", flush=True)


def quiet_beside_peak(folder: Path, people: int) -> None:
    """Print the cost of a day without any infection, and of one at the peak."""
    simulation = planned("helsinki-indoors", folder, {"mobility.people": people})
    conditions = simulation.conditions
    peak_day = simulation.run(0).summary.peak_day

    def day_s(simulator: Any, days: range) -> float:
        """Return a day's mean cost, with its share of the cost of the call to `advance`."""
        state, _ = simulator.advance(simulator.initial_state(), range(days.start), conditions)
        times = []
        for _ in range(2 * ROUNDS):
            started = time.process_time()
            simulator.advance(state, days, conditions)
            times.append(time.process_time() - started)
        return min(times) / len(days)

    first_day = peak_day - DAYS_AROUND_PEAK // 2
    peak_s = day_s(simulation.simulator(0), range(first_day, first_day + DAYS_AROUND_PEAK))
    without_cases = simulation.simulator(0)
    without_cases.model.index_cases = without_cases.model.index_cases[:0]
    quiet_s = day_s(without_cases, range(1, 1 + QUIET_DAYS))
    print(f"A day at the peak, around day {peak_day}: {1000 * peak_s:.3f} ms")
    print(f"A day with nobody infected: {1000 * quiet_s:.3f} ms, or 1/{peak_s / quiet_s:.1f}")


def main() -> None:
    """Run one benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["peer", "quiet"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("python", nargs="?", help="for `peer`: an interpreter that has epiworldpy")
    parser.add_argument("--people", type=int, default=10_000, help="for `quiet`")
    given = parser.parse_args()
    if given.benchmark == "quiet":
        quiet_beside_peak(given.folder, given.people)
    elif given.python:
        beside_peer(given.folder, given.python)
    else:
        parser.error("Pass the Python of an environment that has epiworldpy.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--trial"]:
        print(json.dumps(epiworld(OUTBREAKS[sys.argv[2]])))
    else:
        main()
