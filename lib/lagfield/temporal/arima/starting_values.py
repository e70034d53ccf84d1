"""Where the search for an ARMA's maximum likelihood begins."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from lagfield.core.validation import Array, InputError
from lagfield.temporal.arima.likelihood import Block, Likelihood
from lagfield.temporal.describe.correlation import lagged_products


def _regression_start(likelihood: Likelihood, every: list[Block]) -> list[Array]:
    """Hannan and Rissanen's estimate: regress on the past, and on a long AR's residuals."""
    blocks = [block for block in every if block.name != "delta"]
    rows = likelihood.rows([0.0] * sum(b.order for b in likelihood.blocks if b.name == "delta"))
    w = rows[0]
    if len(rows) > 1:
        w = w - np.dot(np.linalg.lstsq(rows[1:] @ rows[1:].T, rows[1:] @ w)[0], rows[1:])
    n, reach = len(w), max((b.order * b.step for b in blocks), default=0)
    long = min(max(2 * reach + 2, int(2.5 * np.log(n))), n // 3)
    gamma = lagged_products(w, w, long)
    errors = w
    if long and any(block.sign > 0 for block in blocks):
        errors = np.convolve(w, [1, *-scipy.linalg.solve_toeplitz(gamma[:-1], gamma[1:])])[:n]
    lags = [
        (w if b.sign < 0 else errors, j * b.step) for b in blocks for j in range(1, b.order + 1)
    ]
    design = np.zeros((len(lags), n))
    for row, (source, lag) in zip(design, lags, strict=True):
        row[lag:] = source[: max(n - lag, 0)]
    found = np.linalg.lstsq(design @ design.T, design @ w)[0].tolist() if lags else []
    return [
        np.zeros(b.order) if b.name == "delta" else np.array([found.pop(0) for _ in range(b.order)])
        for b in every
    ]


def _numbers(blocks: list[Block], coefficients: list[Array]) -> Array:
    return np.array([u for b, c in zip(blocks, coefficients, strict=True) for u in b.numbers(c)])


def _fallbacks(likelihood: Likelihood) -> Iterator[Array]:
    yield _numbers(likelihood.blocks, _regression_start(likelihood, likelihood.blocks))
    yield np.zeros(likelihood.size)
    yield from np.random.default_rng(0).uniform(-1, 1, (200, likelihood.size))


def first_start(likelihood: Likelihood) -> Array:
    """The regression estimate; or another point, if held coefficients make that non-causal."""
    for u in _fallbacks(likelihood):
        if likelihood.at(u):
            return u
    raise InputError(
        "No causal model was found with the coefficients held in fixed. Check their values."
    )


def other_starts(likelihood: Likelihood, best: Array) -> Iterator[Array]:
    """Rival maxima lie where a factor of phi nearly cancels one of theta, or on the unit circle.

    So each start is a smaller model's estimate, times a factor with roots near the circle.
    """
    blocks, zeros = likelihood.blocks, np.zeros(likelihood.size)
    if likelihood.near_the_circle(best, 0.9):
        yield 0.8 * best
    yield zeros
    for block in blocks:
        own = [b for b in blocks if b.name in (block.name, block.name.replace("ma", "ar"))]
        if block.name in ("ar", "sar") or (
            block.name == "sma" and block.order == len(own) == 1 < len(blocks)
        ):
            continue
        factors = {1: [[1, -0.9], [1, 0.9]] if block.step == 1 else [[1, -0.9]]}
        if block.step == 1 and min(b.order for b in own) > 1:
            factors[2] = [[1, -1.8 * np.cos(angle), 0.81] for angle in np.linspace(0.25, 2.75, 6)]
        for degree, listed in factors.items():
            smaller = [replace(b, order=b.order - degree * (b in own)) for b in blocks]
            base = _regression_start(likelihood, smaller)
            for factor in listed:
                start = [
                    b.sign * np.convolve([1, *(b.sign * c)], factor)[1:] if b in own else c
                    for b, c in zip(blocks, base, strict=True)
                ]
                yield _numbers(blocks, start)
    for root in (0.8, -0.8) if any(b.name == "ma" and b.order > 1 for b in blocks) else ():
        repeated = [np.poly([root * (0.9 + b.sign / 10)] * b.order)[1:] for b in blocks]
        yield _numbers(blocks, [b.sign * c for b, c in zip(blocks, repeated, strict=True)])
    yield from np.random.default_rng(0).uniform(-1, 1, (2 * max(len(zeros) - 3, 0), len(zeros)))
