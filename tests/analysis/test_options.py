"""Which option is advised, from futures that are made by hand."""

import numpy as np
import pandas as pd
import pytest

from mobirisk.analysis.options import Weighing
from mobirisk.analysis.paired import median_and_interval

NOISE = np.random.default_rng(1).normal(0, 5, (4, 30))


def choice(harms, *, goal="infections", capacity=None, direction="rising"):
    outcomes = {
        name: pd.DataFrame({"infections": harm + noise, "beds": (harm + noise) / 10})
        for name, harm, noise in zip(
            ["none", "light", "middle", "strong"], harms, NOISE, strict=True
        )
    }
    return Weighing(
        outcomes=outcomes,
        goal=goal,
        capacity=capacity,
        safe_chance=0.8,
        beds_today=np.full(30, 100.0),
        directions={"admissions": direction},
        growth_per_day=0.05 if direction == "rising" else -0.05,
    ).choice()


@pytest.mark.parametrize(
    ("harms", "expected"),
    [
        ([1000, 1000, 1000, 1000], "none"),
        ([1000, 980, 960, 940], "none"),
        ([1000, 700, 680, 660], "light"),
        ([1000, 950, 500, 480], "middle"),
        ([1000, 800, 600, 400], "strong"),
    ],
)
def test_a_dearer_option_must_be_worth_it(harms, expected):
    assert choice(harms) == expected


@pytest.mark.parametrize(("capacity", "expected"), [(110, "none"), (70, "middle"), (5, "strong")])
def test_the_cheapest_option_within_the_beds_is_advised(capacity, expected):
    assert choice([1000, 800, 600, 400], goal="beds", capacity=capacity) == expected


def test_falling_counts_need_nothing_unless_the_beds_are_short():
    assert choice([1000, 800, 600, 400], direction="falling") == "none"
    assert choice([1000, 800, 600, 400], direction="falling", capacity=50) == "strong"


@pytest.mark.parametrize("futures", [10, 30])
def test_the_range_of_some_futures_holds_most_new_ones(futures):
    draws = np.random.default_rng(2).gamma(4, 50, (futures + 1, 4000))
    _, low, high = median_and_interval(draws[1:])
    assert 0.88 < np.mean((low <= draws[0]) & (draws[0] <= high)) < 0.97


@pytest.mark.parametrize(
    ("gains", "expected"), [([2, 30, 60, 300, 1100], "light"), ([-2, 30, 60, 300, 1100], "none")]
)
def test_a_gain_in_every_future_is_clear_however_much_it_varies(gains, expected):
    # Five gains of five have the chance 1/32 if the plan does nothing, and four or more 6/32.
    harm = np.array([30, 100, 200, 500, 1400])
    outcomes = {
        name: pd.DataFrame({"infections": infections, "beds": infections / 10})
        for name, infections in {"none": harm, "light": harm - gains}.items()
    }
    weighing = Weighing(
        outcomes=outcomes,
        goal="infections",
        capacity=None,
        safe_chance=0.8,
        beds_today=np.ones(5),
        directions={"admissions": "rising"},
        growth_per_day=0.05,
    )
    assert weighing.choice() == expected
