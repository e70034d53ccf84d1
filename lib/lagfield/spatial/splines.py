"""Regression, natural and smoothing splines of one variable."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.labels import match_columns, match_rows
from lagfield.core.validation import Array, InputError, frozen, integer, number, warn
from lagfield.spatial.sites import Samples, complete_array, complete_vector

_MOST_KNOTS = 5000  # of a regression spline, which solves a dense problem of that size


class Spline(Samples):
    """A piecewise polynomial: call it as spline(x), or spline(x, derivative).

    `df` is its degrees of freedom. A smoothing spline also has `lam` and, unless that is 0, its
    `gcv` score; the others have None. `notes` repeats the warnings of the fit.
    """

    pieces: Any
    """SciPy's PPoly."""
    knots: Array
    degree: int
    df: float
    lam: float | None = None
    gcv: float | None = None
    notes: tuple[str, ...] = ()

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Any:
        if np.ndim(x) == 2 and self.axis_names[0] in getattr(x, "columns", ()):
            x = match_columns(x, self.axis_names, "x", "the data")
        points = complete_array(x, "x")
        return self.pieces(points, integer(derivative, "derivative"))[()]

    @property
    def fitted(self) -> Array:
        """The spline at each x, in the order of the data."""
        return self(self.coords[:, 0])

    @property
    def residuals(self) -> Array:
        """y - fitted."""
        return self.values - self.fitted

    @property
    def energy(self) -> float:
        """The integral of the squared m-th derivative over the data, for degree 2m - 1 or 2m."""
        ends = np.unique(np.r_[self.coords.min(), self.knots, self.coords.max()])
        nodes, weights = np.polynomial.legendre.leggauss(self.degree + 1)
        half = np.diff(ends)[:, None] / 2
        squares = self(ends[:-1, None] + half * (1 + nodes), (self.degree + 1) // 2) ** 2
        return float(np.sum(half * weights * squares))

    def __repr__(self) -> str:
        title = f"Spline of degree {self.degree} with {len(self.knots)} knots, {self.df:.4g} df"
        return "\n".join([title + (f", lam = {self.lam:.4g}" if self.lam else ""), *self.notes])


def regression_spline(
    x: ArrayLike, y: ArrayLike, knots: int | ArrayLike, degree: int = 3, *, natural: bool = False
) -> Spline:
    """Fit polynomial pieces that join smoothly at the knots, by least squares.

    With p the `degree` and ξ_j the knots, the curve is::

        g(x) = b_0 + b_1 x + ... + b_p x^p + Σ c_j (x - ξ_j)₊^p

    `knots` lists the interior knots, or says how many to put at quantiles of x. A `natural` spline,
    of odd degree 2m - 1, has its derivatives m to 2m - 2 zero at the ends of the data, and goes on
    beyond them with degree m - 1: a natural cubic goes on as a line. Call the result as g(x), or as
    g(x, derivative). See section 14.2.

    >>> g = lf.regression_spline([0, 1, 2, 3, 4], [0, 1, 2, 1, 0], knots=[2], degree=1)
    >>> g([1.5, 3.5]).round(2), g.df
    (array([1.5, 0.5]), 3)
    """
    spline, t = _start(x, y, 2)
    k, low, high = integer(degree, "degree"), t.min(), t.max()
    count = integer(knots, "knots") if np.ndim(knots) == 0 else np.size(knots)
    if count > _MOST_KNOTS:
        raise InputError(
            f"A regression spline is limited to {_MOST_KNOTS} knots, and there are {count}. "
            "Use fewer, or use lf.smoothing_spline, which has a knot at every x."
        )
    if np.ndim(knots) == 0:
        knots = np.quantile(t, np.linspace(0, 1, count + 2)[1:-1])
    inner = np.unique(complete_vector(knots, "knots", "Leave it out."))
    if inner.size and not low < inner[0] <= inner[-1] < high:
        raise InputError(f"The knots must lie strictly between {low:g} and {high:g}, as x does.")
    padded = np.r_[[low] * (k + 1), inner, [high] * (k + 1)]
    span = np.eye(len(padded) - k - 1)
    basis = scipy.interpolate.BSpline(padded, span, k)
    if natural and (orders := _natural_orders(k)):
        span = scipy.linalg.null_space(
            [basis(end, j) * (high - low) ** j for end in (low, high) for j in orders]
        )
    centre = spline.values.mean()
    design, right = _condensed(t, spline.values - centre, padded, k)
    c, _, rank, _ = np.linalg.lstsq(design @ span if natural else design, right, rcond=1e-10)
    if rank < span.shape[1]:
        raise InputError(
            f"The data determine only {rank} of this spline's {span.shape[1]} coefficients: some "
            "knots have too few distinct x between them. Use fewer knots."
        )
    fitted = scipy.interpolate.BSpline(padded, span @ c + centre, k)
    spline.pieces = _pieces(fitted, np.r_[low, inner, high], k, (k - 1) // 2 if natural else k)
    spline.knots, spline.degree, spline.df = frozen(inner), k, int(rank)
    return spline


def natural_spline(x: ArrayLike, y: ArrayLike, degree: int = 3) -> Spline:
    """The curve through the points (x, y) that bends least.

    The natural cubic spline has g'' = 0 at both ends. Among all the interpolants it minimises::

        J(g) = ∫ g''(x)² dx

    which the result gives as its `energy`. With another odd `degree` 2m - 1, the m-th derivative
    takes the place of the second. Call the result as g(x), or as g(x, derivative).
    See sections 14.3 and 14.4.

    >>> g = lf.natural_spline([0, 1, 2], [0, 1, 0])
    >>> g([0.5, 1]).round(4), round(g.energy, 2)
    (array([0.6875, 1.    ]), 6.0)
    """
    k = integer(degree, "degree", 1)
    orders = _natural_orders(k)
    spline, t = _start(x, y, max((k + 1) // 2, 2))
    spline.refuse_repeats()
    order, unit = np.argsort(t), np.ptp(t) / len(t)
    ends = ([(j, 0.0) for j in orders],) * 2 if orders else None
    inner = scipy.interpolate.make_interp_spline(
        (t[order] - t.min()) / unit, spline.values[order], k, bc_type=ends
    )
    spline.pieces = _pieces(
        lambda at, j: inner((at - t.min()) / unit, j) / unit**j, t[order], k, (k - 1) // 2
    )
    spline.knots, spline.degree, spline.df = frozen(t[order]), k, len(t)
    return spline


def smoothing_spline(
    x: ArrayLike,
    y: ArrayLike,
    *,
    lam: float | None = None,
    weights: ArrayLike | None = None,
    df: float | None = None,
) -> Spline:
    """The curve that best trades closeness to the points (x, y) against bending.

    With the `weights` w_i, which are 1 by default, the smoothing spline minimises::

        Σ w_i (y_i - g(x_i))² + λ ∫ g''(x)² dx

    Give λ as `lam`, or the degrees of freedom `df`, or neither. λ then minimises the generalised
    cross-validation score::

        GCV(λ) = n RSS / (n - df)²

    x may be unsorted, and tied; n and RSS count every observation. Call the result as g(x), or as
    g(x, derivative). See sections 14.6 and 14.7.

    >>> crash = lf.load("motorcycle")
    >>> round(lf.smoothing_spline(crash["time"], crash["acceleration"]).df, 2)
    12.25
    """
    spline, t = _start(x, y, 3)
    weights = match_rows(weights, spline.rows, "weights", "x")
    w = np.ones(len(t)) if weights is None else complete_vector(weights, "weights")
    if len(w) != len(t) or w.min() <= 0:
        raise InputError(f"weights must be {len(t)} positive numbers, one for each x.")
    if lam is not None and df is not None:
        raise InputError("Give lam or df, not both: each determines the other.")
    knots, group = np.unique(t, return_inverse=True)
    if len(knots) < 3:
        raise InputError("x needs at least 3 distinct values.")
    # Tied observations act as one, at their weighted mean and with their total weight.
    centre, total = spline.values.mean(), np.bincount(group, w).astype(float)
    means = np.bincount(group, w * (spline.values - centre)) / total
    within, n = w @ (spline.values - centre - means[group]) ** 2, len(t)

    def solve(log_lam: float) -> tuple[Array, float, float]:
        derivatives, trace = _smooth(knots, means, total, math.exp(log_lam))
        rss = within + total @ (means - derivatives[0]) ** 2
        return derivatives, trace, n * rss / (n - trace) ** 2 if n > trace else np.nan

    # lam = density * b^4 smooths over a width of about b: from a tenth of a gap to ten spans.
    # The narrow end ignores the few longest gaps, such as the one to a stray x.
    span = np.ptp(t)
    filled = min(span, len(knots) * np.quantile(np.diff(knots), 0.95, method="lower"))
    low = np.log(w.sum() / filled) + 4 * np.log(0.1 * filled / len(knots))
    high = np.log(w.sum() / span) + 4 * np.log(10 * span)
    if df is not None:
        target = number(df, "df", 2, len(knots))
        lam = math.exp(scipy.optimize.brentq(lambda u: solve(u)[1] - target, low - 60, high + 30))
    elif lam is None:
        size = np.ptp(spline.values) ** 2 * w.mean()
        lam, spline.notes = _by_gcv(lambda u: solve(u)[2], low, high, size)
    if number(lam, "lam", 0, closed=True) == 0:
        spline.pieces, spline.df = natural_spline(knots, means + centre).pieces, len(knots)
    else:
        derivatives, spline.df, spline.gcv = solve(math.log(lam))
        derivatives[0] += centre
        spline.pieces = _pieces(lambda _, j: derivatives[j], knots, 3, 1)
    spline.knots, spline.degree, spline.lam = frozen(knots), 3, float(lam)
    return spline


def _condensed(x: Array, y: Array, padded: Array, degree: int) -> tuple[Array, Array]:
    """The least-squares problem for the B-splines' coefficients, in a few rows for each piece.

    Only degree + 1 B-splines are non-zero on a piece, so a QR factorisation reduces the rows there
    to that many, with no change to the solution.
    """
    order, width = np.argsort(x), degree + 1
    basis = scipy.interpolate.BSpline.design_matrix(x[order], padded, degree)
    rows = np.c_[basis.data.reshape(-1, width), y[order]]
    firsts, starts = np.unique(basis.indices[::width], return_index=True)
    design = np.zeros((len(firsts), width, basis.shape[1]))
    right = np.zeros((len(firsts), width))
    for j, (first, piece) in enumerate(zip(firsts, np.split(rows, starts[1:]), strict=True)):
        triangle = scipy.linalg.qr(piece, mode="raw")[1][:width]
        design[j, : len(triangle), first : first + width] = triangle[:, :-1]
        right[j, : len(triangle)] = triangle[:, -1]
    return design.reshape(right.size, -1), right.ravel()


def _smooth(knots: Array, y: Array, w: Array, lam: float) -> tuple[Array, float]:
    """g and its three derivatives just after each knot; and the trace of the smoother.

    Taylor's formula carries g, g' and g'' from one knot to the next, and lam g''' jumps there by
    w (y - g). With g'' = g''' = 0 outside, that is a banded system. Unlike Reinsch's, it never
    divides by a gap, so knots may be very close. Its determinant is proportional to that of
    W + lam Omega, where y' Omega y is the energy. The logarithmic derivative of that in the size
    of W is the trace: so W gets a tiny imaginary part, and the pivots give the derivative.
    """
    n, unit, tiny = len(knots), (lam / w.mean()) ** (1 / 3), 1e-30  # in this unit of x, lam is 1
    h, w = np.diff(knots) / unit, w / w.mean()
    band, right = np.zeros((7, 4 * n), complex, "F"), np.zeros(4 * n, complex)

    def put(row: int, column: int, values: Any, count: int = n - 1) -> None:
        band[4 + row - column, column::4][:count] = values

    for j in range(4):  # the equation for derivative j after the first gap is row j + 2
        put(j + 2, j + 4, 1)
        for k in range(j, 4):
            put(j + 2, k, -(h ** (k - j)) / math.factorial(k - j))
    put(1, 0, w * (1 + tiny * 1j), n)
    for row, column in ((0, 2), (1, 3), (4 * n - 2, 4 * n - 2), (4 * n - 1, 4 * n - 1)):
        put(row, column, 1, 1)
    right[1::4] = w * y
    factor, _, solution, _ = scipy.linalg.lapack.zgbsv(2, 2, band, right, overwrite_ab=1)
    trace = float(np.sum(factor[4].imag / factor[4].real) / tiny)
    return solution.real.reshape(n, 4).T / unit ** np.arange(4)[:, None], trace


def _by_gcv(
    score: Callable[[float], float], low: float, high: float, size: float
) -> tuple[float, tuple[str, ...]]:
    grid = np.linspace(low, high, int((high - low) / 1.5))
    scores = np.array([score(u) for u in grid])
    k = len(grid) - 1 if scores[-1] <= 1e-22 * size else int(np.nanargmin(scores))
    if k in (0, len(grid) - 1):
        limit = "a straight line" if k else "interpolation"
        return math.exp(grid[k]), warn(f"GCV ends on the boundary: it prefers {limit}.")
    bounds = -1.6, 1.6
    found = scipy.optimize.minimize_scalar(lambda u: score(grid[k] + u), bounds=bounds)
    return math.exp(grid[k] + found.x), ()


def _start(x: Any, y: Any, at_least: int) -> tuple[Spline, Array]:
    spline = Spline(x, y, at_least, "x", project=False)
    if spline.coords.shape[1] != 1 or not np.ptp(spline.coords):
        raise InputError("x must be one column of numbers, and not constant.")
    return spline, spline.coords[:, 0]


def _natural_orders(degree: int) -> range:
    if degree % 2 == 0:
        raise InputError(f"A natural spline has an odd degree, such as 1, 3 or 5, not {degree}.")
    return range((degree + 1) // 2, degree)


def _pieces(
    derivative: Callable[[Array, int], Array], breaks: Array, degree: int, beyond: int
) -> Any:
    """The Taylor polynomial after each break, and outside them one of degree `beyond`."""
    c = np.array([derivative(breaks, j) / math.factorial(j) for j in range(degree + 1)])
    span, outer = np.ptp(breaks), np.arange(degree + 1) <= beyond
    first = np.polynomial.Polynomial(c[:, 0] * outer)
    before = [first.deriv(j)(-span) / math.factorial(j) for j in range(degree + 1)]
    c[:, -1] *= outer
    wider = np.r_[breaks[0] - span, breaks, breaks[-1] + span]
    return scipy.interpolate.PPoly(np.c_[before, c][::-1], wider)
