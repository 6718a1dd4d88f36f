import numpy as np
import pandas as pd
import pytest

from kit.series import daily, in_versions
from mobirisk import InputError
from mobirisk.config.settings.areas import AreaCountSettings
from mobirisk.io.surveillance.series import read_series
from mobirisk.io.surveillance.targets import target_named

NEW = np.array([5, 9, 4, 8, 3, 7, 6, 2])


def read(frame, **settings):
    found = read_series(frame, AreaCountSettings(**settings))
    return {series.target: series.latest.ravel().tolist() for series in found.series}, found


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("admissions_by_onset", "admissions"),
        ("wk inc flu hosp", "admissions"),
        ("HOSPITALIZED_COUNT", "admissions"),
        ("newDeaths", "deaths"),
        ("óbitos", "deaths"),
        ("covid_19_deaths", "deaths"),
        ("deaths_per_week", "deaths"),
        ("deaths_per_100k", "value"),
        ("ILI ED visits pct", "value"),
        ("hospitalised", None),
        ("hospital_cases", None),
        ("icu_admissions", None),
        ("deaths_male", None),
        ("deaths_65_plus", None),
        ("probable_deaths", None),
    ],
)
def test_names_of_targets(name, target):
    assert target_named(name) == target


def test_each_target_is_read_in_its_own_form_and_pinned():
    frame = daily(NEW).assign(
        total_deaths=NEW.cumsum(), admissions=2 * NEW, tests=50, hospitalised=9
    )
    values, found = read(frame)
    assert values == {"cases": [*NEW], "admissions": [*2 * NEW], "deaths": [*NEW[1:]]}
    assert "cumulative" not in found.choices
    columns = {key[8:]: name for key, name in found.choices.items() if key.startswith("columns.")}
    assert read(frame.assign(new_admissions=1), columns=columns)[0] == values


def test_admissions_alone_are_not_cases():
    assert read(daily(NEW, target="admissions"))[0] == {"admissions": [*NEW]}
    assert read(daily(NEW % 2, target="deaths"))[0] == {"deaths": [*NEW % 2]}


def test_a_list_of_people_has_only_cases():
    people = daily(NEW).loc[np.repeat(range(8), NEW), ["date"]]
    people["died"] = np.arange(len(people)) % 2
    assert read(people, line_list=True)[0] == {"cases": [*NEW]}


def test_a_faulty_column_that_nobody_asked_for_is_left_out():
    frame = daily(NEW).assign(deaths=NEW / 2)
    values, found = read(frame)
    assert list(values) == ["cases"]
    assert "The deaths are not used" in found.notes_on_targets[0]
    with pytest.raises(InputError, match="is not a count"):
        read(frame, columns={"cases": "cases", "deaths": "deaths"})


def test_two_rates_are_asked_about_and_never_added():
    with pytest.raises(InputError, match=r"Name one as counts\.columns\.value"):
        read(daily(NEW / 10, target="flu_pct").assign(rsv_pct=NEW / 20))
    by_age = pd.concat([daily(NEW / 10, target="rate").assign(age=age) for age in ("0-17", "18+")])
    with pytest.raises(InputError, match="cannot be added up"):
        read(by_age)
    assert read(by_age, only={"age": "18+"})[0] == {"value": [*NEW / 10]}


def test_a_column_that_names_each_rows_target():
    wide = daily(NEW).assign(deaths=NEW // 2, tests=100)
    values, _ = read(wide.melt("date", var_name="target"))
    assert values == {"cases": [*NEW], "deaths": [*NEW // 2]}


def test_a_total_among_the_locations_is_not_counted_twice():
    wide = daily(NEW, target="A").assign(B=2 * NEW, C=1, Total=3 * NEW + 1)
    _, found = read(wide.melt("date", var_name="location", value_name="cases"))
    assert found.series[0].locations == ["A", "B", "C"]


def test_versions_that_list_only_what_changed_equal_whole_ones():
    whole = in_versions(np.tile(NEW, 4) * 10, [0.5, 0.8])
    changes = whole.drop_duplicates(["date", "cases"])
    assert len(changes) < len(whole) / 4
    one, other = (
        read(each.sample(frac=1, random_state=0))[1].series[0] for each in (whole, changes)
    )
    assert len(one.published) == 20
    np.testing.assert_array_equal(one.versions, other.versions)
    assert one.latest[-3:, 0].tolist() == [70, 48, 10]


def test_a_version_needs_its_date():
    frame = in_versions(np.tile(NEW, 4), [0.5]).astype("str")
    frame.loc[30, "published"] = ""
    with pytest.raises(InputError, match=r"row 31.*not the date of a version"):
        read(frame)


def test_a_series_with_an_index_of_dates():
    assert read(daily(NEW).set_index("date").rename_axis(None))[0] == {"cases": [*NEW]}
