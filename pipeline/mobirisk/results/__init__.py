"""The results of one run, read from its folder on demand."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mobirisk.engine.store import Store
from mobirisk.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    from matplotlib.figure import Figure


class Results:
    """A run's tables, as `results.table("curves")` or `results.curves`."""

    def __init__(self, store: Store, records: list[dict[str, Any]]) -> None:
        self._store = store
        self._records = records
        self._record = records[0]
        # Where several records have a table, it is that of the first.
        self._record_of_table: dict[str, dict[str, Any]] = {}
        for record in records:
            for name in record["tables"]:
                self._record_of_table.setdefault(name, record)

    @classmethod
    def open(cls, folder: Path) -> Results:
        """Open the last run in a result folder, with the tables of its last analyses."""
        from mobirisk.engine.result_folder import open_store
        from mobirisk.engine.runs import current_records

        store = open_store(folder)
        records = current_records(store)
        if not records:
            raise InputError(
                f"{folder} has no record of a finished run.\n"
                "Run the scenario again; it resumes from what is there."
            )
        return cls(store, records)

    @property
    def folder(self) -> Path:
        """The result folder."""
        return self._store.root

    @property
    def tables(self) -> list[str]:
        """The names of the tables that this run has."""
        return list(self._record_of_table)

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario as it was run, with its defaults."""
        return self._record["settings"]

    @property
    def facts(self) -> dict[str, Any]:
        """The headline numbers, by stage."""
        return self._record["facts"]

    @property
    def headline(self) -> list[str]:
        """The headline numbers in words."""
        return self._record["headline"]

    @property
    def notes(self) -> list[str]:
        """Warnings about the inputs, and whatever was dropped."""
        return self._record["notes"]

    @property
    def files(self) -> list[Path]:
        """The report and the figures."""
        return [self.folder / name for name in self._record["shown"]]

    @property
    def figures(self) -> list[str]:
        """The names of the figures, for `plot`."""
        files = [Path(source) for each in self._records for source in each["shown"].values()]
        return list(dict.fromkeys(file.stem for file in files if file.suffix == ".png"))

    def pieces(self, name: str) -> Iterator[pd.DataFrame]:
        """Yield a table in parts, for one that is too large to hold at once.

        Parameters
        ----------
        name
            The table's name, from `tables`.

        Returns
        -------
        iterator of DataFrame
            A part for each day or few weeks.

        Raises
        ------
        InputError
            If there is no such table, or a stored file is damaged.

        Examples
        --------
        >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
        >>> len(list(results.pieces("contacts")))
        8
        """
        from mobirisk.results.tables import read_pieces

        if name not in self.tables:
            raise InputError(
                f'The last run in {self.folder} has no table "{name}".\n'
                f"It has: {', '.join(self.tables)}."
            )
        return read_pieces(self._store, self._record_of_table[name], name)

    def table(self, name: str) -> pd.DataFrame:
        """Return a whole table.

        Parameters
        ----------
        name
            The table's name, from `tables`.

        Returns
        -------
        DataFrame
            A GeoDataFrame if it has shapes.

        Raises
        ------
        InputError
            If there is no such table, or a stored file is damaged.

        Examples
        --------
        >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
        >>> len(results.table("cells"))
        9
        """
        import pandas as pd

        return pd.concat(self.pieces(name), ignore_index=True)

    def export(self, name: str, file: str | os.PathLike[str]) -> Path:
        """Write a table to a file.

        Parameters
        ----------
        name
            The table's name, from `tables`.
        file
            A .csv or .parquet file, or for a table of places a .geojson or .gpkg.

        Returns
        -------
        Path
            The file.

        Raises
        ------
        InputError
            If there is no such table, or the file cannot be written.

        Examples
        --------
        >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
        >>> results.export("cells", "cells.gpkg").name
        'cells.gpkg'
        """
        from mobirisk.results.exporting import export_table

        return export_table(self._of_table(name), name, Path(file))

    def geo(self, name: str) -> gpd.GeoDataFrame:
        """Return a table of places with their shapes.

        Parameters
        ----------
        name
            A table with cells, areas, venues or positions, such as "hot_spots" or "venue_risk".

        Returns
        -------
        GeoDataFrame
            In the study's coordinate system. A row that is at no one place has no shape.

        Raises
        ------
        InputError
            If there is no such table, or it has no places with shapes.

        Examples
        --------
        >>> results = mobirisk.run("town", output="out", workers=1, until="baseline")
        >>> results.geo("cell_windows").crs.to_epsg()
        32630
        """
        from mobirisk.results.places import with_shapes

        return with_shapes(self._of_table(name), name)

    def plot(self, name: str | None = None) -> Figure:
        """Return the figure of the main result, or any other of the run's figures.

        Parameters
        ----------
        name
            The figure's name, from `figures`.

        Returns
        -------
        Figure
            A new matplotlib figure. A chart's axes can be changed, whereas a map is a picture.

        Raises
        ------
        InputError
            If there is no such figure.

        Examples
        --------
        >>> results = mobirisk.run("town", output="out", workers=1)
        >>> results.plot().axes[0].get_ylabel()
        'Infectious people'
        """
        from mobirisk.results.figures import figure_of

        return figure_of(self._store, self._records, name)

    def _of_table(self, name: str) -> Results:
        """Return the results of the one run or analysis that made a table.

        An analysis may have had another grid than the run, so its own cells go with its tables.
        """
        if name not in self._record_of_table:
            return self
        return Results(self._store, [self._record_of_table[name]])

    def _repr_html_(self) -> str:
        from mobirisk.notebook import summary_html

        names = {"Tables": self.tables, "Figures": self.figures}
        return summary_html(self.headline, self.notes, names)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self.tables:
            raise AttributeError(f"this run has no table {name!r}")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return "\n".join([f"Results in {self.folder}", *self.headline])
