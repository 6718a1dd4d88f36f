"""The regions within one file of counts, where no layer says what they are."""

import re

import numpy as np
import pandas as pd

from mobirisk.config.settings.data import CountForm
from mobirisk.io.surveillance import wide
from mobirisk.io.surveillance.count_columns import is_label, is_other_measure, numbers_the_rows
from mobirisk.io.surveillance.count_rows import CountRows
from mobirisk.io.surveillance.parts import regions_to_add, rows_to_add
from mobirisk.io.tabular import strata
from mobirisk.io.tabular.names import has_word, spellings
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import clean_id, is_numeric

_REGION_WORDS = {
    "region", "area", "district", "county", "state", "province", "country", "city", "town", "ward",
    "municipality", "borough", "zone", "zip", "postcode", "location", "place", "fips", "bundesland",
    "landkreis", "kreis", "kanton", "canton", "provincia", "regione", "comune", "municipio",
    "departement", "gemeente",
}  # fmt: skip
_RUNNING_TOTAL = re.compile(r"(?i)[ck]umul|(?<![a-z])(?:cum|ytd)(?![a-z])")


def with_regions_in_rows(table: Table, settings: CountForm, region: str | None) -> Table:
    """Lengthen a table that has a row for each date, and a column of numbers for each region."""
    names_people = "person" in table and ("status" in table or table.name("person").lower() != "id")
    if "count" in table or names_people or settings.line_list:
        return table
    columns = table.unused_columns()
    if "person" in table:
        columns[table.positions["person"]] = table.name("person")
    numeric = {each: name for each, name in columns.items() if is_numeric(table.rows[each])}
    has_measures = any(is_other_measure(name) or strata.is_age(name) for name in numeric.values())
    # Running totals beside new cases are another measure too.
    has_measures |= any(_RUNNING_TOTAL.search(name) for name in numeric.values())
    # Among codes of two letters, ID is Idaho.
    are_codes = all(len(name) == 2 and name.isupper() for name in numeric.values())
    regions = {
        position: name
        for position, name in numeric.items()
        if (are_codes or not is_label(name)) and not numbers_the_rows(table.rows[position])
    }
    is_chosen = bool(regions) and region is not None and "person" not in table
    are_regions = len(regions) > 1 and not has_measures and table["date"].is_unique
    if not (are_regions or is_chosen):
        return table
    for position in numeric.keys() - regions.keys():
        table.note_on_file(f'"{numeric[position]}" numbers or dates the rows, so it is no region')
    table = wide.with_a_row_for_each_area(table, regions)
    # The regions are added up like any other parts of a count.
    del table.positions["area"]
    return table


def _splits_people(name: str) -> bool:
    return has_word(name, {"age"}) or strata.is_age(name) or strata.is_sex(name)


def groups_of(table: Table) -> list[int]:
    """Return the positions of the columns of regions, ages and sexes."""
    return [
        position
        for position, name in table.unused_columns().items()
        if has_word(name, _REGION_WORDS) or _splits_people(name)
    ]


def keep_each_case_once(rows: CountRows, groups: list[int]) -> list[int]:
    """Choose among each region's ages and sexes, and then among the regions.

    The positions of the columns of regions are returned.
    """
    table = rows.table
    regions = [position for position in groups if not _splits_people(table.header[position])]
    # A population or a rate may be named after its region, and differs from row to row.
    regions = [position for position in regions if not is_other_measure(table.header[position])]
    for position in regions:
        _spell_alike(table, position)
    if not rows.is_line_list:
        regions = _without_columns_of_counts(rows, regions, groups)
        table.used_without_role.update(regions)
    region = strata.numbered(np.zeros(len(rows.day)), *(table.rows[each] for each in regions))
    rows.keep(rows_to_add(rows, region, is_part=_splits_people))
    is_added = regions_to_add(rows, regions)
    if not is_added.all():
        table.note_on_file("regions that hold others, or that others hold, are left out")
    rows.keep(is_added)
    rows.splits = list(dict.fromkeys([*regions, *rows.splits]))
    return regions


def _spell_alike(table: Table, position: int) -> None:
    """Give one spelling to names that differ only in capitals, spaces or how an accent is coded."""
    row, written = pd.factorize(table.rows[position])
    cleaned = pd.Series([clean_id(name) for name in written], dtype="str")
    usual = cleaned.groupby(cleaned.str.casefold()).transform("first")
    if usual.tolist() != written.tolist():
        # The tables of other targets may share these rows.
        table.rows = table.rows.copy()
        table.rows[position] = usual.array[row]


def _without_columns_of_counts(rows: CountRows, regions: list[int], groups: list[int]) -> list[int]:
    """Pass over numbers such as "Capital Region" or "out_of_state", which count and do not name.

    Such a column may still hold the codes of regions, if the rows need it to be told apart.
    """
    table = rows.table
    doubtful = [position for position in regions if _may_count_cases(table, position)]
    if not doubtful:
        return regions
    labels = [table.rows[position] for position in groups if position not in doubtful]
    thing = strata.numbered(rows.day, rows.published, rows.is_rest_of_week, *labels)
    if pd.Series(thing).is_unique:
        return [position for position in regions if position not in doubtful]
    return regions


def _may_count_cases(table: Table, position: int) -> bool:
    name = table.header[position]
    says_more = has_word(name, _REGION_WORDS) and spellings(name).isdisjoint(_REGION_WORDS)
    return says_more and not is_label(name) and is_numeric(table.rows[position])
