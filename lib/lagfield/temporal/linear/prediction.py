"""Best linear prediction from autocovariances alone."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.kernel_system import KernelSystem
from lagfield.core.validation import Array, InputError, frozen, integer, matrix, vector


@dataclass(frozen=True, eq=False)
class Predictor:
    """One weight for each observed time, and the mean squared error."""

    times: Array
    weights: Array
    mse: float


@dataclass(frozen=True, eq=False)
class Innovations:
    """X = coefficients @ U, where the one-step errors U are uncorrelated, with these variances."""

    coefficients: Array
    variances: Array


def best_predictor(
    gamma: ArrayLike, times: ArrayLike, target: int, *, known_mean: bool = True
) -> Predictor:
    """Project X at the time `target` on X at `times`, given autocovariances from lag 0 on.

    The weights apply to the centred values. If the mean is not known they are made to sum to 1,
    and apply to the values themselves.
    """
    g, given = vector(gamma, "gamma"), vector(times, "times").tolist()
    t = np.array([integer(time, "each time", None) for time in (*given, target)])
    if not given or len(set(given)) < len(given):
        raise InputError("times must list at least one observed time, and each only once.")
    if np.ptp(t) >= len(g):
        raise InputError(f"gamma stops at lag {len(g) - 1}, and these times need lag {np.ptp(t)}.")
    covariances = g[np.abs(t[:, None] - t)]
    system = KernelSystem(covariances[:-1, :-1], None if known_mean else np.ones(len(given)))
    k = covariances[:-1, -1]
    return Predictor(frozen(given), frozen(system.weights(k, [1])), system.variance(g[0], k, [1]))


def innovations(gamma: ArrayLike) -> Innovations:
    """The innovations algorithm, on autocovariances from lag 0 on or on any covariance matrix.

    It is Cholesky's factorisation: `coefficients` is lower triangular with a unit diagonal, and its
    entry [n, n - j] is the weight theta_nj of the j-th last error in the prediction from n values.
    """
    given = matrix(gamma, "gamma")
    covariance = scipy.linalg.toeplitz(given[:, 0]) if np.ndim(gamma) == 1 else given
    try:
        if not np.allclose(covariance, covariance.T, atol=0):
            raise ValueError
        factor = np.linalg.cholesky(covariance)
    except ValueError:
        raise InputError(
            "gamma does not give a symmetric, positive definite matrix: no process has these "
            "covariances, or one value is perfectly predictable. Check them."
        ) from None
    return Innovations(frozen(factor / np.diag(factor)), frozen(np.diag(factor) ** 2))
