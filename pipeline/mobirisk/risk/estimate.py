"""Relative risk for the cells of one window."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from mobirisk.arrays import FloatArray, IntArray
from mobirisk.risk.glm import fit_glm
from mobirisk.risk.laplace import Posterior, given_sigma, over_sigma

Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class RiskFit:
    """One value for each cell. Where nothing was estimated, RR is 1 and the interval is NaN."""

    expected: FloatArray
    rr: FloatArray
    rr_low: FloatArray
    rr_high: FloatArray
    p_elevated: FloatArray
    slopes: FloatArray
    sigma: float = np.nan
    failed: bool = False


def expected_counts(observed: IntArray, contacts: IntArray) -> FloatArray:
    """Return E_j: each cell's S-I contacts if all cells had the same share."""
    return contacts * (observed.sum() / max(contacts.sum(), 1))


def estimate_risk(
    observed: IntArray, contacts: IntArray, covariates: FloatArray, *, estimator: str
) -> RiskFit:
    """Fit one window, given Y_j, cont_j and a column for each covariate."""
    return fit_risk(observed, expected_counts(observed, contacts), covariates, estimator=estimator)


def fit_risk(
    observed: IntArray | FloatArray, expected: FloatArray, covariates: FloatArray, *, estimator: str
) -> RiskFit:
    """Fit Y ~ Poisson(E·θ) in the cells with E > 0. Slopes are in the covariates' own units."""
    if not observed.any():
        return no_estimate(expected, covariates.shape[1])
    used = expected > 0
    y, e, x = observed[used].astype(float), expected[used], covariates[used]
    varies = np.ptp(x, axis=0) > 0
    x = x[:, varies]
    scale = x.std(axis=0)
    design = np.ascontiguousarray(np.column_stack([np.ones(len(y)), (x - x.mean(axis=0)) / scale]))
    try:
        beta = fit_glm(y, e, design)
        posterior = _ESTIMATORS[estimator](y, e, design, beta)
    except (ArithmeticError, ValueError, np.linalg.LinAlgError):
        return no_estimate(expected, covariates.shape[1], failed=True)
    slopes = np.full(len(varies), np.nan)
    slopes[varies] = posterior.beta[1:] / scale
    sd = np.sqrt(posterior.log_variance)
    rr, low, high, elevated = np.ones(len(used)), *np.full((3, len(used)), np.nan)
    rr[used], elevated[used] = posterior.theta, ndtr(posterior.log_mean / sd)
    low[used] = np.exp(posterior.log_mean - Z_95 * sd)
    high[used] = np.exp(posterior.log_mean + Z_95 * sd)
    return RiskFit(expected, rr, low, high, elevated, slopes, posterior.sigma)


def no_estimate(expected: FloatArray, covariates: int, *, failed: bool = False) -> RiskFit:
    """Return RR 1 everywhere, with no intervals."""
    unknown, slopes = np.full(len(expected), np.nan), np.full(covariates, np.nan)
    return RiskFit(
        expected, np.ones(len(expected)), unknown, unknown, unknown, slopes, failed=failed
    )


def _fixed_effects(y: FloatArray, e: FloatArray, design: FloatArray, beta: FloatArray) -> Posterior:
    """Keep the GLM's own β, with Wald intervals from the curvature at it."""
    eta = design @ beta
    variance = given_sigma(y, e, design, beta, 0.0).log_variance
    return Posterior(np.exp(eta), eta, variance, beta, 0.0)


_ESTIMATORS = {"glm": _fixed_effects, "glmm": over_sigma}
