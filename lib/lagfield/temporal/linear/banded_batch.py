"""The innovations of banded.py for many ARMA models at once.

On a short series a likelihood costs less arithmetic than Python spends on calling NumPy. So the
models' covariance matrices are set along the diagonal of one banded matrix, and LAPACK factors
them all in one call. The first axis of every array here counts the models.
"""

from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from lagfield.core.validation import Array


def whiten_batch(phi: Array, theta: Array, w: Array) -> tuple[Array, Array]:
    """The standardised innovations of w[model, row, time], and their standard deviations."""
    (models, rows, n), p, q = w.shape, phi.shape[1] - 1, theta.shape[1] - 1
    z = w.transpose(1, 0, 2).copy()
    for j in np.flatnonzero(phi.any(axis=0))[1:].tolist():
        z[:, :, p:] += phi[:, j, None] * w[:, :, p - j : n - j].transpose(1, 0, 2)

    width = max(p, q + 1)
    padded = np.zeros((models, width + q))
    padded[:, : q + 1] = theta
    shifted = padded[:, _sums(width, q + 1)]  # theta_(h + j), in row h and column j
    band = np.empty((models, n, width))
    band[:] = np.einsum("mhj,mj->mh", shifted, theta)[:, None]
    if p:
        cross = np.einsum("mhj,mj->mh", shifted, _psi(phi, theta))
        band[:, :p] = np.where(_sums(p, width) < p, _acvf(phi, cross)[:, None], cross[:, None])
    factor, failed = scipy.linalg.lapack.dpbtrf(_join(band), lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("a covariance matrix is not positive definite")
    e = scipy.linalg.lapack.dtbtrs(factor, z.reshape(rows, -1).T, "L", overwrite_b=1)[0]
    return e.T.reshape(z.shape).transpose(1, 0, 2), factor[0].reshape(models, n)


def _join(band: Array) -> Array:
    """One block-diagonal matrix in LAPACK's banded form. What crosses a block's end is zeroed."""
    n, width = band.shape[1:]
    last = min(n, width)
    band[:, n - last :] *= _sums(last, width) < last
    return band.reshape(-1, width).T


def _psi(phi: Array, theta: Array) -> Array:
    """The weights psi_0..psi_q, which solve phi(B) psi = theta."""
    band = np.repeat(phi[:, None, : theta.shape[1]], theta.shape[1], axis=1)
    psi = scipy.linalg.lapack.dtbtrs(_join(band), theta.reshape(-1, 1), "L", diag="U")[0]
    return psi.reshape(theta.shape)


def _acvf(phi: Array, cross: Array) -> Array:
    """gamma(0)..gamma(p), padded like `cross`: the sum of phi_j gamma(|h - j|) is cross[h]."""
    (models, size), width = phi.shape, cross.shape[1]
    padded = np.zeros((models, 2 * size))
    padded[:, :size] = phi
    lags = np.arange(size)
    system = padded[:, _sums(size, size)] + padded[:, lags[:, None] - lags]
    system[:, :, 0] /= 2
    gamma = np.zeros((models, width + 1))
    gamma[:, :width] = cross
    gamma[:, :size] = np.linalg.solve(system, gamma[:, :size, None])[:, :, 0]
    return gamma[:, :width]


@cache
def _sums(rows: int, columns: int) -> NDArray[np.intp]:
    return np.add.outer(np.arange(rows), np.arange(columns))
