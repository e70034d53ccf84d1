"""Exact innovations and forecasts of an ARMA, with no loop over time (Ansley's method).

Keep the first p values of the series w, and replace the others by phi(B) w, a moving average. The
change has determinant 1 and keeps the innovations, and the new covariance matrix is banded. Its
Cholesky factor L gives the standardised innovations, L^-1 z, and the log-determinant.

`phi` and `theta` are whole polynomials, starting with 1. The noise variance is 1.
"""

from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from lagfield.core.validation import Array


def whiten(phi: Array, theta: Array, w: Array) -> tuple[Array, Array]:
    """The standardised innovations of each row of w, and their standard deviations."""
    p, n = len(phi) - 1, w.shape[1]
    z = w.copy()
    for j in phi.nonzero()[0][1:].tolist():
        z[:, p:] += phi[j] * w[:, p - j : n - j]
    factor = _factor(phi, theta, n)
    head = len(factor)
    e = scipy.linalg.lapack.dtbtrs(factor.T, z[:, :head].T, "L", overwrite_b=1)[0].T
    if head == n:
        return e, factor[:, 0]
    # From here on L repeats its last column, so a plain recursive filter can take over.
    z[:, :head] = [np.convolve(row, factor[-1])[:head] for row in e]
    sd = np.concatenate([factor[:, 0], np.full(n - head, factor[-1, 0])])
    return scipy.signal.lfilter([1.0], factor[-1], z), sd


def predict(phi: Array, theta: Array, delta: Array, x: Array, h: int) -> tuple[Array, Array]:
    """The best linear forecasts of x, where delta(B) x is the ARMA, and their error variances."""
    w = np.convolve(x, delta, "valid")
    n, factor = len(w), _factor(phi, theta, len(w) + h)
    width = factor.shape[1]
    columns = factor[np.minimum(np.arange(max(n - width, 0), n + h), len(factor) - 1)]
    known = len(columns) - h
    z = np.zeros(len(columns) + width)  # what the innovations seen so far put into phi(B) w
    for t, e in enumerate(whiten(phi, theta, w[None])[0][0, n - known :]):
        z[t : t + width] += columns[t] * e
    whole, lfilter = np.convolve(phi, delta), scipy.signal.lfilter
    past = scipy.signal.lfiltic([1.0], whole, x[: -len(whole) : -1])
    mean = lfilter([1.0], whole, z[known : known + h], zi=past)[0] if past.size else z[known:][:h]
    psi, variance = lfilter([1.0], whole, np.eye(1, h)[0]), np.zeros(h)
    for t, column in enumerate(columns[known:]):  # each future innovation adds to the later errors
        variance[t:] += np.convolve(column, psi[: h - t])[: h - t] ** 2
    return mean, variance


def _factor(phi: Array, theta: Array, n: int) -> Array:
    """Column t of L, from the diagonal down, in row t. It stops early once the columns settle."""
    p, q = len(phi) - 1, len(theta) - 1
    width = max(p, q + 1)
    moving = np.zeros(width)
    moving[: q + 1] = np.correlate(theta, theta, "full")[q:]
    corner = _corner(phi, theta, width) if p else None
    size = 64 * width
    while True:
        size = n if 3 * size > n else size
        band = np.empty((size, width))
        band[:] = moving
        if corner is not None:
            band[:p] = corner[:size]
        if scipy.linalg.lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)[1]:
            raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
        if size == n:
            return band
        if np.abs(band[-width] - band[-2 * width]).max() < 1e-14 * band[-width, 0]:
            return band[: size - width + 1]
        size *= 8


def _corner(phi: Array, theta: Array, width: int) -> Array:
    """The covariances of the first p values with each other, and with the moving averages."""
    p, q = len(phi) - 1, len(theta) - 1
    place, inside, impulse = _layout(p, q, width)
    cross = np.zeros(width + 1)
    cross[: q + 1] = np.correlate(theta, scipy.signal.lfilter(theta, phi, impulse), "full")[q:]
    # Yule-Walker: the sum of phi_j gamma(|h - j|) is cross[h], for h = 0..p.
    system = np.bincount(place, np.tile(phi, p + 1), (p + 1) ** 2).reshape(p + 1, p + 1)
    gamma = np.zeros(width + 1)
    _, _, gamma[: p + 1], singular = scipy.linalg.lapack.dgesv(system, cross[: p + 1])
    if singular:
        raise np.linalg.LinAlgError("phi has a unit root")
    return np.where(inside, gamma[:width], cross[:width])


@cache
def _layout(p: int, q: int, width: int) -> tuple[NDArray[np.intp], NDArray[np.bool_], Array]:
    h, j = np.indices((p + 1, p + 1))
    inside = np.add.outer(np.arange(p), np.arange(width)) < p
    return (h * (p + 1) + abs(h - j)).ravel(), inside, np.eye(1, q + 1)[0]
