"""Which rows of counts to add up, where several have one date and one area.

Ages and sexes are parts of one count, and so are confirmed and probable cases. Any other column may
just as well tell cases from deaths, or one night's version from the next, so the user must say.

Parts are preferred to a total beside them, but only if they add up to it.
"""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.errors import UndecidedError
from mobirisk.io.surveillance.cases import known_statuses
from mobirisk.io.surveillance.count_columns import is_other_measure
from mobirisk.io.surveillance.count_rows import CountRows, column_named
from mobirisk.io.tabular import strata
from mobirisk.io.tabular.bands import Band, parse_band
from mobirisk.io.tabular.names import has_word
from mobirisk.io.tabular.table import Table
from mobirisk.io.tabular.values import is_numeric

_TOTAL_STATUSES = ("total", "all")
# The thresholds are ours. Sums that differ by the first share agree, and by the second nearly so.
_AGREEING_SHARE = 0.01
_NEARLY_AGREEING_SHARE = 0.1
# Fewer dates and areas, or fewer cases, could agree by chance.
_TELLING_THINGS = 3
_TELLING_CASES = 20
# Women are about as many as men, so a total of the sexes must be well above each of them.
_LARGEST_SHARE_OF_ONE_SEX = 0.8
# A nation may stand beside its regions, their districts and their wards.
_MOST_LEVELS_BELOW = 3
_LEVEL_WORDS = {"type", "level", "tier", "granularity", "nivel", "niveau", "ebene"}


def rows_to_add(
    rows: CountRows,
    place: IntArray,
    *,
    is_part: Callable[[str], bool] = lambda _: False,
    preferred_ages: Collection[Band] = (),
) -> BoolArray:
    """Mark the rows whose sum is each place's count on each date.

    `place` numbers each row's area. Rows with a negative one are of no known area, and may repeat.
    `is_part` tells by its name whether a further column splits a count into parts.
    """
    table = rows.table
    if rows.is_line_list:
        return np.ones(len(place), bool)
    thing = strata.numbered(rows.day, place, rows.is_rest_of_week, rows.published)
    splits = _known_splits(rows, is_part)
    is_known = place >= 0

    is_copy = np.zeros(len(thing), bool)
    if _is_repeated(table, thing, splits)[is_known].any():
        is_copy = table.rows.duplicated().to_numpy() & is_known
        splits += _further_splits(rows, thing, splits, is_checked=is_known & ~is_copy)
    if is_copy.any():
        first_line = table.rows.index[is_copy.argmax()]
        table.note_on_file(
            f"{is_copy.sum():,} rows repeat others exactly, and count once. The first is line "
            f"{first_line}"
        )
    table.used_without_role.update(splits)
    rows.splits = splits

    # An empty count of people whose age is not known leaves the others' sum as it is.
    is_void = np.zeros(len(thing), bool)
    for position in splits:
        is_void |= np.isnan(rows.high) & strata.is_unknown(table.rows[position])
    is_usable = ~is_copy & ~is_void
    coarseness = [
        _coarseness(rows, position, thing, is_usable, preferred_ages) for position in splits
    ]
    return _finest_that_add_up(rows, thing, coarseness, is_usable, is_checked=is_known)


def regions_to_add(rows: CountRows, regions: list[int]) -> BoolArray:
    """Mark the rows of the regions that cover the whole once, given the columns that name them."""
    thing = strata.numbered(rows.day, rows.is_rest_of_week, rows.published)
    is_usable = np.ones(len(thing), bool)
    if rows.is_line_list:
        return is_usable
    for position, name in enumerate(rows.table.header):
        names_levels = position in regions or name.casefold() in _LEVEL_WORDS - {"type"}
        if regions and names_levels and has_word(name, _LEVEL_WORDS):
            is_usable &= _is_of_one_level(rows, position, thing, is_usable)
    for position in regions:
        is_usable &= _without_lower_levels(rows, position, thing, is_usable)
    coarseness = [_coarseness(rows, position, thing, is_usable) for position in regions]
    return _finest_that_add_up(
        rows, thing, coarseness, is_usable, is_checked=is_usable, prefers_exact=True
    )


def _is_of_one_level(
    rows: CountRows, position: int, thing: IntArray, is_usable: BoolArray
) -> BoolArray:
    """Choose among levels such as nation and district, each of which holds all the cases."""
    level = rows.table.rows[position].to_numpy()
    counts = pd.Series(rows.high[is_usable])
    sums = counts.groupby([thing[is_usable], level[is_usable]]).sum().unstack(fill_value=0)
    if sums.shape[1] < 2 or _is_added_by_user(rows, position):
        return is_usable
    fullest = sums.sum().idxmax()
    is_chosen = np.asarray(level == fullest)
    differences = sums.sub(sums[fullest], axis=0).abs().sum()
    if differences.max() > _AGREEING_SHARE * sums[fullest].sum():
        raise _total_or_part(rows, position, is_chosen)
    name = rows.table.header[position]
    rows.table.note_on_file(f'each "{name}" holds all the cases, so only "{fullest}" is used')
    return is_chosen


def _without_lower_levels(
    rows: CountRows, position: int, thing: IntArray, is_usable: BoolArray
) -> BoolArray:
    """Keep only the largest region if the others hold its cases exactly two or three times."""
    label_of_row, labels = pd.factorize(rows.table.rows[position])
    largest = np.bincount(label_of_row, np.where(is_usable, np.nan_to_num(rows.high), 0)).argmax()
    is_largest = is_usable & (label_of_row == largest)
    _, own = _sums(rows, thing, is_largest)
    _, rest = _sums(rows, thing, is_usable & ~is_largest)
    if (own > 0).sum() < _TELLING_THINGS or _is_added_by_user(rows, position):
        return is_usable
    for levels in range(2, _MOST_LEVELS_BELOW + 1):
        if len(labels) > 2 * levels + 1 and np.array_equal(levels * own, rest):
            rows.table.note_on_file(f'"{labels[largest]}" is read as the total of {levels} levels')
            return is_largest
    return is_usable


def _is_added_by_user(rows: CountRows, position: int) -> bool:
    return any(
        column_named(rows.table, each, "add_up") == position for each in rows.settings.add_up
    )


def _total_or_part(rows: CountRows, position: int, is_its_row: BoolArray) -> UndecidedError:
    table = rows.table
    name = table.header[position]
    label = table.rows[position].iloc[is_its_row.argmax()]
    return UndecidedError(
        f'{table.locate(is_its_row, "count")} is a count of "{label}", which may already hold '
        f'those with another "{name}".\nSet {table.section}.only = {{ "{name}" = "{label}" }} if '
        f'it does, or else {table.section}.add_up = ["{name}"].',
        f"{table.section}.add_up",
    )


def _coarseness(
    rows: CountRows,
    position: int,
    thing: IntArray,
    is_usable: BoolArray,
    preferred_ages: Collection[Band] = (),
) -> IntArray:
    """Return each row's coarseness in one column, by its label and by its counts."""
    counts = np.where(is_usable, rows.high, 0)
    coarseness = strata.coarseness_of(
        rows.table, position, thing=thing, counts=counts, preferred_ages=preferred_ages
    )
    if _is_added_by_user(rows, position):
        return coarseness
    is_part = is_usable & (coarseness == 0) & ~np.isnan(rows.high)
    return np.where(_is_unnamed_total(rows, position, thing, is_part), strata.COARSEST, coarseness)


def _is_unnamed_total(
    rows: CountRows, position: int, thing: IntArray, is_part: BoolArray
) -> BoolArray:
    """Mark the rows of a label, such as a nation's or the code 0, that holds all the others.

    Its counts may differ a little from their sum. If they differ more, the user is asked.
    """
    table = rows.table
    name = table.header[position]
    no_rows = np.zeros(len(thing), bool)
    label_of_row, labels = pd.factorize(table.rows[position])
    by_label = np.bincount(label_of_row, np.where(is_part, rows.low, 0))
    others = int((by_label > 0).sum()) - 1
    if others < 2:
        return no_rows
    second, largest = np.argsort(by_label)[-2:]
    label = labels[largest]
    holds_ages = strata.is_age(name) or position == table.positions.get("age")
    is_band = holds_ages and parse_band(label, open_end=strata.OPEN_END_AGE) is not None
    has_rival = by_label[second] > _LARGEST_SHARE_OF_ONE_SEX * by_label[largest]
    is_status = (known_statuses(pd.Series([label], dtype="str")) != "").all()
    if (is_band and not label.isdecimal()) or (strata.is_sex(name) and has_rival) or is_status:
        return no_rows

    is_largest = label_of_row == largest
    own_low, own_high = _sums(rows, thing, is_part & is_largest)
    rest_low, rest_high = _sums(rows, thing, is_part & ~is_largest)
    is_compared = (own_high > 0) & (rest_high > 0)
    cases = own_high[is_compared].sum()
    if cases < _TELLING_CASES:
        return no_rows
    is_telling = is_compared.sum() >= _TELLING_THINGS
    shortfall = (own_low - rest_high).clip(0)[is_compared].sum()
    excess = (rest_low - own_high).clip(0)[is_compared].sum()
    # Wide ranges would agree with anything.
    is_sharp = (rest_high - rest_low)[is_compared].sum() <= _NEARLY_AGREEING_SHARE * cases
    agrees = shortfall + excess <= _AGREEING_SHARE * cases
    if agrees and is_telling and is_sharp:
        table.note_on_file(f'"{label}" in "{name}" is read as the total of the others')
        return is_largest
    # A total may hold cases that no part has, but hardly the other way round.
    nearly_agrees = shortfall <= _NEARLY_AGREEING_SHARE * cases and not excess
    if agrees or (nearly_agrees and is_telling):
        raise _total_or_part(rows, position, is_largest)
    return no_rows


def _sums(rows: CountRows, thing: IntArray, is_added: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Return the range of the sum of some rows, for each thing."""
    low = np.bincount(thing, np.where(is_added, rows.low, 0))
    high = np.bincount(thing, np.where(is_added, rows.high, 0))
    return low.astype(float), high.astype(float)


def _finest_that_add_up(
    rows: CountRows,
    thing: IntArray,
    coarseness: list[IntArray],
    is_usable: BoolArray,
    *,
    is_checked: BoolArray,
    prefers_exact: bool = False,
) -> BoolArray:
    """Mark each thing's finest rows, passing over any kind of parts that falls short of a total.

    Such parts are passed over wherever they have a total, so that a series keeps its meaning.
    With `prefers_exact`, withheld parts fall short unless even their least sum reaches the total.
    """
    if not any(each.any() for each in coarseness):
        return is_usable
    table = rows.table
    by_column = np.column_stack([each for each in coarseness if each.any()])
    rank = by_column @ (strata.COARSEST + 1.0) ** np.arange(by_column.shape[1])[::-1]
    is_total = is_usable & (rank > 0) & np.isin(by_column, (0, strata.COARSEST)).all(axis=1)
    is_grand_total = (by_column == strata.COARSEST).all(axis=1)

    def extreme(is_among: BoolArray, which: str) -> FloatArray:
        return pd.Series(rank).where(is_among).groupby(thing).transform(which).to_numpy()

    rank_of_total = extreme(is_total & ~np.isnan(rows.high), "max")
    total_low, total_high = _sums(rows, thing, is_usable & (rank == rank_of_total))
    has_grand_total = np.bincount(thing, is_grand_total & (rank == rank_of_total)) > 0
    is_left = is_usable.copy()
    for own_rank in np.unique(rank[is_usable]):
        is_part = is_left & (rank == own_rank)
        is_in_use = is_part & is_checked & (extreme(is_left, "min") == own_rank)
        has_total = rank_of_total > own_rank
        is_compared = np.bincount(thing, is_in_use & has_total) > 0
        low, high = _sums(rows, thing, is_part)
        excess = np.where(is_compared & has_grand_total, low - total_high, 0)
        if np.nansum(excess) > _NEARLY_AGREEING_SHARE * total_high[is_compared].sum() + 1:
            table.refuse(
                is_grand_total & (excess > 0)[thing],
                "count",
                "is a total, but its parts add up to more.\nRemove the parts that overlap, or "
                f"set {table.section}.only to keep the totals.",
            )
        reached = low if prefers_exact else high
        is_short = is_compared & ~(reached >= total_low)
        if not is_short.any():
            continue
        table.note(
            f"{table.locate((rank == rank_of_total) & is_short[thing], 'count')} is a total that "
            "its parts do not reach, so the totals are used in place of such parts."
        )
        # Parts that miss much of their totals cannot stand in for one that is absent.
        shortfall = np.nansum((total_low - high)[is_compared])
        is_selection = shortfall > _NEARLY_AGREEING_SHARE * total_low[is_compared].sum()
        is_left &= ~(is_part & (has_total | is_selection))
    return is_left & (rank == extreme(is_left, "min"))


def _known_splits(rows: CountRows, is_part: Callable[[str], bool]) -> list[int]:
    table = rows.table
    splits = [column_named(table, name, "add_up") for name in rows.settings.add_up]
    if "age" in table:
        splits.append(table.positions["age"])
    for position, name in table.unused_columns().items():
        is_measure = is_other_measure(name)
        if not is_measure and (strata.is_sex(name) or is_part(name)):
            splits.append(position)
    return list(dict.fromkeys(splits))


def _is_repeated(table: Table, thing: IntArray, splits: list[int]) -> BoolArray:
    """Mark the rows that have the date, the place and the labels of an earlier one."""
    labelled = strata.numbered(thing, *(table.rows[position] for position in splits))
    return pd.Series(labelled).duplicated().to_numpy()


def _further_splits(
    rows: CountRows, thing: IntArray, splits: list[int], *, is_checked: BoolArray
) -> list[int]:
    """Find the columns that tell the remaining repeats apart, and ask unless they are statuses."""
    table = rows.table
    further: list[int] = []

    def repeats(*more: int) -> BoolArray:
        return _is_repeated(table, thing, [*splits, *further, *more]) & is_checked

    while (is_repeated := repeats()).any():
        role = "area" if "area" in table else "date"
        candidates = [
            position
            for position, name in table.unused_columns().items()
            if position not in (*splits, *further)
            and not (is_other_measure(name) and is_numeric(table.rows[position]))
            and repeats(position).sum() < is_repeated.sum()
        ]
        if not candidates:
            remedy = "Keep the latest count, or add them up."
            table.refuse(is_repeated, role, f"comes twice in one period.\n{remedy}")
        # A column with few labels is likelier to be the cause than one that differs by chance.
        best = min(candidates, key=lambda position: table.rows[position].nunique())
        name = table.header[best]
        labels = pd.Series(table.rows[best].unique(), dtype="str")
        is_case = known_statuses(labels).isin(["confirmed", "suspected"])
        if not (is_case | labels.str.casefold().isin(_TOTAL_STATUSES)).all():
            section = table.section
            raise UndecidedError(
                f"{table.locate(is_repeated, role)} comes twice in one period, with another "
                f'"{name}".\nSet {section}.add_up = ["{name}"] to add such rows up, or '
                f'{section}.only = {{ "{name}" = "{labels[0]}" }} to keep one kind.',
                f"{section}.add_up",
            )
        table.note_on_file(f'the rows of each "{name}" are added up: {", ".join(labels[is_case])}')
        further.append(best)
        rows.choices["add_up"] = [*rows.choices.get("add_up", rows.settings.add_up), name]
    return further
