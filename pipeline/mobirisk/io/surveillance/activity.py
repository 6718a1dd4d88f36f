"""The measured change in visits, by date and kind of place.

A table has Google's Community Mobility columns, or one for each of our kinds of venue. A change is
a fraction such as −0.35, or a percentage such as −35.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.config.settings.areas import ActivitySettings
from mobirisk.errors import InputError, UndecidedError
from mobirisk.io.surveillance.cases import DAY_NAMES, read_study_days
from mobirisk.io.tabular.columns import Layout
from mobirisk.io.tabular.dates import EPOCH
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.reader import read_table
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import read_numbers
from mobirisk.venue_kinds import KINDS, TRANSIT

# Google's parks are outdoors, and its "residential" is the time at home, so neither is used.
_KINDS_OF_GOOGLE = {
    "retailandrecreation": ("shop", "restaurant", "bar", "gym", "worship"),
    "groceryandpharmacy": ("supermarket",),
    "transitstations": TRANSIT,
    "workplaces": ("office",),
}
_GOOGLES_ENDING = "percentchangefrombaseline"
_LAYOUT = Layout(section="activity", usual_names={"date": DAY_NAMES}, required=["date"])
# A fraction cannot be below −1, and visits hardly ever more than treble.
_HIGHEST_FRACTION = 2
_LONGEST_GAP_DAYS = 28


def read_activity(path: Path, settings: ActivitySettings) -> tuple[pd.DataFrame, list[str]]:
    """Return the share of the usual visits, by day since 1970 and kind, and notes."""
    table = read_table(path, settings, _LAYOUT)
    kinds_of_column = _kinds_of_columns(table)
    day = read_study_days(table, "date", EPOCH, None)
    table.refuse(np.isnan(day), "date", "is no date.\nGive each row one.")
    table.refuse(
        pd.Series(day).duplicated(),
        "date",
        "comes twice, as when a file has several regions.\nKeep the rows of one region.",
    )

    changes = pd.DataFrame({position: _numbers(table, position) for position in kinds_of_column})
    changes = changes / (100 if _is_percent(table, changes, settings) else 1)
    shares: dict[str, np.ndarray] = {}
    for position, kinds in kinds_of_column.items():
        table.positions["change"] = position
        table.refuse(
            ~changes[position].between(-1, _HIGHEST_FRACTION) & changes[position].notna(),
            "change",
            'is no possible change in visits.\nGive −1 to 2, or set activity.unit to "percent".',
        )
        shares |= dict.fromkeys(kinds, 1 + changes[position].to_numpy())
    table.used_without_role.update(kinds_of_column)

    by_day = pd.DataFrame(shares, day.astype(int)).sort_index().dropna(axis=1, how="all")
    if by_day.empty:
        raise InputError(
            f"{path} has no changes in visits.\nFill them in, or remove activity.file."
        )
    by_day = by_day.reindex(range(by_day.index[0], by_day.index[-1] + 1))
    if by_day.isna().rolling(_LONGEST_GAP_DAYS).min().any(axis=None):
        table.note_on_file("some changes are missing for four weeks or more, and are interpolated")
    return by_day.interpolate(limit_direction="both"), table.all_notes()


def _kinds_of_columns(table: Table) -> dict[int, tuple[str, ...]]:
    """Return the kinds that each column is for. One of our own kinds comes last, and so holds."""
    of_google = {}
    own = {}
    ours = {normalise(kind): kind for kind in KINDS if kind != "home"}
    for position, name in table.unused_columns().items():
        plain = normalise(name).removesuffix(_GOOGLES_ENDING).removeprefix("gps")
        if plain in _KINDS_OF_GOOGLE:
            of_google[position] = _KINDS_OF_GOOGLE[plain]
        elif plain in ours or plain.removesuffix("s") in ours:
            own[position] = (ours.get(plain) or ours[plain.removesuffix("s")],)
    if not (of_google or own):
        names = [name for name in table.header if name]
        raise InputError(
            f"{table.path} has no column for a kind of place. Its columns are {names}.\n"
            f"Use Google's names, such as workplaces, or some of: {', '.join(ours.values())}."
        )
    return of_google | own


def _numbers(table: Table, position: int) -> np.ndarray:
    table.positions["change"] = position
    without_sign = table.with_text("change", table["change"].str.removesuffix("%").str.strip())
    return read_numbers(without_sign, "change", below_1000=True)


def _is_percent(table: Table, changes: pd.DataFrame, settings: ActivitySettings) -> bool:
    """Tell the unit by the setting, by the names or by the values, or else ask."""
    if settings.unit:
        return settings.unit == "percent"
    names = " ".join(table.header[position] for position in changes)
    has_signs = any(table.rows[position].str.endswith("%").any() for position in changes)
    if has_signs or "percent" in names.casefold() or changes.min(axis=None) < -1:
        return True
    if changes.min(axis=None) < 0 and changes.max(axis=None) <= _HIGHEST_FRACTION:
        return False
    if not changes.fillna(0).any(axis=None):
        return False
    raise UndecidedError(
        f"{table.path} shows no clear fall in visits, so its numbers may be levels and not "
        'changes.\nIf 0 means as usual, set activity.unit to "fraction" or "percent".',
        "activity.unit",
    )
