"""The fixed effects: Y ~ Poisson(E·θ) with log θ = Xβ, fitted by statsmodels."""

import warnings

import numpy as np
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from mobirisk.arrays import FloatArray

# The count in each row of prior data. The prior is normal to within β⁴/(24·_PRIOR_COUNT).
_PRIOR_COUNT = 1e5


def fit_glm(observed: FloatArray, expected: FloatArray, design: FloatArray) -> FloatArray:
    """Return β at the posterior mode, with Normal(0, 1) on every column after the intercept.

    The prior enters as two rows of data for each slope, each with count and offset m and a
    covariate of ±1/√(2m). Their log-likelihood is −2m·cosh(β/√(2m)), which is −β²/2 plus a
    constant. So an ordinary GLM stays finite when a window's few contacts separate the cells.
    """
    prior = np.eye(design.shape[1])[1:] / np.sqrt(2 * _PRIOR_COUNT)
    counts = np.full(2 * len(prior), _PRIOR_COUNT)
    with warnings.catch_warnings():
        # statsmodels warns of a perfect fit, which is normal with one or two cells.
        warnings.simplefilter("ignore")
        model = GLM(
            np.concatenate([observed, counts]),
            np.concatenate([design, prior, -prior]),
            family=Poisson(),
            offset=np.log(np.concatenate([expected, counts])),
            hasconst=False,
        )
        # With E as the offset, β = 0 already fits the total.
        result = model.fit(start_params=np.zeros(design.shape[1]), tol=1e-7, scale=1.0)
    if not result.converged:
        raise ArithmeticError("the GLM did not converge")
    return np.asarray(result.params)
