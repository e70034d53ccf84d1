"""Sample autocovariances and correlations, and the Durbin-Levinson recursion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

from lagfield.core.time_axis import at_times_of, on_same_times
from lagfield.core.validation import Array, InputError, frozen, integer, series, vector


@dataclass(frozen=True, eq=False, repr=False)
class Correlogram(np.lib.mixins.NDArrayOperatorsMixin):
    """Values lag by lag. It indexes and computes like the array `values`.

    `kind` is "ACVF", "ACF", "PACF" or "CCF". `n` is the length of the sample, or None for the exact
    values of a model.
    """

    values: Array
    lags: NDArray[np.int64]
    kind: str
    n: int | None = None

    @property
    def band(self) -> float | None:
        """1.96 / sqrt(n): what a sample correlation of i.i.d. noise exceeds one time in twenty."""
        return None if self.n is None or self.kind == "ACVF" else 1.96 / self.n**0.5

    def at(self, lag: int) -> float:
        """The value at a lag. Use it for a CCF, where position 0 is the most negative lag."""
        if lag not in self.lags:
            raise InputError(f"lag must be between {self.lags[0]} and {self.lags[-1]}, not {lag}.")
        return float(self.values[int(lag) - self.lags[0]])

    def round(self, decimals: int = 0) -> Array:
        """The rounded values."""
        return self.values.round(decimals) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, Correlogram) for target in options.get("out", ())):
            raise TypeError("A correlogram cannot be changed in place: write r = r * 2.")
        plain = [x.values if isinstance(x, Correlogram) else x for x in inputs]
        return getattr(ufunc, method)(*plain, **options)

    def __getitem__(self, key: Any) -> Any:
        return self.values[key]

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        title = f"Model {self.kind}" if self.n is None else f"Sample {self.kind} (n = {self.n})"
        shown = ("{:.5g}" if self.kind == "ACVF" else "{:z.3f}").format
        values = np.array2string(self.values, formatter={"float_kind": shown})
        return f"{title} at lags {self.lags[0]} to {self.lags[-1]}\n{values}"


@dataclass(frozen=True, eq=False)
class Levinson:
    """What the Durbin-Levinson recursion finds on its way to order p."""

    coefficients: Array
    """phi_p1..phi_pp: the weights of the best linear predictor from the last p values."""
    pacf: Array
    """The partial autocorrelations at lags 0..p."""
    variances: Array
    """v_0..v_p: the mean squared error of the best predictor from 0..p values."""


def acvf(x: ArrayLike, nlags: int | None = None) -> Correlogram:
    """The sample autocovariances of x at lags h = 0..nlags.

    Every sum is divided by n, whatever its number of terms::

        γ̂(h) = (1/n) · sum over t = 1..n-h of (x_{t+h} - x̄)(x_t - x̄)

    `nlags` defaults to 10 log10(n), as in R. See section 1.5.

    >>> lf.acvf([1, 2, 3, 4], nlags=2).round(4).tolist()
    [1.25, 0.3125, -0.375]
    """
    values, nlags = _sample(x, nlags)
    centred = values - values.mean()
    return make_correlogram(
        lagged_products(centred, centred, nlags) / len(values), "ACVF", len(values)
    )


def acf(x: ArrayLike, nlags: int | None = None) -> Correlogram:
    """The sample autocorrelations (ACF): how much x resembles itself h steps earlier.

    They are the autocovariances of `acvf`, divided by the variance, for h = 0..nlags::

        ρ̂(h) = γ̂(h) / γ̂(0)

    `nlags` defaults to 10 log10(n), as in R. A lag counts observations, so on trading days lag 1 is
    the last day on which the market was open. `lf.plot` draws the result. See section 1.5.

    >>> lf.acf(lf.load("lake_huron"), nlags=3).round(2).tolist()
    [1.0, 0.83, 0.61, 0.46]
    """
    values, nlags = _sample(x, nlags)
    z = _standardise(values)
    sums = lagged_products(z, z, nlags)
    return make_correlogram(sums / sums[0], "ACF", len(values))


def pacf(x: ArrayLike, nlags: int | None = None) -> Correlogram:
    """The sample partial autocorrelations (PACF): what lag h adds to the lags before it.

    The value at lag h is the last weight of the best linear predictor from h past values, which
    `durbin_levinson` finds from the sample ACF::

        α̂(0) = 1,    α̂(h) = φ̂_hh    for h = 1..nlags

    For an AR(p) it is near zero beyond lag p. `nlags` defaults to 10 log10(n). See section 6.6.

    >>> lf.pacf(lf.load("lake_huron"), nlags=3).round(2).tolist()
    [1.0, 0.83, -0.27, 0.13]
    """
    rho = acf(x, nlags)
    return make_correlogram(durbin_levinson(rho.values).pacf, "PACF", rho.n)


def ccf(x: ArrayLike, y: ArrayLike, nlags: int | None = None) -> Correlogram:
    """The sample cross-correlations (CCF) of x at time t + h with y at time t, as in R.

    For h = -nlags..nlags::

        ρ̂_xy(h) = (1/n) · sum over t of (x_{t+h} - x̄)(y_t - ȳ) / sqrt(γ̂_x(0) γ̂_y(0))

    A peak at a negative lag means that x moves first. Read one lag with `.at(h)`. Two Series are
    paired by date, and must cover the same dates. `nlags` defaults to 10 log10(n). See section 1.7.

    >>> x = np.random.default_rng(0).standard_normal(200)
    >>> y = np.roll(x, 3)  # y repeats x three steps later
    >>> round(lf.ccf(x, y, nlags=5).at(-3), 1)
    1.0
    """
    _, nlags = _sample(x, nlags)
    u, v = map(_standardise, paired_series(x, y, ("x", "y")))
    sums = np.r_[lagged_products(v, u, nlags)[:0:-1], lagged_products(u, v, nlags)]
    return Correlogram(frozen(sums / len(u)), np.arange(-nlags, nlags + 1), "CCF", len(u))


def durbin_levinson(gamma: ArrayLike) -> Levinson:
    """Solve the Yule-Walker equations of orders 1..p by the Durbin-Levinson recursion.

    `gamma` holds the autocovariances at lags 0..p. From v_0 = γ(0), for k = 1..p::

        φ_kk = (γ(k) - sum over j < k of φ_{k-1,j} γ(k - j)) / v_{k-1}
        φ_kj = φ_{k-1,j} - φ_kk φ_{k-1,k-j}    for j < k
        v_k  = v_{k-1} (1 - φ_kk²)

    The result has the `.coefficients` φ_p1..φ_pp, the `.pacf` and the `.variances` v_0..v_p.
    See section 6.6.

    >>> lf.durbin_levinson([4, 2, 1]).variances.tolist()  # an AR(1) with φ = 0.5
    [4.0, 3.0, 3.0]
    """
    g = vector(gamma, "gamma")
    if g.size == 0 or g[0] <= 0:
        raise InputError("gamma must start with the variance, gamma(0), which is positive.")
    phi, partial, variances = np.empty(0), [1.0], [g[0]]
    for k in range(1, len(g)):
        last = (g[k] - phi @ g[k - 1 : 0 : -1]) / variances[-1]
        if abs(last) >= 1:
            raise InputError(
                f"gamma gives a partial autocorrelation of {last:.4g} at lag {k}. Beyond ±1 no "
                "process has these autocovariances; at ±1 the process is perfectly predictable. "
                f"Check the values, or stop at lag {k - 1}."
            )
        phi = np.r_[phi - last * phi[::-1], last]
        partial.append(last)
        variances.append(variances[-1] * (1 - last**2))
    return Levinson(frozen(phi), frozen(partial), frozen(variances))


def _sample(x: ArrayLike, nlags: int | None) -> tuple[Array, int]:
    if nlags is None:
        values = series(x, purpose="a correlation")
        return values, min(int(10 * np.log10(len(values))), len(values) - 1)
    nlags = integer(nlags, "nlags")
    return series(x, at_least=max(nlags + 1, 2), purpose=f"nlags={nlags}"), nlags


def paired_series(x: Any, y: Any, names: tuple[str, str]) -> tuple[Array, Array]:
    """The values of two series on the same dates, however each spells or orders them."""
    (a, b), first, second = names, series(x, names[0]), series(y, names[1])
    if len(first) != len(second):
        raise InputError(
            f"{a} has {len(first)} values and {b} has {len(second)}. "
            "Cut both to the times they share."
        )
    if not isinstance(x, pd.Series) or not isinstance(y, pd.Series):
        at_times_of(x, y, b)  # refuses to pair an array with dates that had to be sorted
    elif not on_same_times(x, y):
        raise InputError(
            "x and y are not on the same dates. Align them with x, y = x.align(y, join='inner'), "
            "or pass arrays to pair them by position."
        )
    return first, second


def _standardise(values: Array) -> Array:
    centred = values - values.mean()
    centred /= np.abs(centred).max()  # so that squares neither overflow nor vanish
    return centred / centred.std()


def lagged_products(u: Array, v: Array, nlags: int) -> Array:
    """The sums over t of u[t + h] v[t], for h = 0..nlags."""
    n = len(u)
    if nlags > 200:
        return scipy.signal.correlate(u, v)[n - 1 : n + nlags]
    return np.array([u[h:] @ v[: n - h] for h in range(nlags + 1)])


def make_correlogram(values: Array, kind: str, n: int | None = None) -> Correlogram:
    return Correlogram(frozen(values), np.arange(len(values)), kind, n)
