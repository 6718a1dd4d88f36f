import numpy as np
import pytest
from statsmodels.genmod.families import Poisson

from mobirisk.risk.forecast import deviance
from mobirisk.risk.series import RiskSeries


def test_deviance_is_statsmodels_own():
    rng = np.random.default_rng(0)
    y, e, rr = rng.poisson(2, 50), rng.random(50) + 1, rng.random(50) + 0.5
    mean = e * rr * y.sum() / (e @ rr)
    assert deviance(y, e, rr[None])[0] == pytest.approx(Poisson().deviance(y, mean))


def scores(estimator, theta, shape=(12, 12)):
    rng, series = np.random.default_rng(1), RiskSeries(np.zeros((144, 0)), estimator, shape=shape)
    for window in range(60):
        contacts = rng.poisson(8, 144)
        series.add(window, rng.binomial(contacts, 0.04 * theta.ravel()), contacts)
    return series.forecasts().sum(), series.table().query("window > 20")


ROW, COLUMN = np.mgrid[:12, :12]
HILL = 0.4 + 3 * np.exp(-((ROW - 4) ** 2 + (COLUMN - 7) ** 2) / 10)


def test_a_lasting_hot_area_is_forecast_best_by_borrowing():
    (smooth, table), alone = scores("smooth", HILL), scores("smooth", HILL, None)[0]
    assert smooth["deviance"] < alone["deviance"] < scores("glmm", HILL)[0]["deviance"]
    assert alone["deviance"] < smooth["deviance_flat"] < smooth["deviance_raw"]
    truth = (HILL / HILL.mean()).ravel()[table["cell"]]
    assert ((table["rr_low"] <= truth) & (truth <= table["rr_high"])).mean() > 0.9


def test_no_estimator_can_forecast_noise():
    found = scores("smooth", np.ones(144))[0]
    assert 1 < found["deviance"] / found["deviance_flat"] < 1.03
