"""The random effects, by a Laplace approximation.

With η = Xβ + u and u ~ Normal(0, σ²), the posterior of (β, u) given σ is taken as normal about its
mode. The u-block of the Hessian is diagonal, so a Newton step is linear in the cells. σ is then
integrated out over a grid: its mode is often 0, and would give intervals that are too narrow.
"""

from typing import NamedTuple

import numpy as np

from mobirisk.arrays import FloatArray
from mobirisk.compiled import kernel

# P(σ > 1) = 0.01
SIGMA_RATE = -np.log(0.01)
_SEARCH_GRID = np.array([0.0, 0.1, 0.2, 0.35, 0.55, 0.8, 1.2, 1.8, 2.7, 4.0, 6.0])
_NODES = 10
# σ is left out where its log density is this far below the highest.
_NEGLIGIBLE = 7.0


class Posterior(NamedTuple):
    """Each cell's θ with the mean and variance of its log, and the means of β and σ."""

    theta: FloatArray
    log_mean: FloatArray
    log_variance: FloatArray
    beta: FloatArray
    sigma: float


def given_sigma(
    observed: FloatArray, expected: FloatArray, design: FloatArray, beta: FloatArray, sigma: float
) -> Posterior:
    """Return the posterior for a known σ, starting from the GLM's β."""
    return _average(observed, expected, design, beta, np.array([float(sigma)]))


def over_sigma(
    observed: FloatArray, expected: FloatArray, design: FloatArray, beta: FloatArray
) -> Posterior:
    """Return the posterior with σ integrated out, starting from the GLM's β."""
    grid = _SEARCH_GRID
    while True:
        log_density = _log_densities(observed, expected, design, beta, grid)
        if np.isnan(log_density).any():
            raise ArithmeticError("Newton's method did not converge")
        likely = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE)
        low, high = grid[max(likely[0] - 1, 0)], grid[min(likely[-1] + 1, len(grid) - 1)]
        if len(likely) >= 3 or high - low < 1e-3:
            break
        grid = np.linspace(low, high, 9)
    midpoints = low + (high - low) * (np.arange(_NODES) + 0.5) / _NODES
    return _average(observed, expected, design, beta, midpoints)


def _average(
    observed: FloatArray,
    expected: FloatArray,
    design: FloatArray,
    beta: FloatArray,
    sigmas: FloatArray,
) -> Posterior:
    log_density, theta, mean, variance, betas = _moments(observed, expected, design, beta, sigmas)
    if np.isnan(log_density).any():
        raise ArithmeticError("Newton's method did not converge")
    weight = np.exp(log_density - log_density.max())
    weight /= weight.sum()
    log_mean = weight @ mean
    log_variance = weight @ (variance + (mean - log_mean) ** 2)
    return Posterior(weight @ theta, log_mean, log_variance, weight @ betas, weight @ sigmas)


@kernel
def _log_densities(
    y: FloatArray, e: FloatArray, x: FloatArray, start: FloatArray, sigmas: FloatArray
) -> FloatArray:
    """Return σ's log posterior along a rising grid, stopping once it has become negligible."""
    beta, u, mu = start.copy(), np.zeros(len(y)), np.empty(len(y))
    covariance = np.empty((len(beta), len(beta)))
    log_density, best = np.full(len(sigmas), -np.inf), -np.inf
    for k in range(len(sigmas)):
        log_density[k] = _find_mode(y, e, x, sigmas[k], beta, u, mu, covariance, 1e-2)
        best = max(best, log_density[k])
        if not log_density[k] > best - _NEGLIGIBLE:
            break
    return log_density


@kernel
def _moments(
    y: FloatArray, e: FloatArray, x: FloatArray, start: FloatArray, sigmas: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return, for each σ: its log posterior, θ, the mean and variance of log θ, and β's mean."""
    cells, terms = x.shape
    beta, u, mu = start.copy(), np.zeros(cells), np.empty(cells)
    covariance, log_density = np.empty((terms, terms)), np.empty(len(sigmas))
    theta, mean = np.empty((len(sigmas), cells)), np.empty((len(sigmas), cells))
    variance, betas = np.empty((len(sigmas), cells)), np.empty((len(sigmas), terms))
    for k, sigma in enumerate(sigmas):
        log_density[k] = _find_mode(y, e, x, sigma, beta, u, mu, covariance, 1e-7)
        # The Poisson likelihood is skewed, so the mean lies −H⁻¹Aᵀ(μ·var)/2 from the mode.
        pull, shift = np.zeros(terms), np.zeros(terms)
        for j in range(cells):
            shrink, spread = 1 / (1 + sigma**2 * mu[j]), 0.0
            for p in range(terms):
                for q in range(terms):
                    spread += x[j, p] * covariance[p, q] * x[j, q]
            variance[k, j] = shrink * (sigma**2 + shrink * spread)
            for p in range(terms):
                pull[p] -= x[j, p] * shrink * mu[j] * variance[k, j] / 2
        for p in range(terms):
            for q in range(terms):
                shift[p] += covariance[p, q] * pull[q]
            betas[k, p] = beta[p] + shift[p]
        for j in range(cells):
            mode, moved = u[j], -(sigma**2) * mu[j] * variance[k, j] / 2
            for p in range(terms):
                mode += x[j, p] * beta[p]
                moved += x[j, p] * shift[p]
            theta[k, j], mean[k, j] = mu[j] / e[j], mode + moved / (1 + sigma**2 * mu[j])
    return log_density, theta, mean, variance, betas


@kernel
def _find_mode(
    y: FloatArray,
    e: FloatArray,
    x: FloatArray,
    sigma: float,
    beta: FloatArray,
    u: FloatArray,
    mu: FloatArray,
    covariance: FloatArray,
    tolerance: float,
) -> float:
    """Move β, u, μ and β's covariance to the mode, and return σ's log posterior or NaN."""
    cells, terms = x.shape
    s2 = sigma**2
    score, step, step_u = np.empty(terms), np.empty(terms), np.empty(cells)
    for _ in range(200):
        covariance[:] = 0.0
        log_joint = 0.0
        for p in range(terms):
            is_slope = 1.0 if p else 0.0
            covariance[p, p], score[p] = is_slope, -is_slope * beta[p]
            log_joint -= is_slope * beta[p] ** 2 / 2
        for j in range(cells):
            eta = u[j]
            for p in range(terms):
                eta += x[j, p] * beta[p]
            mu[j] = e[j] * np.exp(eta)
            log_joint += y[j] * eta - mu[j] - (u[j] ** 2 / (2 * s2) if s2 else 0.0)
            # Eliminating u_j leaves these weights: the Schur complement of the diagonal block.
            shrink = 1 / (1 + s2 * mu[j])
            for p in range(terms):
                score[p] += x[j, p] * shrink * (y[j] - mu[j] + mu[j] * u[j])
                for q in range(terms):
                    covariance[p, q] += x[j, p] * shrink * mu[j] * x[j, q]
        log_determinant = _invert(covariance)
        largest = 0.0
        for p in range(terms):
            step[p] = 0.0
            for q in range(terms):
                step[p] += covariance[p, q] * score[q]
        for j in range(cells):
            fixed = 0.0
            for p in range(terms):
                fixed += x[j, p] * step[p]
            step_u[j] = (s2 * (y[j] - mu[j] - mu[j] * fixed) - u[j]) / (1 + s2 * mu[j])
            largest = max(largest, abs(fixed + step_u[j]), abs(step_u[j]))
        if largest < tolerance:
            for j in range(cells):
                log_determinant += np.log(1 + s2 * mu[j])
            return log_joint - log_determinant / 2 - SIGMA_RATE * sigma
        # exp makes a full step overshoot when it is long.
        damping = min(1.0, 1 / largest)
        for p in range(terms):
            beta[p] += damping * step[p]
        for j in range(cells):
            u[j] += damping * step_u[j]
    return np.nan


@kernel
def _invert(matrix: FloatArray) -> float:
    """Invert a small positive definite matrix in place, and return the log of its determinant."""
    log_determinant = 0.0
    for k in range(len(matrix)):
        pivot = matrix[k, k]
        log_determinant += np.log(pivot)
        matrix[k, k] = 1.0
        for q in range(len(matrix)):
            matrix[k, q] /= pivot
        for p in range(len(matrix)):
            if p != k:
                factor, matrix[p, k] = matrix[p, k], 0.0
                for q in range(len(matrix)):
                    matrix[p, q] -= factor * matrix[k, q]
    return log_determinant
