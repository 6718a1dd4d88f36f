"""Rows that split one count by age, sex or something else, and which of them to add up.

Agencies publish the parts beside their totals, and narrow bands of age beside wide ones. So each
label gets a *coarseness*: 0 for the finest parts, and more for what already holds those. Of the
rows that describe one thing, such as one area in one week, only the least coarse are added.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.errors import InputError
from mobirisk.io.tabular.bands import Band, finest_partition, first_overlap, parse_band
from mobirisk.io.tabular.columns import name_list
from mobirisk.io.tabular.header import TOTAL_WORDS
from mobirisk.io.tabular.names import has_word, spellings
from mobirisk.io.tabular.table import Table

AGE_NAMES = name_list(
    "age agegroup ageband agerange agecategory ages altersgruppe alter edad grupoedad rangoedad "
    "idade faixaetaria eta fasciaeta classeage clage trancheage leeftijd leeftijdsgroep"
)
YEAR_NAMES = name_list(
    "year isoyear epiyear mmwryear epidemiologicalyear jahr meldejahr ano anio annee anno jaar"
)
_SEX_WORDS = {"sex", "gender", "geschlecht", "sexo", "sexe", "sesso", "geslacht", "genero"}
_TOTALS = "|".join([*TOTAL_WORDS, "all", "alle", "insgesamt", "todos", "tous", "tutti", "totaal"])
# A region may be called All Saints, so only an age or a sex is a total by one word of its label.
_IS_TOTAL = rf"(?i)(?:{_TOTALS})(?: (?:areas|regions|cases))?"
_SAYS_TOTAL = rf"(?i)\b(?:both|overall|persons|ambos|ensemble|{_TOTALS})\b|^0+ ?\+$|^t$"
_UNKNOWN = r"(?i)^(?:na|n/a|nc|unk|)$|\b(?:unknown|missing|not|unspecified|unbekannt|desconocid.)\b"
# Any band ends at this age at the latest.
OPEN_END_AGE = 120
# A total is coarser than any set of bands.
COARSEST = 15


def is_sex(name: str) -> bool:
    """Tell whether a column's name says that it holds the sex."""
    return has_word(name, _SEX_WORDS)


def is_age(name: str) -> bool:
    """Tell whether a column's name says that it holds the age."""
    return not spellings(name).isdisjoint(AGE_NAMES)


def is_unknown(labels: pd.Series) -> BoolArray:
    """Mark the labels that stand for an age or a sex that was not recorded."""
    return _contain(labels, _UNKNOWN)


def says_total(labels: pd.Series) -> BoolArray:
    """Mark the labels of age or sex that stand for everybody."""
    return _contain(labels, _SAYS_TOTAL)


def _contain(labels: pd.Series, pattern: str) -> BoolArray:
    codes, distinct = pd.factorize(labels)
    return np.asarray(distinct.str.contains(pattern))[codes]


def numbered(*columns: np.ndarray | pd.Series) -> IntArray:
    """Give each distinct combination of some columns' values a number."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        number, _ = pd.factorize(number * len(distinct) + codes)
    return number


def least_coarse(thing: IntArray, coarseness: Sequence[IntArray]) -> BoolArray:
    """Mark the rows to add up, given what each describes and its coarseness in some columns."""
    combined = np.zeros(len(thing))
    for of_column in coarseness:
        combined = (COARSEST + 1) * combined + of_column
    if not combined.any():
        return np.ones(len(thing), bool)
    return combined == pd.Series(combined).groupby(thing).transform("min").to_numpy()


def coarseness_of(
    table: Table,
    position: int,
    *,
    thing: IntArray,
    counts: FloatArray,
    preferred_ages: Collection[Band] = (),
) -> IntArray:
    """Return each row's coarseness in one column. `thing` numbers what the rows describe."""
    name = table.header[position]
    holds_ages = is_age(name) or position == table.positions.get("age")
    label_of_row, labels = pd.factorize(table.rows[position])
    if holds_ages or is_sex(name):
        is_total = np.array(labels.str.contains(_SAYS_TOTAL))
    else:
        is_total = np.array(labels.str.fullmatch(_IS_TOTAL))

    bands = [parse_band(label, open_end=OPEN_END_AGE) if holds_ages else None for label in labels]
    has_no_band = np.array([band is None for band in bands])
    is_total |= _is_sum_of_others(label_of_row, thing, counts) & has_no_band
    by_label = np.where(is_total, COARSEST, 0)

    labels_of_parts = {band: labels[k] for k, band in enumerate(bands) if band and not is_total[k]}
    if first_overlap(labels_of_parts) and _overlap_in_one_thing(bands, label_of_row, thing):
        level_of_band = _levels(table, labels_of_parts, preferred_ages)
        by_label = np.maximum(by_label, [level_of_band.get(band or (-1, -1), 0) for band in bands])
    return by_label[label_of_row]


def _is_sum_of_others(label_of_row: IntArray, thing: IntArray, counts: FloatArray) -> BoolArray:
    """Mark a label whose counts are those of several others together, wherever it has any."""
    counts = np.nan_to_num(counts)
    by_label = np.bincount(label_of_row, counts)
    is_sum = np.zeros(len(by_label), bool)
    largest = by_label.argmax()
    of_all = np.bincount(thing, counts)
    of_largest = np.bincount(thing, counts * (label_of_row == largest))
    # Fewer labels or things could agree by chance.
    if (by_label > 0).sum() > 2 and (of_all > 0).sum() > 2:
        is_sum[largest] = np.array_equal(2 * of_largest, of_all)
    return is_sum


def _overlap_in_one_thing(
    bands: Sequence[Band | None], label_of_row: IntArray, thing: IntArray
) -> bool:
    """Tell overlapping bands from those of an agency that changed its bands on some date."""
    has_label = np.zeros((len(bands), thing.max() + 1), bool)
    has_label[label_of_row, thing] = True
    for one, band in enumerate(bands):
        for other, other_band in enumerate(bands[:one]):
            overlap = band and other_band and first_overlap([band, other_band])
            if overlap and (has_label[one] & has_label[other]).any():
                return True
    return False


def _levels(
    table: Table, label_of: dict[Band, str], preferred: Collection[Band]
) -> dict[Band, int]:
    """Give 0 to the finest bands that cover all ages once, and more to each further set."""
    finest = finest_partition(label_of, preferred)
    if finest is None:
        overlap = first_overlap(label_of)
        assert overlap
        one, other = overlap
        raise InputError(
            f'{table.path}: the ages "{label_of[one]}" and "{label_of[other]}" overlap, so some '
            "people would count twice.\nKeep bands that cover each age once."
        )
    levels = dict.fromkeys(finest, 0)
    level = 0
    while rest := label_of.keys() - levels.keys():
        level = min(level + 1, COARSEST - 1)
        levels |= dict.fromkeys(finest_partition(rest) or [min(rest)], level)
    table.note_on_file("some bands of age hold others, and each age is counted once")
    return levels


def parts_of_people(table: Table, thing: IntArray, people: FloatArray) -> BoolArray:
    """Mark the rows of a census to add up, which may be split by age and by sex."""
    splits = [
        position
        for position, name in enumerate(table.header)
        if is_sex(name) or is_age(name) or position == table.positions.get("age")
    ]
    table.used_without_role.update(splits)
    coarseness = [coarseness_of(table, each, thing=thing, counts=people) for each in splits]
    return least_coarse(thing, coarseness)


def keep_latest_year(table: Table) -> None:
    """Leave out a census's rows for earlier years, if it has a column of years."""
    for position, name in table.unused_columns().items():
        year = pd.to_numeric(table.rows[position], errors="coerce")
        if spellings(name).isdisjoint(YEAR_NAMES) or year.nunique() < 2:
            continue
        table.used_without_role.add(position)
        table.rows = table.rows[(year == year.max()).to_numpy()]
        table.note_on_file(f'of the {year.nunique()} values of "{name}", {year.max():.0f} is used')
