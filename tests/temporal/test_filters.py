"""Lag polynomials and filter design, against closed forms and against what they do to series."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal

import lagfield as lf
from lagfield import B

SPENCER = lf.LagPolynomial([-3, -6, -5, 3, 21, 46, 67, 74, 67, 46, 21, 3, -5, -6, -3], -7) / 320


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((range(4), 1, 2), (5 + 5 * B - B**2 - B**3) / 8),
        ((range(4), 2, [2]), (7 + 3 * B - 3 * B**2 + B**3) / 8),
        ((range(5), 2, 3), (8 + B + 3 * B**2 - 5 * B**3 + 2 * B**4) / 9),
        ((range(-2, 3), 3, 3), (-(B**-2) + 4 * B**-1 + 3 + 4 * B - B**2) / 9),
        ((range(-6, 7), 1, 12), lf.moving_average(12)),
        ((range(-3, 4), 1), lf.moving_average(7)),
        (([1, 2], 1), 2 * B - B**2),
        (([3, -1], 1), (3 * B**-1 + B**3) / 4),
    ],
)
def test_known_designs_are_exact(arguments, expected):
    found = lf.design_filter(*arguments)
    assert found == expected and all(isinstance(w, Fraction) for w in found.weights)


@pytest.mark.parametrize(("length", "degree"), [(5, 2), (13, 3), (21, 4)])
def test_least_variance_is_local_polynomial_regression(length, degree):
    found = lf.design_filter(range(-(length // 2), length // 2 + 1), degree)
    assert_allclose(found, signal.savgol_coeffs(length, degree), atol=1e-10)


@pytest.mark.parametrize("arguments", [(range(-2, 3), 2, 4), (range(3), 0, 4), ([1], 1)])
def test_contradictory_constraints(arguments):
    with pytest.raises(lf.InputError, match="No filter exists"):
        lf.design_filter(*arguments)


@pytest.mark.parametrize("seed", range(25))
def test_a_design_does_what_was_asked_with_least_variance(seed):
    rng = np.random.default_rng(seed)
    degree, d, first = rng.integers(0, 4), rng.integers(2, 7), rng.integers(-8, 3)
    lags = np.arange(first, first + d + degree + rng.integers(0, 5))
    found = lf.design_filter(lags, degree, d)
    trend, pattern = np.polyval(rng.normal(size=degree + 1), np.arange(60) / 10), rng.normal(size=d)
    y = found.apply(trend + np.resize(pattern - pattern.mean(), 60))
    assert_allclose(y[20:40], trend[20:40], atol=1e-7)
    assert found.kept_degree >= degree and d in found.removed_periods
    rows = [lags**k for k in range(degree + 1)] + [lags % d == k for k in range(d)]
    best = np.linalg.pinv(np.array(rows, float)) @ np.r_[1, np.zeros(degree), np.full(d, 1 / d)]
    assert_allclose(float(found.variance_ratio), best @ best, rtol=1e-7)


@pytest.mark.parametrize("inexact", [1, 1.0])
def test_what_a_filter_keeps_and_removes(inexact):
    assert ((SPENCER * inexact).kept_degree, (SPENCER * inexact).removed_periods) == (3, [2, 4, 5])
    assert (lf.moving_average(12) * inexact).removed_periods == [2, 3, 4, 6, 12]
    both = (1 - B) * (1 - B**12) * inexact
    assert (both.removed_degree, both.kept_degree) == (1, -1)
    assert (B**0 * inexact).kept_degree == (B - B).removed_degree == np.inf
    assert (B * inexact).kept_degree == 0 and not (B * inexact).removed_periods


def test_a_product_is_one_filter_after_the_other():
    rng = np.random.default_rng(0)
    p, q = lf.LagPolynomial(rng.normal(size=4), -2), lf.LagPolynomial(rng.normal(size=3), 1)
    x, f = rng.normal(size=32), np.fft.rfftfreq(32)
    assert_allclose((p * q).apply(x, "wrap"), p.apply(q.apply(x, "wrap"), "wrap"))
    assert_allclose(np.fft.rfft(p.apply(x, "wrap")), p.response(f) * np.fft.rfft(x))
    assert_allclose(lf.moving_average(5).gain(f), np.abs(np.sinc(5 * f) / np.sinc(f)), atol=1e-12)
    assert np.float64(2) * B == 2 * B and B / B == B**0


@pytest.mark.parametrize(
    ("ends", "mode"),
    [("zero", "constant"), ("repeat", "nearest"), ("reflect", "mirror"), ("wrap", "wrap")],
)
def test_ends(ends, mode):
    x, weights = np.random.default_rng(1).normal(size=12), [1, -2, 5, 3, 7]
    found = lf.LagPolynomial(weights, -2).apply(x, ends)
    assert_allclose(found, ndimage.convolve1d(x, weights, mode=mode))


def test_dates_and_missing_values():
    x = lf.load("presidents")
    assert (1 - B**4).apply(x).equals(x.diff(4))
    assert (B**-1 - B).apply(x, "drop").equals((x.shift(-1) - x.shift(1))[1:-1])
    assert_array_equal((B**2).apply([1, 2, 3]), [np.nan, np.nan, 1])


def test_formulas():
    assert repr(lf.design_filter(range(4), 1, 2)) == "(5 + 5 B - B^2 - B^3) / 8"
    assert repr(0.25 * B - B**-1) == "-B^-1 + 0.25 B" and repr(B - B) == "0"
    assert lf.moving_average(2)._repr_latex_() == r"$\dfrac{B^{-1} + 2 + B}{4}$"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: B / (1 - B), "not a finite filter"),
        (lambda: B * np.arange(5), r"\.apply\(x\)"),
        (lambda: (1 - B**12).apply(np.arange(12)), "needs at least 13"),
        (lambda: B.apply([1, 2], "mirror"), "ends must be one of"),
        (lambda: lf.LagPolynomial(["a"]), "weights holds the text"),
        (lambda: lf.design_filter([], 1), "lags is empty"),
        (lambda: lf.design_filter(range(4), 1, 1), "each period"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
