"""The GARCH model, what follows from its coefficients, and a test for ARCH effects."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.time_axis import Values, like
from lagfield.core.validation import (
    Array,
    InputError,
    Seed,
    frozen,
    integer,
    number,
    series,
    vector,
    warn,
)
from lagfield.temporal.describe.whiteness import Portmanteau, chi_square_test
from lagfield.temporal.linear.arma import ARMA
from lagfield.temporal.linear.autoregression import lag_regression


@dataclass(frozen=True, eq=False, init=False, repr=False)
class GARCH:
    """A GARCH model: uncorrelated returns whose variance remembers the recent shocks::

        X_t = μ + e_t,   e_t = σ_t Z_t
        σ_t² = ω + α_1 e_{t-1}² + ... + β_1 σ_{t-1}² + ...

    The Z_t are independent, with mean 0 and variance 1. `omega` is ω and `mu` is μ. `alpha` and
    `beta` are each a number or a list; without `beta` the model is an ARCH.
    See sections 20.2 and 20.3.

    >>> model = lf.GARCH(omega=0.2, alpha=0.1, beta=0.8)
    >>> round(model.persistence, 3), round(model.variance, 3), round(model.kurtosis(), 3)
    (0.9, 2.0, 3.353)
    """

    omega: float
    alpha: Array
    beta: Array
    mu: float

    def __init__(self, omega: float, alpha: ArrayLike, beta: ArrayLike = (), mu: float = 0) -> None:
        object.__setattr__(self, "omega", number(omega, "omega", above=0))
        for name, given in (("alpha", alpha), ("beta", beta)):
            values = vector([given] if np.isscalar(given) else given, name)
            if np.any(values < 0):
                raise InputError(f"{name} cannot be negative, or a variance could be.")
            object.__setattr__(self, name, frozen(values))
        object.__setattr__(self, "mu", number(mu, "mu"))

    @property
    def persistence(self) -> float:
        """The sum of alpha and beta. The variance is finite only if this is below 1."""
        return float(self.alpha.sum() + self.beta.sum())

    @property
    def variance(self) -> float:
        """The stationary variance, omega / (1 - persistence)."""
        if not self._is_stationary:
            raise InputError(self._not_stationary)
        return self.omega / (1 - self.persistence)

    @property
    def squares(self) -> ARMA:
        """The ARMA that e_t² follows, scaled to unit noise. Its ACF needs a finite kurtosis."""
        size = max(len(self.alpha), len(self.beta))
        ar = sum(np.pad(part, (0, size - len(part))) for part in (self.alpha, self.beta))
        return ARMA(ar, -self.beta)

    def kurtosis(self, noise: float = 3) -> float:
        """E e⁴ / (E e²)², which may be infinite, when Z has the kurtosis `noise`."""
        noise = number(noise, "noise", 1, closed=True)
        if not self._is_stationary:
            raise InputError(self._not_stationary)
        squared_weights = self.squares.acvf(0)[0]  # the sum of ψ_j² in the ARMA of the squares
        denominator = noise - (noise - 1) * squared_weights
        return float(noise / denominator) if denominator > 0 else np.inf

    def volatility(self, x: ArrayLike) -> Values:
        """sigma_t for each x_t. Before the data, e² and sigma² are taken to be the mean of e²."""
        squares = (series(x, allow_constant=True) - self.mu) ** 2
        start = squares.mean()
        shocks = self.omega + self.alpha @ lagged_rows(squares, start, len(self.alpha))
        return like(x, np.sqrt(variance_recursion(self.beta, shocks, start)))

    def simulate(self, n: int, *, rng: Seed = None, df: float | None = None) -> Array:
        """n values, after 1,000 that are dropped. Z is normal, or Student's with `df`, rescaled."""
        total, generator = integer(n, "n", 1) + 1000, np.random.default_rng(rng)
        if df is None:
            noise = generator.standard_normal(total)
        else:
            noise = generator.standard_t(number(df, "df", above=2), total) * (1 - 2 / df) ** 0.5
        stationary = self._is_stationary
        if not stationary:
            warn(self._not_stationary)
        alpha, beta = self.alpha.tolist(), self.beta.tolist()
        squares = [self.variance if stationary else self.omega] * max(len(alpha), len(beta))
        variances = squares.copy()
        for z2 in (noise**2).tolist():
            h = self.omega
            for j, a in enumerate(alpha, 1):
                h += a * squares[-j]
            for j, b in enumerate(beta, 1):
                h += b * variances[-j]
            variances.append(h)
            squares.append(h * z2)
        if not variances[-1] < 1e300:
            raise InputError(f"The simulated volatility explodes. {self._not_stationary}")
        return self.mu + np.sqrt(variances[-n:]) * noise[-n:]

    def __repr__(self) -> str:
        terms = [f"{a:.4g} e[t-{j}]²" for j, a in enumerate(self.alpha, 1)]
        terms += [f"{b:.4g} sigma[t-{j}]²" for j, b in enumerate(self.beta, 1)]
        return " + ".join([f"sigma[t]² = {self.omega:.4g}", *terms])

    @property
    def _is_stationary(self) -> bool:
        return self.persistence < 1 - 1e-9

    @property
    def _not_stationary(self) -> str:
        return (
            f"alpha and beta add up to {self.persistence:.4g}, so the model is not weakly "
            "stationary: its variance is infinite. Their sum must be below 1 for that."
        )


def arch_test(x: ArrayLike, lags: int = 5) -> Portmanteau:
    """Engle's test for ARCH effects: do the recent squares of x predict the next one?

    It regresses e_t² = (x_t - mean)² on its last `lags` values. Without an ARCH effect, this
    statistic is roughly chi-square on `lags` degrees of freedom::

        LM = (n - lags) R²

    A small `.pvalue` says that the volatility clusters. See section 20.1.

    >>> test = lf.arch_test(lf.load("dem_gbp"), lags=5)
    >>> round(test.statistic, 1), test.pvalue < 0.001
    (182.4, True)
    """
    lags = integer(lags, "lags", 1)
    values = series(x, at_least=2 * lags + 3, purpose=f"lags={lags}")
    squares = series((values - values.mean()) ** 2, "the square of x less its mean")
    series(squares[lags:], f"the square of x less its mean, after the first {lags},")
    past, present = lag_regression(squares / squares.mean(), lags, intercept=True)
    explained = past @ np.linalg.lstsq(past, present)[0]
    r_squared = (explained @ explained) / (present @ present)
    statistic = float((len(values) - lags) * r_squared)
    return chi_square_test("ARCH", f"no ARCH effect at lags 1 to {lags}", statistic, lags, lags)


def lagged_rows(values: Array, start: float, count: int) -> Array:
    """Rows holding the values 1..count steps earlier, with `start` before the first."""
    rows = np.full((count, len(values)), start)
    for j, row in enumerate(rows, 1):
        row[j:] = values[:-j]
    return rows


def variance_recursion(beta: Array, inputs: Array, start: float | Array) -> Array:
    """y_t = inputs_t + sum of beta_j y_{t-j} along each row, with y = `start` before the first."""
    denominator = [1, *-beta] if len(beta) else [1, 0]  # lfilter is slow without a recursion
    return start + scipy.signal.lfilter([1.0], denominator, inputs - (1 - beta.sum()) * start)
