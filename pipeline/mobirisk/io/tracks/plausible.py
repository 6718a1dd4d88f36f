"""Whether the ids of a track or a log can be people. The thresholds are ours."""

import re

import numpy as np
import pandas as pd

from mobirisk.io.tabular.columns import PERSON_NAMES
from mobirisk.io.tabular.names import spellings, words
from mobirisk.io.tabular.table import Table
from mobirisk.io.tracks.records import Records

# With fewer rows than this, ids may all differ by chance.
_FEWEST_ROWS = 8
_ROWS_LOOKED_AT = 1000
_WORD_FOR_NOBODY = re.compile(
    r"(?i)-\d+|0+|9{3,}|-|\?+|unknown|none|null|nil|nan|n/?a|other|missing"
)
_FEWEST_PEOPLE = 3
_MOST_NEGATIVE_CODES = 3
_SMALL_GROUP = 20


def numbers_the_rows(ids: pd.Series) -> bool:
    """Tell whether a column counts up by one."""
    numbers = pd.to_numeric(ids.iloc[:_ROWS_LOOKED_AT], errors="coerce")
    return len(ids) >= _FEWEST_ROWS and bool((numbers.diff()[1:] == 1).all())


def loosely_spelled(ids: pd.Series) -> pd.Series:
    """Return ids without what varies in typing: capitals, wide letters and a last full stop."""
    return ids.str.normalize("NFKC").str.casefold().str.removesuffix(".")


def note_alike_ids(table: Table, *columns: pd.Series) -> None:
    """Point out people who may be one person, typed in two ways. For privacy, no id is quoted."""
    ids = pd.concat([column.drop_duplicates() for column in columns]).drop_duplicates()
    repeats = loosely_spelled(ids[ids != ""]).duplicated()
    if repeats.any():
        line_or_row = "line" if table.sheet.delimiter else "row"
        table.note_on_file(
            f"{repeats.sum():,} ids differ from another only in capitals, wide letters or a full "
            f"stop, as in {line_or_row} {repeats.idxmax()}, and are separate people"
        )


def settle_person(table: Table, *, in_folder: bool) -> None:
    """Give up an id that differs in every row: for another id, for the file's name, or to ask."""
    if not _person_differs_in_every_row(table, in_folder=in_folder):
        return
    name = table.name("person")
    others = _other_ids(table)
    if len(others) == 1:
        table.note(
            f'"{name}" differs in every row, so "{table.header[others[0]]}" is taken for the '
            "person."
        )
        table.positions["person"] = others[0]
    elif in_folder and not others:
        del table.positions["person"]
    else:
        table.ask(
            True,
            "person",
            doubt=f'is one of the ids in "{name}", which differs in every row',
            key="columns",
            how="to name the person's column",
        )


def _person_differs_in_every_row(table: Table, *, in_folder: bool) -> bool:
    if "person" not in table or "person" in table.settings.columns:
        return False
    ids = table["person"]
    if len(ids) < _FEWEST_ROWS or not (ids.iloc[:_ROWS_LOOKED_AT].is_unique and ids.is_unique):
        return False
    # One moment's positions, in a folder with other moments, rightly have everybody once.
    return not in_folder or (numbers_the_rows(ids) and table["time"].nunique() > len(ids) / 2)


def _other_ids(table: Table) -> list[int]:
    """Return the unused columns that are named like an id, and whose values repeat."""
    positions = []
    for position, name in table.unused_columns().items():
        is_id = not spellings(name).isdisjoint(PERSON_NAMES) or words(name)[-1:] == ["id"]
        if is_id and not table.rows[position].is_unique:
            positions.append(position)
    return positions


def drop_placeholders(records: Records) -> None:
    """Drop the rows in which a code such as -1 stands for nobody, and point out any other hub."""
    pairs = records.rows[["a", "b"]].drop_duplicates()
    partners = pd.concat([pairs["a"], pairs["b"]]).value_counts()
    if len(partners) < _FEWEST_PEOPLE:
        return
    nobody = _ids_for_nobody(partners)
    if len(nobody):
        reason = f"whose id {' or '.join(sorted(nobody))} stands for nobody"
        records.drop(records.rows[["a", "b"]].isin(nobody.tolist()).any(axis=1), reason)

    usual = partners.median()
    of_people = partners.drop(nobody)
    hubs = int(((of_people >= 0.8 * len(partners)) & (of_people > 4 * usual)).sum())
    if hubs:
        records.notes.append(
            f"{hubs:,} of the ids meet nearly everybody, where most meet {usual:.0f}. If "
            "one is a room, a base station or a code for nobody, remove its rows."
        )


def _ids_for_nobody(partners: pd.Series) -> pd.Index:
    """Find placeholders among the ids, given the number of others that each one meets.

    One is a negative number among positive ones, or a word for nobody that meets most people.
    """
    ids = partners.index
    usual = partners.median()
    is_negative = ids.str.fullmatch(r"-\d+")
    has_codes = is_negative.sum() <= _MOST_NEGATIVE_CODES and ids[~is_negative].str.isdigit().all()

    means_nobody = np.array([bool(_WORD_FOR_NOBODY.fullmatch(each)) for each in ids])
    is_hub = (partners >= 0.5 * (len(ids) - 1)) & (partners > 2 * usual)
    # In a small group, somebody numbered 0 may well meet everybody.
    may_be_somebody = ids.str.isdigit() & ((len(ids) < _SMALL_GROUP) | (partners < 5 * usual))
    return ids[(is_negative & has_codes) | (means_nobody & is_hub & ~may_be_somebody)]
