"""How the column for each role is chosen, in every table and GIS layer.

A reader describes its kind of table as a `Layout`, which lists each role's usual names.
`choose_columns` then applies four rules in turn. Each rule takes the roles in the layout's order,
and looks only at the roles and columns that are still free.

1. **The user's choice.** The setting `columns` gives a name or a position. Such a role is never
   sought in another way, even if the column is not there.
2. **The whole name** is a usual name, apart from case, accents and punctuation: "User ID" is
   "userid". The likeliest usual name that is present wins.
3. **A spelling of the name** is a usual name, once units and filler words are left out: "Longitude
   in deg" is "longitude".
4. **A guess.** One word of the name is a usual name, as "fixTimestamp" holds "timestamp", or the
   whole name is a vague one, such as "total". Words are tried only for the roles that are required
   or have a `Screen`.

A role's `Screen` keeps out the names that only look right, such as "cases_male", and weighs the
values. Where two columns with different values still fit equally, neither is chosen, and they are
returned as rivals for the reader to ask about.

In a file without a header, the layout's `guess_positions` may recognise the columns by their
values. A reader may also revise a choice in the light of the values.
"""

import functools
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field

import pandas as pd

from mobirisk.io.tabular.names import normalise, spellings, words
from mobirisk.io.tabular.sheets import Sheet
from mobirisk.io.tabular.table import Table

UsualNames = Mapping[str, tuple[str, ...]]
"""For each role, the normalised names that its column usually has, as `name_list` gives them."""
Positions = dict[str, int]
"""For each role, the position of its column from 0."""
UsersColumns = Mapping[str, str | int]
"""The setting `columns`: for some roles, the name or position of the column."""

_END_OF_TIER = "|"
_VAGUE = "?"


def name_list(text: str) -> tuple[str, ...]:
    """Return a role's usual names, which are written with spaces between them.

    The likeliest comes first. If the list has bars, as in "a b | c", the names between two of them
    are equally likely. A name that ends in "?" is vague.
    """
    return tuple(text.split())


# Trajectories, logs, cases and people's traits all have a column of people.
PERSON_NAMES = name_list(
    "person personid user userid participant participantid subject subjectid individual pedestrian "
    "pedestrianid pedid agent agentid persona usuario device deviceid uid trackid phone phoneid "
    "imei tracker logger badge id name"
)

# In rule 4, one word of a long name is weak evidence, and so is a word such as "id" or "x".
_MAX_WORDS_IN_NAME = 3
_MIN_WORD_LENGTH = 3
_SAMPLE_ROWS = 1000


@dataclass(frozen=True, kw_only=True)
class Screen:
    """What else must hold of a role's column, unless it has one of the usual names outright."""

    allows_name: Callable[[str], bool] = lambda _: True
    allows_values: Callable[[pd.Series], bool] = lambda _: True
    """It is given the column's first values, as text."""
    settles: Callable[[Mapping[int, str], pd.DataFrame], list[int]] = lambda names, _: list(names)
    """Given the names of several columns that fit, and the rows, it returns those that fit best."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A kind of table: which roles its columns can have, and how to recognise them."""

    section: str
    """The section of the scenario that holds this table's settings."""
    usual_names: UsualNames
    required: Sequence[str]
    """The roles without which the table cannot be read."""
    screens: Mapping[str, Screen] = field(default_factory=dict)
    guess_positions: Callable[[Table], Positions | None] | None = None
    """Finds the roles in a table without a header. It returns None if the values leave doubt."""
    reshape: Callable[[Sheet], Sheet] | None = None
    """Brings another form of the table into this one, before the header is sought."""


@dataclass
class Choice:
    """The columns that were found."""

    positions: Positions
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """For each role that several columns fit equally, their positions."""

    def covers(self, roles: Sequence[str]) -> bool:
        """Tell whether each of some roles has at least one column that fits."""
        return all(role in self.positions or role in self.rivals for role in roles)


_Rule = Callable[[Mapping[int, str], tuple[str, ...]], list[int]]


def choose_columns(
    header: Sequence[str],
    layout: Layout,
    users_columns: UsersColumns,
    *,
    width: int,
    rows: pd.DataFrame | None = None,
) -> Choice:
    """Return the position of each role that can be found, by the rules above.

    `width` is the number of columns, since a file without a header has an empty `header`. Without
    the `rows`, only the names count.
    """
    choice = Choice(_chosen_by_user(header, users_columns, width))
    open_roles = [role for role in layout.usual_names if role not in users_columns]

    def apply(rule: _Rule, role: str, *, is_last_chance: bool) -> None:
        if choice.covers([role]):
            return
        screen = layout.screens.get(role, Screen())
        taken = set(choice.positions.values())
        free = {position: name for position, name in enumerate(header) if position not in taken}
        if rule is not _match_whole_name:
            free = {position: name for position, name in free.items() if screen.allows_name(name)}
        matches = rule(free, layout.usual_names[role])
        if rows is not None:
            matches = _by_values(matches, rows, screen, is_guess=rule in _GUESSES)
            matches = screen.settles({position: header[position] for position in matches}, rows)
        if len(matches) == 1:
            choice.positions[role] = matches[0]
        elif matches and is_last_chance:
            choice.rivals[role] = matches

    for role in open_roles:
        apply(_match_whole_name, role, is_last_chance=True)
    # Rows of data are tried as headers too, and most of them can be dismissed here.
    if not any(name[:1].isalpha() for name in header):
        return choice

    for role in open_roles:
        apply(_match_spelling, role, is_last_chance=role in layout.screens)
    for role in open_roles:
        if role in layout.required or role in layout.screens:
            apply(_match_word_or_vague_name, role, is_last_chance=True)
        else:
            # A rival under rule 3 may have been taken by another role by now.
            apply(_match_spelling, role, is_last_chance=False)
            apply(_match_vague_name, role, is_last_chance=False)
    return choice


def _by_values(
    matches: list[int], rows: pd.DataFrame, screen: Screen, *, is_guess: bool
) -> list[int]:
    """Keep the columns whose values fit, and only the first of any that are the same."""
    if len(matches) == 1 and not is_guess:
        return matches
    fitting = [each for each in matches if screen.allows_values(rows[each].iloc[:_SAMPLE_ROWS])]
    # Under a name that leaves no doubt, wrong values get an error that points at them.
    if not (fitting or is_guess):
        fitting = matches
    distinct: list[int] = []
    for position in fitting:
        if not any(rows[position].equals(rows[other]) for other in distinct):
            distinct.append(position)
    return distinct


def _chosen_by_user(header: Sequence[str], users_columns: UsersColumns, width: int) -> Positions:
    """Apply rule 1."""
    found = {role: find_column(header, column, width) for role, column in users_columns.items()}
    return {role: position for role, position in found.items() if position is not None}


def find_column(header: Sequence[str], column: str | int, width: int) -> int | None:
    """Find a column that a user has named: exactly if possible, and else in normalised form."""
    if isinstance(column, int):
        return column if column < width else None
    if header.count(column) == 1:
        return header.index(column)
    normalised = [normalise(name) for name in header]
    return normalised.index(normalise(column)) if normalised.count(normalise(column)) == 1 else None


def _match_whole_name(columns: Mapping[int, str], usual_names: tuple[str, ...]) -> list[int]:
    """Return the positions of the columns that fit rule 2."""
    forms = {position: {normalise(name)} - {""} for position, name in columns.items()}
    return _with_likeliest_name(forms, usual_names)


def _match_spelling(columns: Mapping[int, str], usual_names: tuple[str, ...]) -> list[int]:
    """Return the positions of the columns that fit rule 3."""
    forms = {position: spellings(name) for position, name in columns.items()}
    return _with_likeliest_name(forms, usual_names)


def _match_vague_name(columns: Mapping[int, str], usual_names: tuple[str, ...]) -> list[int]:
    return [
        position for position, name in columns.items() if normalise(name) + _VAGUE in usual_names
    ]


def _match_word_or_vague_name(
    columns: Mapping[int, str], usual_names: tuple[str, ...]
) -> list[int]:
    """Return the positions of the columns that fit rule 4."""
    distinctive = {name for name in usual_names if len(name) >= _MIN_WORD_LENGTH} - {"name"}
    matches = _match_vague_name(columns, usual_names)
    for position, name in columns.items():
        own_words = words(name)
        if len(own_words) <= _MAX_WORDS_IN_NAME and distinctive.intersection(own_words):
            matches.append(position)
    return sorted(set(matches))


_GUESSES = (_match_vague_name, _match_word_or_vague_name)


def _with_likeliest_name(forms: Mapping[int, Set[str]], usual_names: tuple[str, ...]) -> list[int]:
    """Return the columns that have one of the likeliest usual names among their forms."""
    present = set[str]().union(*forms.values())
    for tier in _tiers(usual_names):
        if not tier.isdisjoint(present):
            return [position for position, own in forms.items() if not tier.isdisjoint(own)]
    return []


@functools.cache
def _tiers(usual_names: tuple[str, ...]) -> list[frozenset[str]]:
    if _END_OF_TIER not in usual_names:
        return [frozenset([name]) for name in usual_names]
    return [frozenset(tier.split()) for tier in " ".join(usual_names).split(_END_OF_TIER)]
