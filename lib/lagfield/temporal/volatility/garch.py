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


@dataclass(frozen=True, eq=False, init=False, repr=False)
class GARCH:
    """X_t = mu + e_t and e_t = sigma_t Z_t, with Z_t independent, centred and of variance 1, and

    sigma_t² = omega + alpha[0] e_{t-1}² + ... + beta[0] sigma_{t-1}² + ...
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
        if self.persistence >= 1 - 1e-9:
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
        noise, _ = number(noise, "noise", 1, closed=True), self.variance
        left = noise - (noise - 1) * self.squares.acvf(0)[0]
        return float(noise / left) if left > 0 else np.inf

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
        stationary = self.persistence < 1 - 1e-9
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
    def _not_stationary(self) -> str:
        return (
            f"alpha and beta add up to {self.persistence:.4g}, so the model is not weakly "
            "stationary: its variance is infinite. Their sum must be below 1 for that."
        )


def arch_test(x: ArrayLike, lags: int = 5) -> Portmanteau:
    """Engle's test: (n - lags) R² in the regression of (x - mean)² on its last `lags` values."""
    lags = integer(lags, "lags", 1)
    values = series(x, at_least=2 * lags + 3, purpose=f"lags={lags}")
    squares = series((values - values.mean()) ** 2, "the square of x less its mean")
    rows = np.lib.stride_tricks.sliding_window_view(squares / squares.mean(), lags + 1)
    rows = rows - rows.mean(axis=0)
    explained = rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    statistic = float(len(rows) * (explained @ explained) / (rows[:, -1] @ rows[:, -1]))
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
