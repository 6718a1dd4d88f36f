"""`power`, which says whether a risk map can help in a city.

A place is made truly more dangerous, and two maps look for it each week. Once one names it, the
place is closed. The alarms are set on epidemics of their own, so false ones are counted on fresh
random numbers.
"""

from collections.abc import Iterator

from mobirisk.commands.request import Request
from mobirisk.commands.run import save
from mobirisk.engine.artifact import Artifacts
from mobirisk.engine.runner import Runner
from mobirisk.errors import InputError
from mobirisk.results import Results
from mobirisk.stages.baseline import plan_simulation
from mobirisk.stages.closures import Streets
from mobirisk.stages.power.answer import FACTORS, Answer, outbreaks_role
from mobirisk.stages.power.outbreaks import FIRST_CLOSED_DAY, PlantedOutbreaks, SetAlarms
from mobirisk.stages.power.places import ChoosePlaces, Place, WalkAround
from mobirisk.stages.simulation import Simulation
from mobirisk.stages.study import Study

_OUTBREAK_RANGE = (5, 10_000)
_OUTBREAKS_PER_TASK = 25
_DAYS_PER_TASK = 25
# No other epidemics have these numbers. A 5% threshold takes at least 19 of them.
_FIRST_NULL_OUTBREAK = 3_000_000
_FEWEST_NULL_OUTBREAKS = 19


def power_of_maps(request: Request, runner: Runner, outbreaks: int) -> Results:
    """Plant dangerous places, and say when a map finds them and whether closing them pays."""
    fewest, most = _OUTBREAK_RANGE
    if not fewest <= outbreaks <= most:
        raise InputError(f"--outbreaks {outbreaks} is not possible.\nGive {fewest} to {most:,}.")
    plan = runner.plan()
    study = request.study(plan)
    _check(study)
    contacts = study.contacts
    with plan.stage("baseline"):
        simulation = plan_simulation(plan, study.scenario, study.city, contacts)
    plan.keep_only_artifacts()

    with plan.stage("power"):
        chosen = plan.get("power/places", ChoosePlaces(simulation.period))
        places = chosen.facts.places
        if not places:
            raise InputError("No contact lies in any cell.\nCheck the grid, or add more people.")
        nulls = _plan_null_outbreaks(study, simulation, outbreaks)
        walks_around = {place.size: _plan_walks_around(study, place) for place in places}
        planted = {}
        for place in places:
            for factor in FACTORS:
                recipes = [
                    PlantedOutbreaks(
                        simulation, place, factor, batch, nulls, walks_around[place.size]
                    )
                    for batch in _batches(range(outbreaks), _OUTBREAKS_PER_TASK)
                ]
                planted[outbreaks_role(place, factor)] = [
                    plan.add("power/outbreaks", recipe) for recipe in recipes
                ]
        recipe = Answer(study.city.people, chosen, planted, walks_around)
        answer = plan.add("power/answer", recipe, "power")
    plan.headline += answer.facts.headline
    return save(runner, study, "power")


def _check(study: Study) -> None:
    if study.scenario.epidemic.model != "traced_sir":
        raise InputError(
            'power needs the model "traced_sir".\nTry helsinki, or `mobirisk init DIR --map FILE`.'
        )
    if not study.city.cells:
        raise InputError("power needs places, and these contacts have none.\nAdd a place column.")
    if study.city.days <= FIRST_CLOSED_DAY:
        raise InputError(
            f"power looks at the map once a week, and the study has {study.city.days} days.\n"
            f"Set days to more than {FIRST_CLOSED_DAY}."
        )


def _plan_null_outbreaks(study: Study, simulation: Simulation, outbreaks: int) -> Artifacts[None]:
    count = max(2 * outbreaks, _FEWEST_NULL_OUTBREAKS)
    numbers = range(_FIRST_NULL_OUTBREAK, _FIRST_NULL_OUTBREAK + count)
    return [
        study.plan.add("power/null-outbreaks", SetAlarms(simulation, batch))
        for batch in _batches(numbers, _OUTBREAKS_PER_TASK)
    ]


def _plan_walks_around(study: Study, place: Place) -> Artifacts[None]:
    """Ask for the days with a place closed, if every day of the study is walked by SUMO."""
    scenario = study.scenario
    if scenario.recording or scenario.indoors.enabled or scenario.mobility.pattern_days:
        study.plan.note("No place is closed, since these people's days cannot be walked again.")
        return []
    streets = Streets.of(scenario, study.city, study.trajectories)
    return [
        study.plan.add("power/walks-around", WalkAround(scenario.seed, streets, place.cell, days))
        for days in _batches(range(FIRST_CLOSED_DAY, study.city.days), _DAYS_PER_TASK)
    ]


def _batches(numbers: range, size: int) -> Iterator[range]:
    for start in range(0, len(numbers), size):
        yield numbers[start : start + size]
