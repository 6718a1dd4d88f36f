"""Which of a table's numbers are its cases, admissions and deaths, or a rate.

A table has either a column for each target, or one column of numbers beside one that names each
row's target. A name that leaves doubt is never taken unasked: "hospitalised" may be the patients
in beds as well as the new admissions.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from mobirisk.errors import UndecidedError
from mobirisk.io.population.columns import SUBGROUP_WORDS
from mobirisk.io.surveillance.count_columns import COUNT_NAMES, holds_numbers, is_label
from mobirisk.io.tabular.names import normalise, words
from mobirisk.io.tabular.table import Table

_TARGETS = ("cases", "admissions", "deaths", "value")
_OUTCOMES = ("admissions", "deaths")
_LABEL_COLUMNS = {
    "target",
    "targetvariable",
    "metric",
    "indicator",
    "measure",
    "signal",
    "variable",
}
# Such a column may name each row's target, or just as well a strain or a kind of test.
_KIND_COLUMNS = {"type", "typ", "tipo", "kind", "category", "casetype"}
_PLAIN_NUMBERS = {"value", "observation", "valor", "wert", "valeur", "valore"}
_SAYS_RATE = (
    "rate", "percent", "pct", "prop", "share", "per", "incidence", "inziden", "tasa", "taux",
    "tasso", "100k", "avg", "average", "mean", "concentration",
)  # fmt: skip
_PER_PERIOD = re.compile(r"(?i)per[ _]?(day|week|month)")
_SAYS_DEATHS = (
    "death", "died", "fatalit", "todesf", "tote", "fallecid", "defunc", "muerte", "obito", "deced",
    "deces", "overled",
)  # fmt: skip
_SAYS_ADMISSIONS = (
    "admission", "admitted", "hospitalisation", "hospitalization", "hospitalisierung",
    "hospitalizacion", "ingres", "internac", "ziekenhuisopname",
)  # fmt: skip
_SAYS_CASES = ("case", "caso", "casi", "falle", "confirm")
# Such a column holds a stock, or only a part.
_SAYS_OTHER = (
    "icu", "intensive", "current", "occup", "bed", "probable", "suspect", "active", "test",
    "excess", "vacc",
)  # fmt: skip
_SAYS_NEW = {"new", "daily", "weekly", "inc", "incident", "count", "nuevos", "novos", "neue"}
_SAYS_TOTAL = ("cum", "ncum", "total", "acum")


def target_named(name: str) -> str | None:
    """Return the target that a column's name or a row's label plainly stands for."""
    said = words(_PER_PERIOD.sub(" ", name))

    def says(beginnings: tuple[str, ...]) -> bool:
        return any(word.startswith(beginnings) for word in said)

    if says(_SAYS_RATE) or "%" in name:
        return "value"
    has_age = any(word.isdecimal() and word != "19" for word in said)
    if says(_SAYS_OTHER) or has_age or SUBGROUP_WORDS.intersection(said):
        return None
    if says(_SAYS_DEATHS):
        return "deaths"
    if says(_SAYS_ADMISSIONS) or (says(("hosp",)) and _SAYS_NEW.intersection(said)):
        return "admissions"
    if says(("hosp",)):
        return None
    return "cases" if says(_SAYS_CASES) or normalise(name) in COUNT_NAMES else None


def split_by_target(
    table: Table, *, has_layer: bool
) -> tuple[dict[str, Table], dict[str, str | int]]:
    """Return a table for each target, whose role "count" has its numbers, and the columns taken.

    With a layer of areas, whole numbers under the name "value" are cases, and otherwise a rate.
    """
    named = table.settings.columns
    label_column = _label_column(table)
    if label_column is not None:
        return _split_rows(table, label_column)

    positions = {target: table.positions[target] for target in _TARGETS if target in table}
    columns = {target: table.reference(target) for target in positions}
    if "count" in table:
        target = _target_of_count(table, has_layer=has_layer)
        positions.setdefault(target, table.positions["count"])
        columns["value" if target == "value" else "count"] = table.reference("count")
    # In a lengthened table, a column of deaths would count again for every date or area.
    if not named.keys() & {"count", *_TARGETS} and not table.sheet.is_lengthened:
        found = dict(_further_targets(table, set(positions)))
        positions |= found
        columns |= {target: table.header[position] for target, position in found.items()}
    if not positions:
        # The rows may be single cases, which the reader of counts will find out.
        return {"cases": table}, {}
    table.used_without_role.update(positions.values())
    in_order = [target for target in _TARGETS if target in positions]
    return {target: _with_counts(table, positions[target]) for target in in_order}, columns


def _with_counts(table: Table, position: int) -> Table:
    """Return a table of its own, which shares the notes and the record of the columns in use."""
    return replace(table, positions=table.positions | {"count": position})


def _target_of_count(table: Table, *, has_layer: bool) -> str:
    """Tell what the column that was taken as the count holds. It is cases unless it says so."""
    for column, label in table.settings.model_dump().get("only", {}).items():
        target = target_named(label)
        if normalise(column) in _LABEL_COLUMNS | _KIND_COLUMNS and target in _OUTCOMES:
            return target
    name = table.name("count")
    if normalise(name) in _PLAIN_NUMBERS and "count" not in table.settings.columns:
        is_whole = not table["count"].str.contains(r"[.,]\d*[1-9]").any()
        return "cases" if is_whole and has_layer else "value"
    target = target_named(name)
    return target if target in _OUTCOMES else "cases"


def _further_targets(table: Table, taken: set[str]) -> Iterator[tuple[str, int]]:
    """Find admissions and deaths among the other columns, or else the one column of a rate."""
    numbers = {
        position: name
        for position, name in table.unused_columns().items()
        if holds_numbers(table.rows[position]) and (table.rows[position] != "").any()
    }
    # In a list of people, such a column says yes or no of each.
    if "person" in table or (not taken and not _has_a_number_above_1(table, numbers)):
        numbers = {at: name for at, name in numbers.items() if target_named(name) == "value"}
    is_found = bool(taken)
    for target in ("admissions", "deaths", "value"):
        fitting = {at: name for at, name in numbers.items() if target_named(name) == target}
        if target == "value" and not fitting and len(numbers) == 1:
            fitting = {at: name for at, name in numbers.items() if _is_unnamed_rate(table, at)}
        if target in taken or not fitting or (target == "value" and is_found):
            continue
        best = _plainest(table, fitting, target, is_needed=not is_found)
        if best is not None:
            is_found = True
            yield target, best


def _has_a_number_above_1(table: Table, numbers: dict[int, str]) -> bool:
    """Tell counts from marks of 0 and 1, unless each date has just one row."""
    columns = [table.rows[at] for at, name in numbers.items() if target_named(name)]
    return table["date"].is_unique or any(not each.isin(["0", "1", ""]).all() for each in columns)


def _is_unnamed_rate(table: Table, position: int) -> bool:
    has_fractions = table.rows[position].str.contains(r"[.,]\d*[1-9]").any()
    name = table.header[position]
    return (has_fractions or normalise(name) in _PLAIN_NUMBERS) and not is_label(name)


def _plainest(table: Table, names: dict[int, str], target: str, *, is_needed: bool) -> int | None:
    """Prefer new counts to running totals, and a short name to one that adds a qualification."""

    def rank(name: str) -> tuple[bool, bool, int]:
        said = words(name)
        is_total = any(word.startswith(_SAYS_TOTAL) for word in said)
        return is_total, not _SAYS_NEW.intersection(said), len(said)

    best, *others = sorted(names, key=lambda position: rank(names[position]))
    is_tie = others and (target == "value" or rank(names[others[0]]) == rank(names[best]))
    if not is_tie:
        return best
    key = f"{table.section}.columns"
    doubt = f'"{names[best]}" and "{names[others[0]]}" could both be the {target}'
    if is_needed:
        raise UndecidedError(f"{table.path}: {doubt}.\nName one as {key}.{target}.", key)
    table.note_on_file(f"{doubt}, so neither is used. {key} names each target's column")
    return None


def _label_column(table: Table) -> int | None:
    named = table.settings.columns
    if "target" in table:
        return table.positions["target"]
    if named.keys() & set(_TARGETS) or table.settings.model_dump().get("add_up"):
        return None
    for position, name in table.unused_columns().items():
        if normalise(name) in _LABEL_COLUMNS and not holds_numbers(table.rows[position]):
            return position
        if normalise(name) in _KIND_COLUMNS and "count" in table:
            targets = {target_named(label) for label in table.rows[position].unique()}
            if "cases" in targets and targets.intersection(_OUTCOMES):
                return position
    return None


def _split_rows(table: Table, label_column: int) -> tuple[dict[str, Table], dict[str, str | int]]:
    """Split a table in which a column names each row's target."""
    name = table.header[label_column]
    table.used_without_role.add(label_column)
    if "count" not in table:
        table.positions["count"] = _plain_numbers(table)
    labels = table.rows[label_column]
    label_of_target: dict[str, list[str]] = {}
    for label in labels.unique():
        target = target_named(label) or ("value" if labels.nunique() == 1 else None)
        if target:
            label_of_target.setdefault(target, []).append(label)
    if len(label_of_target) > 1:
        label_of_target.pop("value", None)
    if not label_of_target or max(map(len, label_of_target.values())) > 1:
        key = f"{table.section}.only"
        raise UndecidedError(
            f'{table.path}: it is not clear which "{name}" to read: {labels.unique()[:8].tolist()}.'
            f'\nSet {key} = {{ "{name}" = "…" }}. To read several, list the file once for each '
            f"in {table.section}.files.",
            key,
        )
    taken = [label for (label,) in label_of_target.values()]
    unread = pd.Index(labels.unique()).drop(taken)
    if len(unread):
        table.note_on_file(f'rows whose "{name}" is one of {unread[:8].tolist()} are not used')
    tables = {
        target: replace(table, rows=table.rows[(labels == label_of_target[target][0]).to_numpy()])
        for target in _TARGETS
        if target in label_of_target
    }
    return tables, {"target": name, "count": table.reference("count")}


def _plain_numbers(table: Table) -> int:
    for position, name in table.unused_columns().items():
        if normalise(name) in _PLAIN_NUMBERS or normalise(name) == "metricvalue":
            return position
    key = f"{table.section}.columns"
    raise UndecidedError(
        f"{table.path}: cannot tell which column has the numbers.\nName it as {key}.count.", key
    )
