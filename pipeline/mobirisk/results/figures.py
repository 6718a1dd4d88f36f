"""A run's figures as matplotlib objects.

Only pictures are stored, so a chart is drawn again from its tables, and can then be changed as any
figure can. The others, which are mostly maps, come as their stored picture.
"""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib.image
import pandas as pd
from matplotlib.figure import Figure

from mobirisk.analysis.generations import with_generations
from mobirisk.engine.store import Store
from mobirisk.engine.tables import read_table
from mobirisk.errors import InputError
from mobirisk.report import charts, curves, outlook, power, readings, situation
from mobirisk.report.figure import PNG_DPI
from mobirisk.results.tables import read_pieces

# The first figure whose name starts with one of these is a run's main result.
_MAIN_RESULTS = (
    "options-admissions",
    "plan",
    "infections",
    "forecast-",
    "level_and_map",
    "comparison",
    "power",
    "calibration",
    "infectious",
    "cases",
)


def stored_pictures(store: Store, record: Mapping[str, Any]) -> dict[str, Path]:
    """Return the PNG file of each of a run's figures, by its name."""
    sources = [store.path(source) for source in record["shown"].values()]
    return {path.stem: path for path in sources if path.suffix == ".png"}


def figure_of(store: Store, records: list[dict[str, Any]], name: str | None) -> Figure:
    """Return the named figure from the first record that has it, or else the main result."""
    names = list(dict.fromkeys(each for one in records for each in stored_pictures(store, one)))
    if not names:
        raise InputError("This run has no figures.\nRun it up to its last stage, the report.")
    name = name or _main_result(list(stored_pictures(store, records[0])) or names)
    if name not in names:
        raise InputError(f'There is no figure "{name}".\nChoose from: {", ".join(names)}.')
    record = next(each for each in records if name in stored_pictures(store, each))
    figure = _Charts(store, record).draw(name) or _picture(stored_pictures(store, record)[name])
    _show_in_notebooks(figure)
    return figure


def _main_result(names: list[str]) -> str:
    in_order = (name for start in _MAIN_RESULTS for name in names if name.startswith(start))
    return next(in_order, names[0])


class _Charts:
    """Draws one run's charts again."""

    def __init__(self, store: Store, record: dict[str, Any]) -> None:
        self._store = store
        self._record = record

    def draw(self, name: str) -> Figure | None:
        """Return a chart, or None if the run's tables do not hold all that it shows."""
        of_one_table: dict[str, tuple[Callable[[pd.DataFrame], Figure], str]] = {
            "curves": (curves.draw_curves, "curves"),
            "infectious": (charts.draw_infectious, "curves"),
            "burden": (charts.draw_burden, "summary"),
            "beds": (charts.draw_beds, "daily"),
            "quarantine": (charts.draw_quarantine, "daily"),
            "rt": (charts.draw_rt, "rt"),
            "generations": (_draw_generations, "transmissions"),
            "level_and_map": (readings.draw_level_and_map, "readings"),
            "power": (power.draw_power, "power"),
        }
        if name in of_one_table:
            draw, table = of_one_table[name]
            return draw(self._table(table)) if table in self._record["tables"] else None
        kind, _, subject = name.partition("-")
        if name == "plan":
            return charts.draw_plan(self._beside("advice", "daily_infections"))
        if kind == "forecast":
            fans = self._beside("trend", "fans")
            return outlook.draw_fan(fans[fans["target"] == subject])
        if "situation" in self._record["tables"]:
            return self._of_fitted_city(name)
        return None

    def _of_fitted_city(self, name: str) -> Figure | None:
        facts = self._record["facts"]["fitted"]
        last_date = pd.Timestamp(facts["last_date"])
        capacity = self._record["settings"]["disease"]["hospital_beds"]
        quantity = name.removeprefix("options-").replace("-", "_")
        if name.startswith("options-"):
            futures = self._beside("advice", "curves")
            advice = self._table("advice")
            return situation.draw_options(futures, quantity, advice, last_date, capacity)
        if name.startswith("fit-"):
            fit = self._beside("situation", "fit")
            return situation.draw_fit(fit, name.removeprefix("fit-"), facts["follows"])
        if quantity in situation.LABELS:
            return situation.draw_quantity(self._table("situation"), quantity, last_date, capacity)
        return None

    def _table(self, name: str) -> pd.DataFrame:
        return pd.concat(read_pieces(self._store, self._record, name), ignore_index=True)

    def _beside(self, public_table: str, name: str) -> pd.DataFrame:
        """Read a table that is stored in the same artifact as a public one."""
        (address,) = self._record["tables"][public_table]
        return read_table(self._store.path(address), name)


def _draw_generations(transmissions: pd.DataFrame) -> Figure:
    numbers, _ = pd.factorize(pd.concat([transmissions["infector"], transmissions["infectee"]]))
    infector, infectee = numbers.reshape(2, -1)
    numbered = transmissions.assign(infector=infector, infectee=infectee)
    times_by_model = {
        str(model): with_generations(rows)["generation_d"].dropna()
        for model, rows in numbered.groupby("model", sort=False)
    }
    return charts.draw_generations(times_by_model)


def _picture(path: Path) -> Figure:
    pixels = matplotlib.image.imread(path)
    height, width, _ = pixels.shape
    figure = Figure(figsize=(width / PNG_DPI, height / PNG_DPI), dpi=PNG_DPI)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(pixels)
    axes.set_axis_off()
    return figure


def _show_in_notebooks(figure: Figure) -> None:
    """Let a notebook show the figure even if pyplot has never been imported."""

    def as_png() -> bytes:
        picture = io.BytesIO()
        figure.savefig(picture, format="png")
        return picture.getvalue()

    figure._repr_png_ = as_png  # type: ignore[attr-defined]
