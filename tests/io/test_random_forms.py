"""Known values, written in a random mix of published forms, come back or are refused."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from kit import regions
from kit.forms import pick, save, trials
from mobirisk import InputError
from mobirisk.config.settings.analysis import CalibrationSettings
from mobirisk.config.settings.areas import AreaCountSettings, AreaSettings
from mobirisk.io.population.census import read_census
from mobirisk.io.population.demography import read_ages, read_households
from mobirisk.io.population.venues import read_venues
from mobirisk.io.surveillance.area_counts import read_area_counts
from mobirisk.io.surveillance.areas import Areas
from mobirisk.io.surveillance.counts import read_counts
from mobirisk.io.tabular.bands import finest_partition, parse_band

START = dt.date(2025, 11, 3)
WEEKS = 12
AREAS = 5
CASES = np.random.default_rng(0).integers(8, 90, (WEEKS, AREAS))


def dated(table, rng, is_cumulative):
    """Replace the first day of each week by one of the ways of naming a week."""
    first = table.pop("first")
    last = first + pd.Timedelta(days=6)
    iso = first.dt.isocalendar()
    forms = [
        {"week_start": first.dt.strftime("%F")},
        {"week_ending": last.dt.strftime("%d.%m.%Y")},
        {"Meldewoche": iso["year"].astype(str) + "-W" + iso["week"].astype(str)},
        {"year": iso["year"], "week": iso["week"]},
        {"period": first.dt.strftime("%F") + "/" + last.dt.strftime("%F")},
        {"Datum": (last if is_cumulative else first).dt.strftime("%FT00:00:00+01:00")},
    ]
    return table.assign(**pick(rng, *forms))


def split(table, rng):
    """Split each count in two, and perhaps keep its total beside the parts."""
    name, parts, totals = pick(
        rng,
        ("sex", ("F", "M"), ("Total", "both sexes")),
        ("Altersgruppe", ("A00-A59", "A60+"), ("00+", "gesamt")),
        ("age_group", ("Under 18", "18 and over"), ("All ages",)),
        ("classification", ("confirmed", "probable"), ("total",)),
    )
    one = table["count"] // 3
    pieces = [table.assign(count=one), table.assign(count=table["count"] - one), table]
    labels = [*parts, pick(rng, *totals)][: pick(rng, 2, 3)]
    return pd.concat(
        [piece.assign(**{name: label}) for piece, label in zip(pieces, labels, strict=False)]
    )


def published_counts(rng):
    is_cumulative = rng.random() < 0.4
    values = CASES
    if is_cumulative:
        values = np.vstack([np.full(AREAS, 1000), CASES]).cumsum(axis=0)
    firsts = pd.date_range(
        end=START + dt.timedelta(weeks=WEEKS - 1), periods=len(values), freq="7D"
    )
    table = pd.DataFrame({"first": firsts.repeat(AREAS), "count": values.ravel()})
    table[pick(rng, "area", "district", "Kreis")] = np.tile(regions.IDS[:AREAS], len(values))
    if rng.random() < 0.5:
        table = split(table, rng).reset_index(drop=True)
    table = dated(table, rng, is_cumulative)

    count = table.pop("count")
    names = ("cases", "Fälle", "casos", "positive", "new_cases", "case_count")
    table[
        pick(rng, "cumulative_cases", "total_cases", "cases")
        if is_cumulative
        else pick(rng, *names)
    ] = count
    decoys = {
        "total": 9 * count,
        "deaths": count // 9,
        "cases_m": count // 2,
        "case_rate": count / 7,
    }
    table = table.assign(**{name: each for name, each in decoys.items() if rng.random() < 0.4})
    return pd.concat([table, table[: pick(rng, 0, 0, 3)]])


def test_counts_by_area(tmp_path):
    regions.layer()[:AREAS].to_file(tmp_path / "areas.geojson")
    areas = Areas(tmp_path / "areas.geojson", AreaSettings(), None)

    def write_and_read(rng):
        path = save(published_counts(rng), tmp_path / "counts.csv", rng)
        found = read_area_counts(path, AreaCountSettings(), areas, None)
        assert found.start == START
        return found.low.sum(axis=2)

    trials(write_and_read, CASES)


def test_counts_of_a_whole_region(tmp_path):
    def write_and_read(rng):
        path = save(published_counts(rng), tmp_path / "counts.csv", rng)
        found = read_counts(path, CalibrationSettings(), start=START, timezone=None).by_day
        return [found.index, found]

    trials(write_and_read, [7 * np.arange(WEEKS), CASES.sum(axis=1)])


def test_a_census(tmp_path):
    people = np.array([1250, 830, 12, 4007])

    def write_and_read(rng):
        table = pd.DataFrame({"lon": 9.01 + np.arange(4) / 100, "lat": 48.01, "count": people})
        if rng.random() < 0.5:
            table = split(table, rng).drop(columns="classification", errors="ignore")[
                : 8 if rng.random() < 0.5 else 12
            ]
            if table.shape[1] == 3:
                table = table[:8]
        if rng.random() < 0.5:
            table = pd.concat(
                [table.assign(Jahr=2025), table.assign(Jahr=2020, count=table["count"] // 2)]
            )
        count = table.pop("count")
        table[pick(rng, "population", "POP20", "Einwohner", "total_pop", "pop_2025")] = count
        decoys = {"pop_m": count // 2, "pop_65": count // 5, "pop_density": count / 3}
        table = table.assign(**{name: each for name, each in decoys.items() if rng.random() < 0.5})
        units = read_census(save(table, tmp_path / "census.csv", rng), None).units
        return units["population"].groupby(units.geometry.x).sum()

    trials(write_and_read, people)


def test_ages_and_households(tmp_path):
    def ages(rng):
        rows = [
            (pick(rng, "0-17", "Under 18 years", "<18", "00_17", "0 bis 17 Jahre", "Y_LT18"), 200),
            (pick(rng, "18-64", "18 to 64 years", "18 bis unter 65", "Y18-64"), 600),
            (pick(rng, "65+", "65 years and over", ">=65", "65 y más", "Y_GE65"), 200),
            *[("18+", 800), ("Total", 1000), ("0-64", 800)][: rng.integers(4)],
        ]
        table = pd.DataFrame(rows, columns=[pick(rng, "age", "Altersgruppe"), "population"])
        return read_ages(save(table, tmp_path / "ages.csv", rng))

    def households(rng):
        sizes = ["1", "2", pick(rng, "3", "3+", "3 or more"), "Total"][: pick(rng, 3, 4)]
        table = pd.DataFrame({"size": sizes, "households": [40, 35, 25, 100][: len(sizes)]})
        return read_households(save(table, tmp_path / "sizes.csv", rng))

    trials(ages, [200, 600, 200])
    trials(households, [40, 35, 25])


def test_venues(tmp_path):
    def write_and_read(rng):
        table = pd.DataFrame({pick(rng, "name", "venue"): ["Heron", "Moss"]})
        table[pick(rng, "floor_m2", "size_m2", "Floor area (m2)", "area")] = [120, 400]
        table[pick(rng, "opens_h", "opens", "open")] = pick(rng, [15, 6.5], ["15:00", "06:30"])
        decoys = {"floor": [1, 3], "is_open": [1, 0], "capacity": [80, 50]}
        table = table.assign(**{name: each for name, each in decoys.items() if rng.random() < 0.5})
        found, _ = read_venues(save(table, tmp_path / "venues.csv", rng))
        return found.sort_values("name")[["floor_m2", "opens_h"]]

    trials(write_and_read, [[120, 15], [400, 6.5]])


@pytest.mark.parametrize(
    ("text", "band"),
    [("<=4", (0, 4)), (">64", (65, 99)), ("5 to under 10", (5, 9)), ("-5", None), ("1.5", None)],
)
def test_bands_in_signs_and_words(text, band):
    assert parse_band(text, open_end=99) == band


def test_bands_that_cannot_cover_each_age_once_have_no_partition():
    assert finest_partition([(0, 19), (15, 64)]) is None
    assert finest_partition([(0, 9), (10, 19), (0, 19)], preferred=[(0, 19)]) == {(0, 19)}


def test_a_census_without_rows_is_refused(tmp_path):
    (tmp_path / "census.csv").write_text("lon,lat,population\n")
    with pytest.raises(InputError, match="has no rows"):
        read_census(tmp_path / "census.csv", None)
