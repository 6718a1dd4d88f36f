"""Files of counts that invite a wrong reading. Each gives the right values, or a question."""

import datetime as dt

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_array_equal

from mobirisk import InputError
from mobirisk.config.settings.analysis import CalibrationSettings
from mobirisk.config.settings.areas import AreaCountSettings, AreaSettings
from mobirisk.errors import UndecidedError
from mobirisk.io.surveillance.area_counts import read_area_counts
from mobirisk.io.surveillance.areas import Areas
from mobirisk.io.surveillance.counts import read_counts

START = dt.date(2026, 3, 2)
IDS = ["A1", "A2", "A3"]
CASES = np.array(
    [[12, 30, 21], [18, 22, 40], [9, 41, 25], [20, 28, 33], [14, 35, 19], [11, 26, 38]]
)
BY_WEEK = CASES.sum(axis=1).tolist()
WEEKS = pd.date_range(START, periods=6, freq="7D").strftime("%F")
TABLE = pd.DataFrame({"date": WEEKS.repeat(3), "area": IDS * 6, "cases": CASES.ravel()})
TOTALS = TABLE.drop(columns="cases").assign(cum_cases=(100 + CASES.cumsum(axis=0)).ravel())
WIDE = pd.DataFrame(CASES, columns=["North", "South", "East"]).assign(date=WEEKS)
NATION = pd.DataFrame({"date": WEEKS, "area": "Land", "cases": BY_WEEK})


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    path = tmp_path_factory.mktemp("layer") / "areas.geojson"
    x = 9 + np.arange(3) / 100
    shapes = shapely.box(x, 48, x + 0.01, 48.01)
    gpd.GeoDataFrame({"code": IDS, "population": 100_000}, geometry=shapes, crs=4326).to_file(path)
    return path


@pytest.fixture
def by_area(tmp_path, layer):
    def read(table, **settings):
        table.to_csv(tmp_path / "a.csv", index=False)
        areas = Areas(layer, AreaSettings(), None)
        found = read_area_counts(tmp_path / "a.csv", AreaCountSettings(**settings), areas, None)
        return found.high.sum(axis=2)

    return read


@pytest.fixture
def whole(tmp_path):
    def read(table, start=START, **settings):
        table.to_csv(tmp_path / "a.csv", index=False)
        reading = CalibrationSettings(**settings)
        return read_counts(tmp_path / "a.csv", reading, start=start, timezone=None).by_day

    return read


def split(column, parts, table=TABLE):
    return pd.concat(table.assign(**{column: label}, cases=cases) for label, cases in parts.items())


@pytest.mark.parametrize("name", ["No. of new dengue cases", "notifications per week", "No"])
def test_counts_under_an_odd_name_are_no_list_of_cases(by_area, name):
    table = TABLE.rename(columns={"cases": name})
    with pytest.raises(UndecidedError, match=r"columns\.count"):
        by_area(table)
    assert_array_equal(by_area(table, columns={"count": name}), CASES)


@pytest.mark.parametrize("mark", ["<5", "*", "1-4"])
def test_mostly_withheld_counts_are_no_list_of_cases(by_area, mark):
    table = TABLE[["date", "area"]].assign(ill=np.where(TABLE["cases"] > 30, "31", mark))
    with pytest.raises(UndecidedError, match=r"columns\.count"):
        by_area(table[1:])


def test_rows_of_counts_may_have_an_id_and_a_status(whole):
    table = NATION.assign(id=range(6), status="confirmed")
    assert whole(table).tolist() == BY_WEEK
    with pytest.raises(UndecidedError, match="line_list"):
        whole(table.rename(columns={"cases": "ill"}))
    assert whole(table, line_list=True).sum() == 6


@pytest.mark.parametrize("part", [TABLE["cases"] // 4, TABLE["cases"] - 1, np.nan])
def test_a_total_is_used_if_its_parts_fall_short(by_area, whole, part):
    table = split("age", {"All ages": TABLE["cases"], "65+": part})
    assert_array_equal(by_area(table), CASES)
    assert whole(table).tolist() == BY_WEEK


def test_parts_above_their_total_are_refused(by_area):
    table = split("sex", {"Total": TABLE["cases"], "F": TABLE["cases"], "M": 9})
    with pytest.raises(InputError, match=r"line 2.*add up to more"):
        by_area(table)
    assert_array_equal(by_area(table, only={"sex": "Total"}), CASES)


def test_a_region_without_ages_counts_beside_those_with(whole):
    table = split("age", {"All": TABLE["cases"], "0-64": TABLE["cases"] - 3, "65+": 3})
    assert whole(table.query("area != 'A1' or age == 'All'")).tolist() == BY_WEEK


@pytest.mark.parametrize("column", ["sex", "age"])
def test_the_code_0_may_stand_for_all(by_area, column):
    half = TABLE["cases"] // 2
    table = split(column, {0: TABLE["cases"], 1: half, 2: TABLE["cases"] - half - (half == 4)})
    assert_array_equal(by_area(table), CASES)


def test_women_who_are_as_many_as_the_rest_are_no_total(by_area):
    table = split("sex", {1: TABLE["cases"] + 2, 2: TABLE["cases"], 9: 1})
    assert_array_equal(by_area(table), 2 * CASES + 3)


def test_levels_of_regions_count_once(whole):
    regions = TABLE.replace({"A1": "N", "A2": "N", "A3": "S"})
    regions = regions.groupby(["date", "area"], as_index=False).sum()
    levels = {"district": TABLE, "region": regions, "nation": NATION}
    table = pd.concat(rows.assign(area_type=level) for level, rows in levels.items())
    assert whole(table).tolist() == BY_WEEK
    assert whole(table.drop(columns="area_type")).tolist() == BY_WEEK


def test_kinds_of_regions_that_do_not_agree_are_asked_about(whole):
    table = TABLE.assign(area_type=["city", "rural", "rural"] * 6)
    with pytest.raises(UndecidedError, match="area_type"):
        whole(table)
    assert whole(table, add_up=["area_type"]).tolist() == BY_WEEK


def test_a_nation_may_have_cases_of_no_region(whole):
    nation = NATION.assign(cases=NATION["cases"] + [0, 0, 0, 1, 0, 0])
    assert whole(pd.concat([TABLE, nation])).tolist() == nation["cases"].tolist()
    table = pd.concat([TABLE, NATION.assign(cases=NATION["cases"] + 4)])
    with pytest.raises(UndecidedError, match='"area" = "Land"'):
        whole(table)
    assert whole(table, only={"area": "Land"}).sum() == 442 + 24
    assert whole(table, add_up=["area"]).sum() == 2 * 442 + 24


@pytest.mark.parametrize("factor", [10, 0.1, 0])
def test_one_wrong_total_makes_two_weeks_unknown(by_area, whole, factor):
    table = TOTALS.copy()
    table.loc[6, "cum_cases"] = int(factor * table.loc[6, "cum_cases"])
    expected = CASES[1:].astype(float)
    expected[1:3, 0] = np.nan
    assert_array_equal(by_area(table), expected)
    assert whole(table).to_dict() == {1: 80, 22: 68, 29: 75}


@pytest.mark.parametrize(("column", "labels"), [("age", ["0-64", "65+"]), ("sex", ["F", "M"])])
def test_an_absent_part_has_no_total_of_0(by_area, column, labels):
    one, other = (TOTALS.assign(**{column: label}) for label in labels)
    found = by_area(pd.concat([one, other.drop(9)]))
    assert_array_equal(found[:, 0], [36, 18, np.nan, np.nan, 22])


def test_totals_go_on_across_a_change_of_bands(by_area, whole):
    early = TOTALS[:9].assign(age="0-64")
    late = TOTALS[9:].assign(age="0-59")
    table = pd.concat([early, early.assign(age="65+"), late, late.assign(age="60+")])
    assert_array_equal(by_area(table), 2 * CASES[1:])
    assert whole(table).tolist() == [2 * cases for cases in BY_WEEK[1:]]


@pytest.mark.parametrize(("absent", "weeks"), [([17], [80, 75, 81, 68]), ([2, 5, 8], [68, 75])])
def test_a_sum_of_totals_is_unknown_without_a_region(whole, absent, weeks):
    assert whole(TOTALS.drop(absent)).tolist() == weeks


def test_a_region_may_begin_with_its_first_cases(whole):
    late = pd.DataFrame({"date": WEEKS[3:], "area": "A4", "cum_cases": [20, 35, 50]})
    assert whole(pd.concat([TOTALS, late])).tolist() == [80, 75, 101, 83, 90]


@pytest.mark.parametrize("name", ["OBJECTID", "week", "id", "serial"])
def test_a_column_that_numbers_the_rows_is_no_region(whole, name):
    assert whole(WIDE.assign(**{name: range(10, 16)})).tolist() == BY_WEEK


def test_a_column_of_months_is_no_region(whole):
    assert whole(WIDE.assign(month=[3, 3, 3, 3, 3, 4])).tolist() == BY_WEEK


def test_a_name_that_says_both_cumulative_and_weekly(by_area):
    name = "cumulative_weekly_cases"
    assert_array_equal(by_area(TOTALS.rename(columns={"cum_cases": name})), CASES[1:])
    with pytest.raises(UndecidedError, match=r"counts\.cumulative"):
        by_area(TABLE.rename(columns={"cases": name}))


@pytest.mark.parametrize(("name", "step_days"), [("cases_14_days", 7), ("weekly_cases", 1)])
def test_a_name_that_does_not_fit_the_dates_is_asked_about(by_area, name, step_days):
    dates = pd.date_range(START, periods=6, freq=f"{step_days}D").repeat(3)
    table = TABLE.assign(date=dates).rename(columns={"cases": name})
    with pytest.raises(UndecidedError, match="rolling_days"):
        by_area(table)
    assert_array_equal(by_area(table, rolling_days=step_days), CASES)


def test_six_digits_are_weeks_unless_they_could_be_months(whole):
    assert whole(NATION.assign(date=range(202610, 202616))).index.tolist() == [0, 7, 14, 21, 28, 35]
    table = NATION[:3].assign(date=range(202610, 202613))
    with pytest.raises(UndecidedError, match=r"calibration\.period"):
        whole(table)
    assert whole(table, period="week").index.tolist() == [0, 7, 14]
    with pytest.raises(InputError, match="neither a date nor"):
        whole(table, period="day")


def test_a_date_in_three_columns(whole):
    table = pd.DataFrame({"year": 2026, "month": [3, 3, 4], "day": [30, 31, 1], "cases": [5, 2, 7]})
    assert whole(table).to_dict() == {28: 5, 29: 2, 30: 7}
    with pytest.raises(InputError, match="column of years"):
        whole(table.drop(columns="year"))


def test_weeks_without_a_year_may_run_backward(whole):
    table = pd.DataFrame({"week": [50, 51, 52, 1, 2, 3], "cases": BY_WEEK})
    start = dt.date(2025, 12, 8)
    assert whole(table[::-1], start).to_dict() == dict(zip(range(0, 42, 7), BY_WEEK, strict=True))
    with pytest.raises(InputError, match="column of years"):
        whole(table.sort_values("week"), start)


def test_columns_that_all_fit_the_count_may_each_be_an_area(by_area):
    table = pd.DataFrame(CASES, columns=[f"{area}_cases" for area in IDS]).assign(date=WEEKS)
    assert_array_equal(by_area(table), CASES)
    with pytest.raises(UndecidedError, match="both fit"):
        by_area(TABLE.drop(columns="cases").assign(pcr_cases=2, lab_cases=3))


def test_both_readers_count_a_person_once_when_first_confirmed(by_area, whole):
    rows = [
        ("p1", "2026-03-03", "A1", "confirmed"),
        ("p1", "2026-03-02", "A1", "confirmed"),
        ("p2", "2026-03-02", "A2", "suspected"),
        ("p2", "2026-03-03", "A2", "confirmed"),
        ("p1", "2026-03-04", "A1", "recovered"),
        ("p3", "2026-03-04", "A2", "discarded"),
        ("", "2026-03-04", "A3", "confirmed"),
        ("", "2026-03-04", "A3", "confirmed"),
    ]
    table = pd.DataFrame(rows, columns=["case_id", "date", "area", "status"])
    assert_array_equal(by_area(table), np.diag([1, 1, 2]))
    assert whole(table).tolist() == [1, 1, 2]
    assert whole(table, region="A2").sum() == 1


def test_only_is_applied_once(by_area):
    # Lengthening adds a second column called "count".
    table = pd.DataFrame(CASES, columns=IDS).assign(date=WEEKS, count="new")
    both = pd.concat([table, table.assign(count="old")])
    assert_array_equal(by_area(both, only={"count": "new"}), CASES)


@pytest.mark.parametrize("name", ["specimens", "Kumulativt"])
def test_another_measure_is_no_region(whole, name):
    with pytest.raises(UndecidedError, match=r"columns\.count"):
        whole(WIDE.rename(columns={"East": name}))


def test_an_exact_total_is_preferred_to_a_withheld_region(whole):
    table = TABLE.astype(str).replace({"cases": {"9": "<10"}})
    assert whole(pd.concat([table, NATION])).tolist() == BY_WEEK


def test_a_provisional_week_is_read(by_area):
    table = pd.DataFrame(CASES.T, columns=[*WEEKS[:-1], f"{WEEKS[-1]} provisional"])
    assert_array_equal(by_area(table.assign(area=IDS)), CASES)
