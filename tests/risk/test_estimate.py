import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import logsumexp

from mobirisk.risk import estimate
from mobirisk.risk.counts import INFECTIOUS, NOT_COUNTED, SUSCEPTIBLE, count_contacts
from mobirisk.risk.estimate import estimate_risk, fit_risk
from mobirisk.risk.glm import fit_glm
from mobirisk.risk.laplace import SIGMA_RATE, given_sigma, over_sigma
from mobirisk.risk.series import RiskSeries

both = pytest.mark.parametrize("estimator", ["glm", "glmm"])


def simulate(rng, *, sigma, slope=0.06, mean_expected=8.0):
    x = rng.poisson(5, (230, 1)).astype(float)
    expected = rng.gamma(2, mean_expected / 2, 230)
    theta = np.exp(-0.3 + slope * x[:, 0] + rng.normal(0, sigma, 230))
    return rng.poisson(expected * theta), expected, x, theta


@pytest.mark.parametrize(("estimator", "sigma"), [("glm", 0), ("glmm", 0.3), ("glmm", 0.6)])
def test_known_parameters_are_recovered_and_intervals_cover(estimator, sigma):
    rng, slopes, sigmas, covered = np.random.default_rng(1), [], [], []
    for _ in range(200):
        y, e, x, theta = simulate(rng, sigma=sigma)
        fit = fit_risk(y, e, x, estimator=estimator)
        slopes.append(fit.slopes[0])
        sigmas.append(fit.sigma)
        covered.append((fit.rr_low <= theta) & (theta <= fit.rr_high))
    assert np.mean(slopes) == pytest.approx(0.06, abs=0.005)
    assert np.mean(sigmas) == pytest.approx(sigma, abs=0.02)
    assert 0.90 <= np.mean(covered) <= 0.98


def test_laplace_agrees_with_quadrature():
    y, e = np.array([3.0, 25, 9, 14, 40]), np.array([10.0, 15, 12, 20, 34])
    sigma = np.linspace(0.005, 2.5, 250)[:, None, None, None]
    intercept = np.linspace(-2.5, 2.5, 201)[:, None, None]
    z = np.linspace(-6, 6, 121)[:, None]
    eta = intercept + sigma * z + 0 * y
    log_cell = y * eta - e * np.exp(eta) - z**2 / 2
    marginal = logsumexp(log_cell, axis=2, keepdims=True)
    log_joint = marginal.sum(axis=3, keepdims=True) - SIGMA_RATE * sigma
    weight = np.exp(log_joint - logsumexp(log_joint) + log_cell - marginal)
    mean = (weight * eta).sum(axis=(0, 1, 2))
    sd = np.sqrt((weight * (eta - mean) ** 2).sum(axis=(0, 1, 2)))

    design = np.ones((5, 1))
    fit = over_sigma(y, e, design, fit_glm(y, e, design))
    assert fit.log_mean == pytest.approx(mean, abs=0.01)
    assert np.sqrt(fit.log_variance) == pytest.approx(sd, rel=0.04)
    assert fit.theta == pytest.approx((weight * np.exp(eta)).sum(axis=(0, 1, 2)), rel=0.01)
    assert fit.sigma == pytest.approx((weight * sigma).sum() / 5, rel=0.04)


def test_laplace_becomes_the_plain_glm_as_sigma_vanishes():
    y, e, x, _ = simulate(np.random.default_rng(2), sigma=0.3, mean_expected=30)
    design = np.c_[np.ones(230), (x - x.mean()) / x.std()]
    plain = sm.GLM(y, design, sm.families.Poisson(), offset=np.log(e)).fit()
    fits = [given_sigma(y.astype(float), e, design, np.zeros(2), s) for s in (0.1, 0.01, 0.0001)]
    gaps = [np.abs(fit.theta * e / plain.mu - 1).max() for fit in fits]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 2e-4
    variance = np.einsum("jp,pq,jq->j", design, plain.cov_params(), design)
    assert fits[2].log_variance == pytest.approx(variance, rel=1e-3)


@both
@pytest.mark.parametrize(
    "observed",
    [[0, 0, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [4, 9, 2, 0]],
    ids=["none", "one", "one at the covariate's extreme", "only S-I"],
)
def test_sparse_windows_keep_the_total(estimator, observed):
    observed, contacts = np.array(observed), np.array([4, 9, 2, 0])
    fit = estimate_risk(observed, contacts, np.array([[3.0], [1], [8], [2]]), estimator=estimator)
    assert not fit.failed
    assert fit.expected @ fit.rr == pytest.approx(observed.sum(), abs=1e-5)
    assert fit.rr[3] == 1
    assert np.isnan(fit.rr_low[3])
    if observed.any():
        assert ((fit.rr_low < fit.rr) & (fit.rr < fit.rr_high))[:3].all()
    if observed.sum() in (0, contacts.sum()):
        assert fit.rr == pytest.approx(1, abs=1e-5)


@both
def test_a_constant_covariate_is_dropped(estimator):
    y, e, x, _ = simulate(np.random.default_rng(3), sigma=0.2)
    with_it = fit_risk(y, e, np.c_[x, np.full(230, 7.0)], estimator=estimator)
    assert with_it.rr == pytest.approx(fit_risk(y, e, x, estimator=estimator).rr)


def test_a_failed_fit_is_counted(monkeypatch):
    def diverge(*_):
        raise ArithmeticError

    monkeypatch.setattr(estimate, "fit_glm", diverge)
    series = RiskSeries(np.zeros((2, 0)), "glmm")
    series.add(0, np.array([3, 0]), np.array([5, 5]))
    assert (series.fits, series.failures, series.rr.tolist()) == (1, 1, [1, 1])


def test_only_contacts_among_s_and_i_are_counted():
    role = np.array([SUSCEPTIBLE, SUSCEPTIBLE, INFECTIOUS, INFECTIOUS, NOT_COUNTED])
    a, b, cell = np.array([(0, 1, 0), (0, 2, 0), (2, 3, 1), (2, 4, 1), (1, 3, -1)]).T.copy()
    observed, contacts = count_contacts(role, a, b, cell, 2)
    assert (observed.tolist(), contacts.tolist()) == ([1, 0], [2, 1])
