"""Tables of cases and test results."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.arrays import DAY_S, FloatArray
from mobirisk.config.settings.data import CaseSettings
from mobirisk.errors import UndecidedError
from mobirisk.io.tabular.columns import PERSON_NAMES, Layout, Positions, name_list
from mobirisk.io.tabular.dates import EPOCH, epoch_day
from mobirisk.io.tabular.names import normalise
from mobirisk.io.tabular.reader import read_table
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.times import (
    MAX_UNIX_S,
    MIN_UNIX_S,
    SERIAL_DAY_OF_1970,
    SERIAL_DAY_OF_2000,
    SERIAL_DAY_OF_2100,
)
from mobirisk.io.tabular.timestamps import parse_timestamps
from mobirisk.io.tabular.values import is_numeric, map_distinct, read_digits, read_ids, read_numbers

DAY_NAMES = name_list(
    "date testdate reportdate datereported reported diagnosisdate day fecha datum time"
)
CASE_NAMES = {
    "person": PERSON_NAMES + name_list("caseid patient patientid"),
    "date": DAY_NAMES,
    "status": name_list("status result testresult casestatus classification estado"),
    "onset": name_list("onset onsetdate symptomonset dateofonset onsetday"),
}
_WORDS_OF_STATUS = {
    "confirmed": name_list(
        "confirmed positive pos bestatigt confirme confermato confirmado "
        "confirmada positivo positiva"
    ),
    "suspected": name_list(
        "suspected suspect probable possible presumed wahrscheinlich verdacht "
        "provavel sospechoso sospechosa"
    ),
    "negative": name_list("negative neg negativo negativa"),
    "recovered": name_list("recovered recuperado recuperada"),
}
_STATUS_OF_WORD = {word: status for status, words in _WORDS_OF_STATUS.items() for word in words}
_COMPACT_DATE_OR_EMPTY = r"((19|20)\d{6})?"


def read_cases(
    path: Path, settings: CaseSettings, *, start: dt.date | None, timezone: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return `line`, `id`, `status`, and `day` and `onset` counted from day 0; and notes."""
    layout = Layout(
        section="cases",
        usual_names=CASE_NAMES,
        required=("person", "date", "status"),
        guess_positions=_guess_positions,
    )
    table = read_table(path, settings, layout)
    status = read_statuses(table)
    day = read_study_days(table, "date", start, timezone)
    table.refuse(np.isnan(day), "person", "has no date.\nGive one, or remove the row.")
    onset = read_study_days(table, "onset", start, timezone) if "onset" in table else np.nan
    columns = {"id": read_ids(table, "person"), "status": status, "day": day, "onset": onset}
    return pd.DataFrame(columns).rename_axis("line").reset_index(), table.all_notes()


def read_statuses(table: Table) -> pd.Series:
    """Return each row's status in its one spelling."""
    status = known_statuses(table["status"])
    known = ", ".join(_WORDS_OF_STATUS)
    table.refuse(status == "", "status", f"is not a status.\nUse one of: {known}.")
    return status


def read_study_days(
    table: Table, role: str, start: dt.date | None, timezone: str | None
) -> FloatArray:
    """Read dates or day numbers as days of the study, with NaN where one is missing."""
    text = read_digits(table, role)
    if is_numeric(text) and not text.str.fullmatch(_COMPACT_DATE_OR_EMPTY).all():
        numbers = read_numbers(table, role)
        if np.nanmax(numbers) < SERIAL_DAY_OF_2000:
            return np.floor(numbers)
        epoch_days = _numbers_as_epoch_days(table, role, numbers, timezone)
    else:
        written = parse_timestamps(table, role, text)
        in_study_zone = _local_epoch_days(written.wall_clock_s - written.utc_offset_s, timezone)
        # Midnight stands for a date, wherever it was written. So does any time, if the study has
        # no zone of its own.
        is_midnight = written.wall_clock_s % DAY_S == 0
        is_as_written = np.isnan(written.utc_offset_s) | is_midnight | (timezone is None)
        epoch_days = np.where(is_as_written, written.wall_clock_s // DAY_S, in_study_zone)

    is_date = ~np.isnan(epoch_days)
    if start is None and is_date.any():
        raise UndecidedError(
            f"{table.locate(is_date, role)} is a date, but the study's days have none.\n"
            "Set start to the date of day 0, or give day numbers from 0.",
            "start",
        )
    return epoch_days - epoch_day(start or EPOCH)


def _numbers_as_epoch_days(
    table: Table, role: str, numbers: FloatArray, timezone: str | None
) -> FloatArray:
    """Tell a spreadsheet's serial days, Unix seconds and Unix milliseconds apart by their size."""
    largest = np.nanmax(numbers)
    problem = "is neither a date nor a day of the study.\nWrite it as 2026-04-03."
    if largest < MIN_UNIX_S:
        table.refuse(numbers > SERIAL_DAY_OF_2100, role, problem)
        return np.floor(numbers) - SERIAL_DAY_OF_1970
    per_second = 1000 if largest > 1000 * MIN_UNIX_S else 1
    table.refuse(abs(numbers) / per_second > MAX_UNIX_S, role, problem)
    return _local_epoch_days(numbers / per_second, timezone)


def _local_epoch_days(utc_s: FloatArray, timezone: str | None) -> FloatArray:
    moments = pd.to_datetime(utc_s, unit="s", utc=True)
    wall_clock = moments.tz_convert(timezone or "UTC").tz_localize(None)
    return np.floor((wall_clock - pd.Timestamp(EPOCH)).total_seconds().to_numpy() / DAY_S)


def known_statuses(text: pd.Series) -> pd.Series:
    """Return each status in its one spelling, or "" if it is none."""
    return map_distinct(text, lambda word: _STATUS_OF_WORD.get(normalise(word), ""), "str")


def _guess_positions(table: Table) -> Positions | None:
    """Take person, date, status and onset in that order, if the third column holds statuses."""
    positions = dict(zip(CASE_NAMES, table.rows.columns, strict=False))
    if "status" not in positions or (known_statuses(table.rows[positions["status"]]) == "").all():
        return None
    return positions
