"""The exact Gaussian likelihood of a regression with seasonal ARMA errors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from lagfield.core.validation import Array
from lagfield.temporal.linear.banded import whiten


@dataclass(frozen=True)
class Block:
    """One polynomial, 1 + sign (c_1 B^step + c_2 B^(2 step) + ...). `held` fixes some of the c.

    The search moves freely over the numbers u. An autoregressive block has partial
    autocorrelations tanh(u), and so is causal. A moving average needs no constraint, since a model
    and its invertible twin have one likelihood. A block with held coefficients uses the others as
    they are.
    """

    name: str
    order: int
    sign: int
    step: int
    held: Mapping[int, float]

    @property
    def size(self) -> int:
        return self.order - len(self.held)

    def coefficients(self, u: list[float]) -> list[float]:
        if self.held:
            free = iter(u)
            return [self.held[j] if j in self.held else next(free) for j in range(self.order)]
        if self.sign > 0:
            return u
        c: list[float] = []
        for a in map(math.tanh, u):  # Durbin and Levinson's update
            c = [b - a * mirror for b, mirror in zip(c, reversed(c), strict=True)] + [a]
        return c

    def numbers(self, c: Array) -> list[float]:
        """The u of these coefficients, once their roots are safely outside the unit circle."""
        largest = self.largest(c)
        c = c * min(1, 0.98 / max(largest, 0.5)) ** np.arange(1, self.order + 1)
        if self.held or self.sign > 0:
            return [value for j, value in enumerate(c.tolist()) if j not in self.held]
        u = []
        while len(c):
            u.append(math.atanh(c[-1]))
            c = (c[:-1] + c[-1] * c[-2::-1]) / (1 - c[-1] ** 2)
        return u[::-1]

    def inverse_roots(self, c: Array | list[float]) -> Any:
        """The reciprocals of the polynomial's roots: the eigenvalues of its companion matrix."""
        first_row = -self.sign * np.asarray(c, float)
        if self.order < 2:
            return first_row
        companion = np.eye(self.order, k=-1)
        companion[0] = first_row
        if not np.isfinite(first_row).all():
            raise np.linalg.LinAlgError("a coefficient is not finite")
        real, imaginary, *_ = scipy.linalg.lapack.dgeev(companion, compute_vl=0, compute_vr=0)
        return real + 1j * imaginary

    def largest(self, c: Array | list[float]) -> float:
        """The largest inverse root: below 1 for a causal, or invertible, polynomial."""
        return float(np.abs(self.inverse_roots(c)).max(initial=0))


class Point(NamedTuple):
    """The likelihood at some ARMA coefficients, maximised over the regression and sigma2."""

    loglik: float
    scaled: Array
    """Residuals whose sum of squares falls as the likelihood rises."""
    beta: Array
    gram: Array
    sigma2: float


class Likelihood:
    """`rows(c)` gives the differenced series, its regressors, then one dummy for each of `gaps`.

    It is passed the coefficients of the block named "delta", if a transfer function has one.
    Integrating a missing value out is the same as regressing on its dummy, and adding the
    log-determinant of the dummies' Gram matrix.
    """

    def __init__(
        self, blocks: list[Block], rows: Callable[[list[float]], Array], gaps: int
    ) -> None:
        self.blocks, self.rows, self.gaps = blocks, rows, gaps
        self.size = sum(block.size for block in blocks)

    def coefficients(self, u: Array) -> list[list[float]]:
        found, rest = [], u.tolist()
        for block in self.blocks:
            found.append(block.coefficients(rest[: block.size]))
            rest = rest[block.size :]
        return found

    def near_the_circle(self, u: Array, modulus: float, size: int = 1) -> bool:
        """Whether a moving average of at least `size` free terms has a larger inverse root."""
        pairs = zip(self.blocks, self.coefficients(u), strict=True)
        return any(b.sign > 0 and b.size >= size and b.largest(c) > modulus for b, c in pairs)

    def polynomials(self, u: Array) -> tuple[Array, Array, list[float]]:
        """phi and theta, multiplied out, and the coefficients of the transfer function."""
        products, delta = {-1: _ONE, 1: _ONE}, []
        for block, c in zip(self.blocks, self.coefficients(u), strict=True):
            if block.held and block.sign < 0 and block.largest(c) >= 1:
                raise np.linalg.LinAlgError("not causal")
            if block.name == "delta":
                delta = c
                continue
            factor = np.zeros(block.order * block.step + 1)
            factor[:: block.step] = [1.0, *(block.sign * value for value in c)]
            so_far = products[block.sign]
            products[block.sign] = factor if so_far is _ONE else np.convolve(so_far, factor)
        return products[-1], products[1], delta

    def at(self, u: Array, conditional: bool = False) -> Point | None:
        """None where there is no likelihood. `conditional` starts the recursion from zeros."""
        try:
            phi, theta, delta = self.polynomials(u)
            if conditional:
                e, sd = scipy.signal.lfilter(phi, theta, self.rows(delta))[:, len(phi) - 1 :], _ONE
            else:
                e, sd = whiten(phi, theta, self.rows(delta))
        except np.linalg.LinAlgError:
            return None
        residuals, logdet, n = e[0], 2 * np.log(sd).sum(), e.shape[1] - self.gaps
        beta: Array = np.empty(0)
        gram: Array = beta
        if len(e) > 1:
            gram = e[1:] @ e[1:].T
            _, beta, singular = scipy.linalg.lapack.dposv(gram, e[1:] @ residuals)
            if singular:
                return None
            residuals = residuals - np.dot(beta, e[1:])
            if self.gaps:
                logdet += np.linalg.slogdet(gram[-self.gaps :, -self.gaps :])[1]
        sigma2 = float(residuals @ residuals) / n
        if not 0 < sigma2 < 1e100:
            return None
        loglik = -(n * (math.log(2 * math.pi * sigma2) + 1) + logdet) / 2
        return Point(loglik, residuals * math.exp(logdet / (2 * n)), beta, gram, sigma2)


_ONE: Array = np.ones(1)
