"""Counts whose areas and targets must be told from the table alone."""

import numpy as np
import pandas as pd
import pytest

from mobirisk import InputError
from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.io.surveillance import series
from mobirisk.io.surveillance.series import read_series

WEEKS = pd.date_range("2026-03-02", periods=6, freq="7D").strftime("%F")
NAMES = ["East End", "Mühlau", "West"]
CASES = np.array(
    [[12, 30, 21], [18, 22, 40], [9, 41, 25], [20, 28, 33], [14, 35, 19], [11, 26, 38]]
)
BY_AREA = pd.DataFrame({"date": WEEKS.repeat(3), "county": NAMES * 6, "cases": CASES.ravel()})


def read(frame, places=None, **settings):
    """Return each target's counts by location."""
    found = read_series(frame, AreaCountSettings(**settings), places=places)
    return {
        each.target: dict(zip(each.locations, each.latest.T.tolist(), strict=True))
        for each in found.series
    }


def by_area(names):
    return dict(zip(names, CASES.T.tolist(), strict=True))


def test_a_regions_own_counts_are_not_the_names_of_areas():
    frame = pd.DataFrame(CASES, columns=["North", "South", "Unknown Region"])
    frame = frame.assign(date=WEEKS, total=CASES.sum(axis=1))
    assert read(frame) == {"cases": {"all": CASES.sum(axis=1).tolist()}}


def test_further_counts_do_not_split_the_areas():
    frame = BY_AREA.assign(out_of_state=np.arange(18) % 5)
    assert read(frame) == {"cases": by_area(NAMES)}


def test_numbers_that_tell_the_rows_apart_are_areas():
    frame = BY_AREA.drop(columns="county").assign(health_region=[1, 2, 3] * 6)
    assert read(frame) == {"cases": by_area("123")}


def test_an_area_spelt_in_two_ways_is_one_area():
    frame = BY_AREA.copy()
    frame.loc[3:5, "county"] = ["East\xa0End", "Mu\u0308hlau", "WEST"]
    assert read(frame) == {"cases": by_area(NAMES)}


def test_the_limit_on_areas_holds_without_a_layer(monkeypatch):
    monkeypatch.setattr(series, "MOST_AREAS", 2)
    with pytest.raises(InputError, match='3 areas in "county"'):
        read(BY_AREA)


@pytest.mark.parametrize(
    ("date", "total", "new"),
    [
        ("Date", "TotalConfCases", "NewConfCases"),
        ("Dato", "cumulative_flu_cases", "weekly_flu_cases"),
        ("datum", "kumulativni_pocet_nakazenych", "prirustkovy_pocet_nakazenych"),
    ],
)
def test_new_cases_are_preferred_to_their_totals_under_any_name(date, total, new):
    frame = pd.DataFrame({date: WEEKS, total: CASES[:, 0].cumsum(), new: CASES[:, 0]})
    assert read(frame) == {"cases": {"all": CASES[:, 0].tolist()}}
    assert read(frame.assign(**{new: ""})) == {"cases": {"all": CASES[1:, 0].tolist()}}


def test_new_cases_of_one_kind_are_not_preferred_to_a_total_of_another():
    frame = pd.DataFrame(CASES[:, :2], columns=["total_flu_cases", "new_imported_cases"])
    with pytest.raises(InputError, match="both fit"):
        read(frame.assign(date=WEEKS))


def test_deaths_beside_a_column_for_each_area_are_not_repeated():
    frame = pd.DataFrame(CASES, columns=NAMES).assign(date=WEEKS, deaths=[2, 0, 3, 1, 4, 2])
    assert read(frame, places=pd.Series(NAMES)) == {"cases": by_area(NAMES)}


def test_deaths_beside_a_column_for_each_date_are_not_repeated():
    frame = pd.DataFrame(CASES.T, columns=WEEKS).assign(county=NAMES, deaths=[2, 5, 3])
    assert read(frame) == {"cases": by_area(NAMES)}


def by_type(labels):
    return BY_AREA.drop(columns="county").assign(Type=labels * 6).rename(columns={"cases": "n"})


def test_a_type_that_names_the_targets_splits_them():
    found = read(by_type(["confirmed", "recovered", "death"]))
    assert found == {
        "cases": {"all": CASES[:, 0].tolist()},
        "deaths": {"all": CASES[:, 2].tolist()},
    }


def test_deaths_that_are_picked_by_their_type_are_not_cases():
    frame = by_type(["Totaal", "Ziekenhuisopname", "Overleden"])
    with pytest.raises(InputError, match="to keep one kind"):
        read(frame)
    assert read(frame, only={"Type": "Overleden"}) == {"deaths": {"all": CASES[:, 2].tolist()}}


def test_columns_of_cases_by_two_letter_code_are_areas():
    frame = pd.DataFrame(CASES, columns=["KS_cases", "NM_cases", "TX_cases"]).assign(date=WEEKS)
    assert read(frame) == {"cases": by_area(["KS", "NM", "TX"])}
    assert read(frame, columns={"count": "TX_cases"}) == {"cases": {"all": CASES[:, 2].tolist()}}
    with pytest.raises(InputError, match="both fit"):
        read(frame.drop(columns="KS_cases"))


@pytest.mark.parametrize(("day", "is_noted"), [("01", False), ("08", True)])
def test_a_date_within_its_month_is_noted(day, is_noted):
    dates = [f"2026-0{month}-{day}" for month in range(1, 7)]
    found = read_series(pd.DataFrame({"date": dates, "cases": CASES[:, 0]}), AreaCountSettings())
    assert any("whole calendar month" in note for note in found.notes) == is_noted
