"""The columns of a table of counts, by their names in the main European languages."""

import itertools
import re
from collections.abc import Mapping

import pandas as pd

from mobirisk.io.population.columns import POPULATION_NAMES, POPULATION_SCREEN, SUBGROUP_WORDS
from mobirisk.io.surveillance.cases import DAY_NAMES
from mobirisk.io.tabular.columns import Screen, name_list
from mobirisk.io.tabular.names import has_word, normalise, spellings, words
from mobirisk.io.tabular.strata import AGE_NAMES, YEAR_NAMES, is_age
from mobirisk.io.tabular.values import is_missing, is_numeric

COUNT_NAMES = name_list(
    "newcases dailycases weeklycases newconfirmed newpositives newconfirmedcases neuefalle "
    "falleneu casosnuevos nuevoscasos casosnovos novoscasos nuovipositivi nuovicasi nouveauxcas "
    "dailypositive dailypositives dailyconfirmed "
    "| cases count counts casecount detected confirmed confirmedcases positive positives "
    "positivecases positivetests casos numcasos confirmados falle faelle fallzahl anzahlfall "
    "casi positivi cas nbcas gevallen erkrankungen nakazenych "
    "| totalcases cumulativecases cumcases cumulative totalecasi fallegesamt casosacumulados "
    "cumulativepositive cumulativeconfirmed ncumulconf "
    "| n? total? value? number? anzahl? aantal? valor? nombre? totale?"
)
DATE_NAMES = DAY_NAMES + name_list(
    "notificationdate specimendate dateofinterest meldedatum data jour dag dato "
    "week yearweek isoweek epiweek mmwrweek epidemiologicalweek weekending weekend weekstart "
    "weekstarting weekbeginning woche meldewoche kalenderwoche kw semana semaine settimana "
    "month yearmonth monat mes mois mese maand period? periodo?"
)
AREA_NAMES = name_list(
    "area areaid areacode zip zipcode postcode postalcode geoid fips place region district ward "
    "county municipality plz kreis landkreis gemeinde municipio comune commune gemeente provincia"
)
OF_AREAS = {
    "date": DATE_NAMES,
    "count": COUNT_NAMES,
    "age": AGE_NAMES,
    "area": AREA_NAMES,
    "population": POPULATION_NAMES,
}

SAYS_NEW = {
    "new", "daily", "weekly", "monthly", "incident", "neu", "neue", "nuevos", "novos", "nuovi",
    "nouveaux", "prirustkovy",
}  # fmt: skip
SAYS_CUMULATIVE = ("cum", "ncum", "kum", "acum", "ytd")
SAYS_TOTAL = {"total", "running", "totale", "gesamt"}

# A column with a word that starts in one of these ways measures something other than cases.
_OTHER_MEASURES = (
    "death", "dead", "died", "fatal", "test", "hosp", "admi", "icu", "recover", "vacc", "popul",
    "rate", "incidenc", "inziden", "percent", "pct", "share", "avg", "average", "mean", "active",
    "probable", "suspect", "negativ", "todes", "tote", "genesen", "fallecid", "defunc", "muerte",
    "obito", "deced", "deces", "tamponi", "ricover", "guarit", "tasa", "taux", "tasso",
    "specimens", "samples",
)  # fmt: skip
_NUMBER_THAT_IS_NO_AGE = re.compile(r"(?i)covid.?19|\d+.?(d\b|day|tag|dia|jour|giorn)")
# A column that is nearly empty is a side note, whatever its name.
_LEAST_FILLED_SHARE = 0.2
_COUNT_OR_MARK = r"[-+<≤]? ?\d[\d.,' –-]*|\W+"
_WITHHELD_NUMBER = r"(?i)(?:<=?|≤) ?\d+|1 ?[-–] ?\d|\*+|supp?(?:ressed)?|withheld|masked|redacted"

ROW_NUMBER_NAMES = {
    "objectid", "objectid1", "fid", "ogcfid", "gid", "oid", "index", "rowid", "cartodbid",
}  # fmt: skip
_IDENTIFYING_WORDS = {
    "id", "code", "zip", "postcode", "fips", "lon", "lat", "longitude", "latitude", "unnamed",
    "row",
}  # fmt: skip
_COUNTING_WORDS = {"cases", "count", "counts", "notifications", "infections", "total", "new", "per"}
_TIME_WORDS = {
    "week", "wk", "epiweek", "isoweek", "yearweek", "kw", "woche", "semana", "semaine", "month",
    "monat", "mes", "mois", "quarter", "day", "weekday", "onset",
}  # fmt: skip
_WORDS_BESIDE_TIMES = {
    "iso", "epi", "mmwr", "calendar", "of", "year", "number", "num", "report", "reporting",
    "notification", "diagnosis", "date", "symptom",
}  # fmt: skip
# Ours: counts would hardly move by exactly 1 so many times in a row.
_TELLING_STEPS_OF_ONE = 5


def is_other_measure(name: str) -> bool:
    """Tell whether a column's name says that it holds deaths, tests, a rate or the like."""
    return any(word.startswith(_OTHER_MEASURES) or word == "per" for word in words(name))


def is_label(name: str) -> bool:
    """Tell whether a column's name says that its numbers identify or date a row, as an id does."""
    said = words(name)
    if is_age(name) or not spellings(name).isdisjoint(YEAR_NAMES):
        return True
    if normalise(name) in ROW_NUMBER_NAMES or has_word(name, _IDENTIFYING_WORDS):
        return True
    if has_word(name, _COUNTING_WORDS):
        return False
    # "Case no" numbers a case, whereas "No. ill" counts them.
    is_numbered = len(said) > 1 and said[-1] in ("no", "nr")
    is_time = has_word(name, _TIME_WORDS) and set(said) <= _TIME_WORDS | _WORDS_BESIDE_TIMES
    return is_numbered or is_time


def numbers_the_rows(text: pd.Series) -> bool:
    """Tell whether a column goes up or down by exactly 1 from each row to the next."""
    steps = pd.to_numeric(text, errors="coerce").diff().iloc[1:]
    return len(steps) >= _TELLING_STEPS_OF_ONE and bool((steps == 1).all() or (steps == -1).all())


def holds_numbers(text: pd.Series) -> bool:
    """Tell whether a column has numbers, of which any share may be withheld."""
    is_withheld = text.str.fullmatch(_WITHHELD_NUMBER)
    has_both = is_withheld.any() and text[~is_withheld].str.fullmatch(r"\d*").all()
    return bool(has_both) or is_numeric(text.mask(text.str.match("[<≤] ?\\d"), "0"))


def _could_name_all_cases(name: str) -> bool:
    has_age = any(character.isdigit() for character in _NUMBER_THAT_IS_NO_AGE.sub("", name))
    return not (is_other_measure(name) or has_age or SUBGROUP_WORDS.intersection(words(name)))


def _could_be_counts(text: pd.Series) -> bool:
    given = text[~is_missing(text)]
    if 0 < len(given) < _LEAST_FILLED_SHARE * len(text):
        return False
    return given.empty or bool(given.str.fullmatch(_COUNT_OR_MARK).mean() > 0.5)


def _new_rather_than_total(names: Mapping[int, str], rows: pd.DataFrame) -> list[int]:
    """Of a pair such as NewConfCases and TotalConfCases, take the first unless it is empty."""
    if len(names) != 2:
        return list(names)
    for new, total in itertools.permutations(names):
        only_in_new = set(words(names[new])) - set(words(names[total]))
        only_in_total = set(words(names[total])) - set(words(names[new]))
        says_total = [
            word in SAYS_TOTAL or word.startswith(SAYS_CUMULATIVE) for word in only_in_total
        ]
        if only_in_new and only_in_new <= SAYS_NEW and says_total and all(says_total):
            return [total if is_missing(rows[new]).all() else new]
    return list(names)


COUNT_SCREEN = Screen(
    allows_name=_could_name_all_cases,
    allows_values=_could_be_counts,
    settles=_new_rather_than_total,
)
SCREENS = {"count": COUNT_SCREEN, "population": POPULATION_SCREEN}
