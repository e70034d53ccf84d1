"""Best linear prediction from autocovariances alone."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.kernel_system import KernelSystem
from lagfield.core.validation import Array, InputError, frozen, integer, matrix, vector

_MOST_TIMES = 10_000  # their covariance matrix then takes 800 MB


@dataclass(frozen=True, eq=False)
class Predictor:
    """A best linear predictor: `weights` for the observed `times`, and its mean squared error."""

    times: Array
    weights: Array
    mse: float


@dataclass(frozen=True, eq=False)
class Innovations:
    """The result of the innovations algorithm: X = coefficients @ U.

    U holds the errors of one-step prediction, which are uncorrelated and have these `variances`.
    """

    coefficients: Array
    variances: Array


def best_predictor(
    gamma: ArrayLike, times: ArrayLike, target: int, *, known_mean: bool = True
) -> Predictor:
    """The best linear predictor of a stationary series at one time, from its values at others.

    The weights w solve the prediction equations, in which K holds the covariances of the observed
    values with each other, and k their covariances with the target::

        K w = k        MSE = γ(0) - w'k

    `gamma` lists the autocovariances from lag 0 on, `times` the observed times (at most 10,000),
    and `target` is the time to predict. The weights apply to the centred values. With
    `known_mean=False` they are made to sum to 1, and apply to the values themselves.
    See sections 9.1 and 9.2.

    >>> gamma = lf.ARMA(ar=[0.5]).acvf(2)
    >>> gap = lf.best_predictor(gamma, times=[1, 3], target=2)
    >>> gap.weights.round(3).tolist(), round(gap.mse, 3)
    ([0.4, 0.4], 0.8)
    """
    g, given = vector(gamma, "gamma"), vector(times, "times").tolist()
    t = np.array([integer(time, "each time", None) for time in (*given, target)])
    if not given or len(set(given)) < len(given):
        raise InputError("times must list at least one observed time, and each only once.")
    if np.ptp(t) >= len(g):
        raise InputError(f"gamma stops at lag {len(g) - 1}, and these times need lag {np.ptp(t)}.")
    _refuse_too_many(len(given), "times")
    observed = t[:-1]
    K, k = g[np.abs(observed[:, None] - observed)], g[np.abs(observed - t[-1])]
    system = KernelSystem(K, None if known_mean else np.ones(len(given)))
    return Predictor(frozen(given), frozen(system.weights(k, [1])), system.variance(g[0], k, [1]))


def innovations(gamma: ArrayLike) -> Innovations:
    """The innovations algorithm, which predicts each value from the errors made on earlier ones::

        prediction of X_{n+1} = θ_n1 U_n + ... + θ_nn U_1,   U_t = X_t - prediction of X_t

    `gamma` lists the autocovariances from lag 0 on (at most 10,000), or is any covariance matrix.
    The algorithm is Cholesky's factorisation: `.coefficients` is lower triangular with a unit
    diagonal, and its entry [n, n - j] is θ_nj. `.variances` holds the mean squared errors
    v_0, v_1, ... See section 9.4.

    >>> found = lf.innovations(lf.ARMA(ma=[0.5]).acvf(2))
    >>> found.variances.round(3).tolist()
    [1.25, 1.05, 1.012]
    >>> found.coefficients[2].round(3).tolist()
    [0.0, 0.476, 1.0]
    """
    given = matrix(gamma, "gamma")
    _refuse_too_many(len(given), "gamma")
    covariance = scipy.linalg.toeplitz(given[:, 0]) if np.ndim(gamma) == 1 else given
    try:
        rounding = 1e-12 * np.abs(np.diag(covariance)).max()
        if np.ndim(gamma) == 2 and not np.allclose(covariance, covariance.T, atol=rounding):
            raise ValueError
        factor = np.linalg.cholesky(covariance)
    except ValueError:
        raise InputError(
            "gamma does not give a symmetric, positive definite matrix: no process has these "
            "covariances, or one value is perfectly predictable. Check them."
        ) from None
    return Innovations(frozen(factor / np.diag(factor)), frozen(np.diag(factor) ** 2))


def _refuse_too_many(count: int, name: str) -> None:
    if count > _MOST_TIMES:
        raise InputError(
            f"{name} has {count:,} entries, and the limit is {_MOST_TIMES:,}, since the memory "
            "grows as their square. Use fewer, or forecast a long series with "
            "lf.ARMA(ar, ma).forecast(x, h)."
        )
