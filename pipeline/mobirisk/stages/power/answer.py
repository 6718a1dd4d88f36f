"""The table `power`, its figure, and the answer in words."""

from collections.abc import Mapping

from mobirisk.engine.artifact import Artifact, Artifacts, read_all
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.frozen import Frozen
from mobirisk.stages.power.places import Place, Places, trips_cancelled_a_day

FACTORS = (1.0, 2.0, 5.0, 10.0, 20.0)
"""How many times more dangerous a place is made. With the first, nothing is planted."""


def outbreaks_role(place: Place, factor: float) -> str:
    """Return a key of `Answer.outbreaks`."""
    return f"{place.size} {factor:g}"


class Answered(Frozen):
    """Whether a risk map can help, as sentences."""

    headline: list[str]


class Answer(Recipe[Answered]):
    """Sums up the epidemics. `walks_around` is by the place's size."""

    builder = "power:answer"

    people: int
    places: Artifact[Places]
    outbreaks: Mapping[str, Artifacts[None]]
    walks_around: Mapping[str, Artifacts[None]]

    def build(self, job: Job) -> Answered:
        import pandas as pd

        from mobirisk.analysis.power import answer_sentences, power_table
        from mobirisk.report.figure import save_figure
        from mobirisk.report.power import draw_power

        tables = []
        for place in self.places.facts.places:
            walks_around = self.walks_around[place.size]
            trips = trips_cancelled_a_day(walks_around) if walks_around else float("nan")
            for factor in FACTORS:
                rows = read_all(self.outbreaks[outbreaks_role(place, factor)], "outbreaks")
                tables.append(rows.assign(**vars(place), factor=factor, trips_cancelled=trips))
        power = power_table(pd.concat(tables, ignore_index=True))
        job.write(power=power)
        save_figure(draw_power(power), job.folder / "power")
        return Answered(answer_sentences(power, self.people, self.places.facts.contacts_per_day))
