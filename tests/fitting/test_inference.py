import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mobirisk import InputError
from mobirisk.config.settings.areas import ActivitySettings
from mobirisk.epidemic.fitted.steering import RESPONSE_POWER, Steering, SteeringState, area_factors
from mobirisk.fitting.deconvolution import FIRST_KNOT, WeeklyCounts, deconvolve
from mobirisk.fitting.scale import Prior, even_chances
from mobirisk.io.surveillance.activity import read_activity

DAYS = np.arange(210)
DELAY = np.diff(stats.gamma.cdf(np.arange(46) - 0.5, 4, scale=3.2))
DELAY /= DELAY.sum()
# It doubles in a week until a lockdown on day 56, and has a second wave.
CURVE = 0.5 * np.exp(np.select([DAYS < 56, DAYS < 130], [0.1, -0.05], 0.03).cumsum())


def counted(curve, realisations=1, rng=None, delay=DELAY):
    weekly = np.convolve(curve, delay)[: len(curve)].reshape(-1, 7).sum(axis=1)
    weekly = rng.poisson(weekly) if rng else weekly
    last_days = 7 * np.arange(len(weekly)) + 6
    return WeeklyCounts(last_days, np.tile(weekly, (realisations, 1)), last_days < 0, delay)


def inferred(weeks, cases=None):
    realisations = len(weeks.counts)

    def normals(purpose, numbers):
        table = np.random.default_rng(len(purpose)).normal(size=(realisations, 200))
        return table[:, numbers] * (realisations > 1)

    return deconvolve(weeks, cases, weeks.last_days[-1] + 1, normals)[:, -7 * FIRST_KNOT :]


def test_a_known_curve_comes_back_with_its_lockdown():
    (curve,) = inferred(counted(CURVE))
    # The corner of the trough, where counts are few, is rounded off.
    away_from_trough = np.r_[21:122, 138:190]
    np.testing.assert_allclose(curve[away_from_trough], CURVE[away_from_trough], rtol=0.15)
    assert abs(curve.argmax() - 55) <= 2
    assert curve[:190].sum() == pytest.approx(CURVE[:190].sum(), rel=0.04)


def test_the_draws_cover_the_curve():
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(6):
        low, high = np.quantile(inferred(counted(CURVE / 4, 60, rng)), [0.025, 0.975], axis=0)
        covered.append(((low <= CURVE / 4) & (high >= CURVE / 4))[21:190])
        assert np.median(high / low) < 2.5
    assert np.mean(covered) > 0.85


def test_a_new_week_leaves_the_past_as_it_was():
    weeks = counted(CURVE, 5, np.random.default_rng(1))
    before = inferred(weeks.within(0, 200))
    np.testing.assert_allclose(inferred(weeks)[:, :147], before[:, :147], rtol=1e-9)


def test_cases_lend_their_shape_to_few_admissions():
    rng = np.random.default_rng(2)
    errors = np.zeros(2)
    for _ in range(4):
        admissions = counted(CURVE / 40, rng=rng)
        cases = counted(CURVE, rng=rng, delay=DELAY[5:] / DELAY[5:].sum())
        for side, other in enumerate([None, cases]):
            errors[side] += np.abs(inferred(admissions, other)[0] - CURVE / 40)[:190].sum()
    assert errors[1] < 0.85 * errors[0]


def test_a_prior_with_limits_is_the_truncated_log_normal():
    chances = even_chances(10, dimension=0)
    found = Prior(2.0, 0.3).at(chances, least=2 * np.exp(-0.149), most=2 * np.exp(0.46))
    np.testing.assert_allclose(np.log(found / 2), stats.truncnorm.ppf(chances, 0, 1.5, scale=0.3))
    np.testing.assert_allclose(
        Prior.between(0.1, 0.4).at(np.array([0.025, 0.975])), [0.1, 0.4], rtol=1e-3
    )


def test_the_things_that_are_drawn_do_not_go_together():
    chances = np.array([even_chances(10, dimension) for dimension in range(4)])
    assert (np.sort(chances) == chances[0]).all()
    assert np.abs(np.corrcoef(chances) - np.eye(4)).max() < 0.45


def test_steering_finds_the_factor_of_a_renewal_equation():
    shedding = np.append(0, stats.gamma.pdf(np.arange(1, 13), 5.76, scale=0.83))
    steering = Steering(shedding)
    state = SteeringState.initial(steering.days_remembered, r0=2.5, events_per_infection=0.1)
    weights = shedding[1:] / shedding.sum()
    infections = [0.0] * 12
    wanted = 100 * np.exp(0.03 * np.arange(90))
    for today in wanted:
        factor, imported = steering.controls(state, 0.1 * today)
        local = 4 * factor**RESPONSE_POWER * (weights @ infections[:-13:-1])
        infections.append(local + imported)
        steering.learn(
            state,
            wanted_events=0.1 * today,
            events=0.1 * infections[-1],
            infections=infections[-1],
            imported=imported,
        )
    np.testing.assert_allclose(infections[-20:], wanted[-20:], rtol=0.03)
    assert imported == 0
    rt = 1 / (weights @ np.exp(-0.03 * np.arange(1, 13)))
    assert 4 * factor**RESPONSE_POWER == pytest.approx(rt, rel=0.02)


def test_the_areas_factors_settle_on_the_wanted_risks():
    residents = np.array([1000, 2000, 3000])
    own_risk = np.array([2, 1, 1])
    factors = np.ones(3)
    for _ in range(25):
        factors = area_factors(
            factors, residents * own_risk * factors, residents, np.array([1, 3, 1])
        )
    np.testing.assert_allclose(factors * own_risk / factors[2], [1, 3, 1], rtol=1e-3)


def activity(tmp_path, unit=None, **columns):
    table = pd.DataFrame({"date": ["2026-03-02", "2026-03-03", "2026-03-05"]} | columns)
    table.to_csv(tmp_path / "visits.csv", index=False)
    return read_activity(tmp_path / "visits.csv", ActivitySettings(unit=unit))[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"workplaces": [0.1, -0.2, -0.4], "parks": [3.5, 0, 0]},
        {"workplaces_percent_change_from_baseline": [10, -20, -40], "sub_region_1": "A"},
        {"Offices": ["+10%", "-20%", "-40%"], "workplaces": [0, 0, 0]},
    ],
)
def test_activity_in_its_forms(tmp_path, columns):
    shares = activity(tmp_path, **columns)
    assert list(shares) == ["office"]
    np.testing.assert_allclose(shares["office"], [1.1, 0.8, 0.7, 0.6])


@pytest.mark.parametrize(
    ("columns", "unit", "message"),
    [
        ({"office": [1, 0.8, 0.6]}, None, "levels and not changes"),
        ({"office": [100, 80, 60]}, None, "levels and not changes"),
        ({"office": [10, -20, -40]}, "fraction", "line 2.*no possible change"),
        ({"cinema": [0, -0.2, -0.4]}, None, "no column for a kind"),
        ({"office": -0.2, "date": ["2026-03-02"] * 3}, None, "line 3.*comes twice"),
    ],
)
def test_doubtful_activity_is_refused(tmp_path, columns, unit, message):
    with pytest.raises(InputError, match=message):
        activity(tmp_path, unit, **columns)
