"""Relative risk for the cells of one window, by Poisson regression.

    Y_j ~ Poisson(E_j·θ_j),   log θ_j = β0 + β1·x_1j + … + u_j,   u_j ~ Normal(0, σ²)

The estimator `glmm` fits this model, and `glm` leaves out the random effects u. Both assume that
contacts are independent. Real contacts come in clusters, so the intervals are too narrow.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.risk.glm import FIT_ERRORS, fit_glm
from mobirisk.risk.laplace import Posterior, given_sigma, over_sigma

Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class RiskFit:
    """One window's estimates. A cell without an estimate has RR 1, and NaN for its uncertainty."""

    expected: FloatArray
    """Each cell's E."""
    rr: FloatArray
    rr_low: FloatArray
    rr_high: FloatArray
    """Each cell's relative risk, and the ends of its 95% interval."""
    p_elevated: FloatArray
    """Each cell's posterior probability that θ > 1."""
    slopes: FloatArray
    """The change in log θ for one unit of each covariate. It is NaN for a constant covariate."""
    sigma: float = np.nan
    """The standard deviation of the random effects."""
    failed: bool = False
    median: FloatArray | None = None
    """Each cell's posterior median of θ. It lies below `rr`, most of all where counts are few."""
    fixed_effects: FloatArray | None = None
    """Each cell's θ by its covariates alone. The estimator `smooth` gives neither of these two."""


def expected_counts(observed: IntArray, contacts: IntArray) -> FloatArray:
    """Return E_j = cont_j·ΣY/Σcont: each cell's S-I contacts if all cells had the same share."""
    overall_share = observed.sum() / max(contacts.sum(), 1)
    return contacts * overall_share


def estimate_risk(
    observed: IntArray, contacts: IntArray, covariates: FloatArray, *, estimator: str
) -> RiskFit:
    """Fit one window, given each cell's Y and cont, and an array of cells by covariates."""
    expected = expected_counts(observed, contacts)
    return fit_risk(observed, expected, covariates, estimator=estimator)


def fit_risk(
    observed: IntArray | FloatArray, expected: FloatArray, covariates: FloatArray, *, estimator: str
) -> RiskFit:
    """Fit Y ~ Poisson(E·θ) in the cells with E > 0, by the estimator "glm" or "glmm".

    `covariates` is an array of cells by covariates. A fit that does not converge raises nothing:
    its result is marked as `failed`.
    """
    covariate_count = covariates.shape[1]
    if not observed.any():
        return no_estimate(expected, covariate_count)

    fitted = expected > 0
    fitted_observed = observed[fitted].astype(float)
    fitted_expected = expected[fitted]
    varies = np.ptp(covariates[fitted], axis=0) > 0
    design, covariate_sd = _standardised_design(covariates[fitted][:, varies])
    try:
        beta = fit_glm(fitted_observed, fitted_expected, design)
        posterior = _ESTIMATORS[estimator](fitted_observed, fitted_expected, design, beta)
    except FIT_ERRORS:
        return no_estimate(expected, covariate_count, failed=True)

    log_sd = np.sqrt(posterior.log_variance)
    return RiskFit(
        expected=expected,
        rr=_scatter(posterior.theta, fitted, fill=1.0),
        rr_low=_scatter(np.exp(posterior.log_mean - Z_95 * log_sd), fitted),
        rr_high=_scatter(np.exp(posterior.log_mean + Z_95 * log_sd), fitted),
        p_elevated=_scatter(ndtr(posterior.log_mean / log_sd), fitted),
        slopes=_scatter(posterior.beta[1:] / covariate_sd, varies),
        sigma=posterior.sigma,
        median=_scatter(np.exp(posterior.log_mean), fitted, fill=1.0),
        fixed_effects=_scatter(np.exp(design @ posterior.beta), fitted, fill=1.0),
    )


def no_estimate(expected: FloatArray, covariate_count: int, *, failed: bool = False) -> RiskFit:
    """Return RR 1 in every cell, with no intervals and no slopes."""
    unknown = np.full(len(expected), np.nan)
    return RiskFit(
        expected=expected,
        rr=np.ones(len(expected)),
        rr_low=unknown,
        rr_high=unknown,
        p_elevated=unknown,
        slopes=np.full(covariate_count, np.nan),
        failed=failed,
        median=np.ones(len(expected)),
        fixed_effects=np.ones(len(expected)),
    )


def _standardised_design(covariates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the design matrix, with the intercept first, and each covariate's original s.d."""
    covariate_sd = covariates.std(axis=0)
    standardised = (covariates - covariates.mean(axis=0)) / covariate_sd
    design = np.column_stack([np.ones(len(covariates)), standardised])
    # Another memory layout would make numba compile the kernels a second time.
    return np.ascontiguousarray(design), covariate_sd


def _scatter(values: FloatArray, where: BoolArray, *, fill: float = np.nan) -> FloatArray:
    """Return an array with the values at the places that `where` marks, and `fill` elsewhere."""
    full = np.full(len(where), fill)
    full[where] = values
    return full


def _fixed_effects(
    observed: FloatArray, expected: FloatArray, design: FloatArray, beta: FloatArray
) -> Posterior:
    """Keep the GLM's own β, with Wald intervals from the curvature at it."""
    log_theta = design @ beta
    return Posterior(
        theta=np.exp(log_theta),
        log_mean=log_theta,
        log_variance=given_sigma(observed, expected, design, beta, sigma=0.0).log_variance,
        beta=beta,
        sigma=0.0,
    )


def _with_sigma_1(
    observed: FloatArray, expected: FloatArray, design: FloatArray, beta: FloatArray
) -> Posterior:
    """Fit the mixed model as though σ were known to be 1. One reading of the study does."""
    return given_sigma(observed, expected, design, beta, sigma=1.0)


_ESTIMATORS = {"glm": _fixed_effects, "glmm": over_sigma, "glmm_sigma_1": _with_sigma_1}
