"""The columns of a proximity log, which has either pairs of people or stays in venues."""

from pathlib import Path

import numpy as np
import pandas as pd

from mobirisk.arrays import FloatArray
from mobirisk.config.settings.data import LogReading
from mobirisk.errors import UndecidedError
from mobirisk.io.tabular.columns import PERSON_NAMES, Layout, Positions, Screen, name_list
from mobirisk.io.tabular.names import has_word, normalise, spellings
from mobirisk.io.tabular.reader import read_table
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import is_numeric
from mobirisk.io.tracks.records import DATE_NAMES, TIME_NAMES

# The time that one row stands for in the logs of the SocioPatterns project.
SOCIOPATTERNS_S = 20

# A pair's columns are one of these words, and then a, 1 or i for one person and b, 2 or j for the
# other.
_PEOPLE = ("", *name_list("person id user userid participant node device tag p member m badge"))
_HOUSEHOLDS = name_list("h hh household family")


def _ending_in(stems: tuple[str, ...], endings: str) -> tuple[str, ...]:
    return tuple(stem + ending for stem in stems for ending in endings)


_STARTS = name_list(
    "start starttime starts begin starttimestamp tstart inicio arrive arrival arrived checkin "
    "checkedin timein entry enter entered in arrivaltime entrytime checkintime ankunft llegada "
    "entrada arrivee arrivo"
)
_NAMES_FOR_PAIRS = {
    "time": _STARTS + TIME_NAMES,
    "date": DATE_NAMES,
    "a": _ending_in(_PEOPLE, "a1i") + name_list("source from ego person user id"),
    "b": _ending_in(_PEOPLE, "b2j") + name_list("target to alter other contact"),
    "a_group": _ending_in(_HOUSEHOLDS, "a1i"),
    "b_group": _ending_in(_HOUSEHOLDS, "b2j"),
    "end": name_list(
        "end endtime ends stop endtimestamp tend fin leave left depart departure departed "
        "checkout checkedout timeout exit exited out departuretime exittime checkouttime "
        "leavetime ende salida uscita"
    ),
    "duration": name_list(
        "duration durations durationsec durationseconds seconds durationmin durationsecs "
        "durationmins durationminutes minutes mins durationms durationhours duracion"
    ),
    "distance": name_list("distance distancem dist metres meters distancia"),
    "place": name_list("place location room venue site zone lugar class classroom"),
    "setting": name_list("setting context environment"),
}
_NAMES_FOR_STAYS = {
    role: names
    for role, names in _NAMES_FOR_PAIRS.items()
    if role not in ("b", "a_group", "b_group", "distance")
} | {
    "a": PERSON_NAMES + name_list("visitor guest student pupil employee member card"),
    # In a log of pairs, these two words are the people.
    "time": _NAMES_FOR_PAIRS["time"] + name_list("from von desde"),
    "end": _NAMES_FOR_PAIRS["end"] + name_list("to until bis hasta"),
    "direction": name_list("direction inout event? action? type? status? richtung"),
}
ARRIVES = name_list("in entry enter entered checkin arrive arrival ein entrada")
LEAVES = name_list("out exit exited leave left checkout depart departure aus salida")
_COUNTING_WORDS = {"size", "count", "party", "guests", "people", "age", "floor", "n"}


def _are_directions(text: pd.Series) -> bool:
    return bool(text.map(normalise).isin(ARRIVES + LEAVES).all())


def open_log(path: Path, settings: LogReading) -> Table:
    """Read pairs, or else stays: a person and a venue, with no column that could be a partner."""
    pairs = Layout(
        section="contacts",
        usual_names=_NAMES_FOR_PAIRS,
        required=("time", "a", "b"),
        guess_positions=_guess_sociopatterns,
    )
    stays = Layout(
        section="contacts",
        usual_names=_NAMES_FOR_STAYS,
        required=("time", "a", "place"),
        screens={"direction": Screen(allows_values=_are_directions)},
    )
    try:
        return read_table(path, settings, pairs)
    except UndecidedError as error_as_pairs:
        try:
            table = read_table(path, settings, stays)
        except UndecidedError:
            message = f"{error_as_pairs} For stays in venues, name time, end, a and place."
            raise UndecidedError(message, error_as_pairs.key) from None
        is_told = {"a", "place"} <= settings.columns.keys()
        if "b" in settings.columns or (not is_told and _has_column_of_partners(table)):
            raise
        if "direction" in table and not _are_directions(table["direction"]):
            del table.positions["direction"]
        return table


def _has_column_of_partners(table: Table) -> bool:
    """Tell whether most of the values in some unused column are people's ids."""
    ids = table["a"].unique()
    return any(
        table.rows[position].isin(ids).mean() > 0.5 and not has_word(name, _COUNTING_WORDS)
        for position, name in table.unused_columns().items()
    )


def column_of_end_dates(table: Table) -> int | None:
    """Return the position of an unused column with a name such as end_date or "Date out"."""
    names = {end + date for end in _NAMES_FOR_PAIRS["end"] for date in DATE_NAMES}
    for position, name in table.unused_columns().items():
        if not spellings(name).isdisjoint(names):
            return position
    return None


def common_step_s(seconds: FloatArray) -> float:
    """Return the largest step of which all the differences between some times are multiples."""
    # The remainder keeps Unix times small enough for their milliseconds to be exact.
    known_s = seconds[~np.isnan(seconds)] % 1e9
    milliseconds = np.round(1000 * known_s).astype(np.int64)
    return float(np.gcd.reduce(np.diff(np.unique(milliseconds)), initial=0)) / 1000


def _guess_sociopatterns(table: Table) -> Positions | None:
    """Recognise SocioPatterns' columns t, i and j by its times, which come in steps."""
    settings = table.settings
    assert isinstance(settings, LogReading)
    rows = table.rows
    roles = {"time": 0, "a": 1, "b": 2}
    width = len(rows.columns)

    seconds = pd.to_numeric(rows[0], errors="coerce").to_numpy(float) * (settings.time_unit_s or 1)
    resolution_s = settings.resolution_s or SOCIOPATTERNS_S
    comes_in_steps = is_numeric(rows[0]) and common_step_s(seconds) / resolution_s % 1 == 0
    is_clock = rows.iloc[:100].apply(lambda text: text.str.contains(r"\d:\d\d").all())
    only_first_is_time = (comes_in_steps or is_clock[0]) and not is_clock[1:].any()
    # A fourth column of numbers might be an end or a duration. SocioPatterns' own are groups.
    has_more_numbers = width > len(roles) and is_numeric(rows[len(roles)])
    return roles if width >= len(roles) and only_first_is_time and not has_more_numbers else None
