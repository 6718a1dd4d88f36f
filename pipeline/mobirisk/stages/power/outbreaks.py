"""Epidemics with and without a dangerous place, what each map makes of them, and closing it."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mobirisk.engine.artifact import Artifacts, read_all
from mobirisk.engine.recipe import Job, Recipe
from mobirisk.stages.power.places import Place
from mobirisk.stages.simulation import Simulation

if TYPE_CHECKING:
    from mobirisk.arrays import FloatArray
    from mobirisk.epidemic.windows import Window
    from mobirisk.risk.detection import Alarm, WeeklyCounts

FIRST_CLOSED_DAY = 7
"""No map can name a place before its first week has ended."""


class SetAlarms(Recipe[None]):
    """Writes each map's statistic in some epidemics in which all cells are alike."""

    builder = "power:null_outbreaks"

    simulation: Simulation
    realisations: range

    def build(self, job: Job) -> None:
        import numpy as np

        from mobirisk.risk.detection import MAPS

        weights = np.ones(self.simulation.period.cells + 1)
        seen = [_observe(self.simulation, weights, each)[0] for each in self.realisations]
        excess = {name: np.array([counts.excess(name) for counts in seen]) for name in MAPS}
        job.write_arrays("excess", excess)


class PlantedOutbreaks(Recipe[None]):
    """Writes `outbreaks`, with a row for each realisation and map."""

    builder = "power:planted_outbreaks"

    simulation: Simulation
    place: Place
    factor: float
    realisations: range
    null_outbreaks: Artifacts[None]
    walks_around: Artifacts[None]
    """With the place closed. It is empty if these people's walks cannot be changed."""

    def build(self, job: Job) -> None:
        import numpy as np
        import pandas as pd

        from mobirisk.epidemic.planted import planted_weights
        from mobirisk.risk.detection import MAPS, Alarm

        nulls = [batch.arrays("excess") for batch in self.null_outbreaks]
        alarms = {
            name: Alarm.calibrated(np.concatenate([batch[name] for batch in nulls]))
            for name in MAPS
        }
        cells = self.simulation.period.cells
        weights = planted_weights(cells, self.place.cell, self.place.contact_share, self.factor)
        closed_days = self._closed_days()
        rows = [
            row
            for realisation in self.realisations
            for row in self._follow(realisation, weights, alarms, closed_days)
        ]
        job.write(outbreaks=pd.DataFrame(rows))

    def _closed_days(self) -> dict[int, list["Window"]]:
        """Return each day's windows with the place closed."""
        from mobirisk.epidemic.windows import split_windows

        if not self.walks_around:
            return {}
        period = self.simulation.period
        contacts = read_all(self.walks_around, "contacts")
        day_of_row = contacts["window"].to_numpy() // period.windows_per_day
        return {
            day: split_windows(contacts[day_of_row == day], day=day, per_day=period.windows_per_day)
            for day in period.days[FIRST_CLOSED_DAY:]
        }

    def _follow(
        self,
        realisation: int,
        weights: "FloatArray",
        alarms: dict[str, "Alarm"],
        closed_days: dict[int, list["Window"]],
    ) -> list[dict[str, Any]]:
        """Run one epidemic, and run it again with the place closed once a map has named it."""
        import numpy as np

        counts, infected = _observe(self.simulation, weights, realisation)

        @functools.cache
        def averted_by_closing(first_day: float) -> float:
            if not closed_days:
                return np.nan
            if np.isnan(first_day):
                return 0
            return infected - self._infected(realisation, weights, closed_days, first_day)

        rows = []
        for name, alarm in alarms.items():
            row = self._findings(counts, name, alarm)
            row["averted"] = averted_by_closing(row["day"])
            row["averted_if_known"] = averted_by_closing(FIRST_CLOSED_DAY)
            rows.append({"realisation": realisation, "map": name, "infected": infected} | row)
        return rows

    def _findings(self, counts: "WeeklyCounts", map_name: str, alarm: "Alarm") -> dict[str, Any]:
        """Return the day on which a map first names the place, and what had been seen by then."""
        import numpy as np

        cell = self.place.cell
        is_named = alarm.names(counts.excess(map_name))
        with_map, without_map = counts.forecast_deviances(map_name, is_named)
        findings = {
            "day": np.nan,
            "contacts_there": np.nan,
            "infections_so_far": np.nan,
            "names_another": np.delete(is_named, cell, axis=1).any(),
            "deviance": with_map,
            "deviance_flat": without_map,
        }
        if is_named[:, cell].any():
            weeks = is_named[:, cell].argmax() + 1
            findings["day"] = 7 * weeks
            findings["contacts_there"] = counts.exposures[:weeks, cell].sum()
            findings["infections_so_far"] = counts.infections[:weeks].sum()
        return findings

    def _infected(
        self,
        realisation: int,
        weights: "FloatArray",
        closed_days: dict[int, list["Window"]],
        first_day: float,
    ) -> int:
        """Return how many are infected if the place is closed from some day to the end."""
        simulator = self.simulation.simulator(realisation)
        usual = simulator.contacts
        simulator = replace(
            simulator, contacts=lambda day: closed_days[day] if day >= first_day else usual(day)
        )
        conditions = replace(
            self.simulation.conditions, risk_weights=lambda window, _: (window, weights)
        )
        days = self.simulation.period.days
        _, outputs = simulator.advance(simulator.initial_state(), days, conditions)
        return outputs.summary.infected


def _observe(
    simulation: Simulation, weights: "FloatArray", realisation: int
) -> tuple["WeeklyCounts", int]:
    """Run one epidemic with no closure, and return its counts and the number infected."""
    from mobirisk.epidemic.planted import Surveillance

    period = simulation.period
    surveillance = Surveillance(weights, len(period.days), period.windows_per_day)
    conditions = replace(simulation.conditions, risk_weights=surveillance)
    outputs = replace(simulation, conditions=conditions).run(realisation)
    counts = surveillance.weekly_counts(outputs.transmissions(), period.people)
    return counts, outputs.summary.infected
