"""Sample autocovariances and correlations, and the Durbin-Levinson recursion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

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
    """Sample autocovariances at lags 0..nlags. Every sum is divided by n.

    `nlags` defaults to 10 log10(n), as in R; so it does in `acf`, `pacf` and `ccf`.
    """
    values, nlags = _sample(x, nlags)
    centred = values - values.mean()
    return make_correlogram(
        lagged_products(centred, centred, nlags) / len(values), "ACVF", len(values)
    )


def acf(x: ArrayLike, nlags: int | None = None) -> Correlogram:
    """Sample autocorrelations at lags 0..nlags."""
    values, nlags = _sample(x, nlags)
    z = _standardise(values)
    sums = lagged_products(z, z, nlags)
    return make_correlogram(sums / sums[0], "ACF", len(values))


def pacf(x: ArrayLike, nlags: int | None = None) -> Correlogram:
    """Sample partial autocorrelations at lags 0..nlags; the value at lag 0 is 1."""
    rho = acf(x, nlags)
    return make_correlogram(durbin_levinson(rho.values).pacf, "PACF", rho.n)


def ccf(x: ArrayLike, y: ArrayLike, nlags: int | None = None) -> Correlogram:
    """Sample correlations of x[t + h] with y[t], for h = -nlags..nlags, as in R.

    A peak at a negative lag means that x moves first.
    """
    _, nlags = _sample(x, nlags)
    u, v = map(_standardise, paired_series(x, y, ("x", "y")))
    sums = np.r_[lagged_products(v, u, nlags)[:0:-1], lagged_products(u, v, nlags)]
    return Correlogram(frozen(sums / len(u)), np.arange(-nlags, nlags + 1), "CCF", len(u))


def durbin_levinson(gamma: ArrayLike) -> Levinson:
    """Solve the Yule-Walker equations of orders 1..p, given autocovariances at lags 0..p."""
    g = vector(gamma, "gamma")
    if g.size == 0 or g[0] <= 0:
        raise InputError("gamma must start with the variance, gamma(0), which is positive.")
    phi, partial, variances = np.empty(0), [1.0], [g[0]]
    for k in range(1, len(g)):
        a = (g[k] - phi @ g[k - 1 : 0 : -1]) / variances[-1]
        if abs(a) >= 1:
            raise InputError(
                f"gamma gives a partial autocorrelation of {a:.4g} at lag {k}. Beyond ±1 no "
                "process has these autocovariances; at ±1 the process is perfectly predictable. "
                f"Check the values, or stop at lag {k - 1}."
            )
        phi = np.r_[phi - a * phi[::-1], a]
        partial.append(a)
        variances.append(variances[-1] * (1 - a**2))
    return Levinson(frozen(phi), frozen(partial), frozen(variances))


def _sample(x: ArrayLike, nlags: int | None) -> tuple[Array, int]:
    if nlags is None:
        values = series(x, purpose="a correlation")
        return values, min(int(10 * np.log10(len(values))), len(values) - 1)
    nlags = integer(nlags, "nlags")
    return series(x, at_least=max(nlags + 1, 2), purpose=f"nlags={nlags}"), nlags


def paired_series(x: Any, y: Any, names: tuple[str, str]) -> tuple[Array, Array]:
    """Two series on the same dates."""
    (a, b), first, second = names, series(x, names[0]), series(y, names[1])
    if len(first) != len(second):
        raise InputError(
            f"{a} has {len(first)} values and {b} has {len(second)}. "
            "Cut both to the times they share."
        )
    if isinstance(x, pd.Series) and isinstance(y, pd.Series) and not x.index.equals(y.index):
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
