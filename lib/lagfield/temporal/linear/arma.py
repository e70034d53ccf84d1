"""The ARMA model, and what follows from its coefficients alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from lagfield.core.time_axis import like
from lagfield.core.validation import (
    Array,
    InputError,
    Seed,
    frozen,
    integer,
    number,
    series,
    shaped,
    vector,
)
from lagfield.temporal.describe.correlation import Correlogram, durbin_levinson, make_correlogram
from lagfield.temporal.describe.filters import LagPolynomial
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.linear.banded import predict

# A root this close to the unit circle is on it, as far as floating point can tell.
_MARGIN = 1e-9


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ARMA:
    """An autoregressive moving-average model, given by its coefficients::

        X_t = φ_1 X_{t-1} + ... + φ_p X_{t-p} + ε_t + θ_1 ε_{t-1} + ... + θ_q ε_{t-q}

    `ar` lists φ_1, ..., φ_p, `ma` lists θ_1, ..., θ_q, and `sigma2` is the variance of the white
    noise ε. With the lag operator B the model is φ(B) X = θ(B) ε, where::

        φ(z) = 1 - φ_1 z - ... - φ_p z^p        θ(z) = 1 + θ_1 z + ... + θ_q z^q

    The methods give the model's roots, weights, exact correlations, spectrum and forecasts, and
    simulate it. Those that take a last lag n return n + 1 values, for the lags 0 to n.
    See sections 6.3, 8.3 and 8.4.

    >>> model = lf.ARMA(ar=[0.5], ma=[0.4])
    >>> model.is_causal
    True
    >>> model.psi(3).round(3).tolist()
    [1.0, 0.9, 0.45, 0.225]
    >>> model.acf(2).values.round(3).tolist()
    [1.0, 0.692, 0.346]
    """

    ar: Array
    ma: Array
    sigma2: float

    def __init__(self, ar: ArrayLike = (), ma: ArrayLike = (), sigma2: float = 1) -> None:
        for name, given in (("ar", ar), ("ma", ma)):
            listed = [given] if isinstance(given, int | float) else given
            object.__setattr__(self, name, frozen(vector(listed, name)))
        object.__setattr__(self, "sigma2", number(sigma2, "sigma2", above=0))

    @property
    def ar_roots(self) -> NDArray[np.complex128]:
        """The roots of φ(z), nearest the origin first."""
        return _roots(self._phi)

    @property
    def ma_roots(self) -> NDArray[np.complex128]:
        """The roots of θ(z), nearest the origin first."""
        return _roots(self._theta)

    @property
    def is_causal(self) -> bool:
        """Whether every root of φ(z) is outside the unit circle."""
        return bool(np.all(np.abs(self.ar_roots) > 1 + _MARGIN))

    @property
    def is_invertible(self) -> bool:
        """Whether every root of θ(z) is outside the unit circle."""
        return bool(np.all(np.abs(self.ma_roots) > 1 + _MARGIN))

    def reduced(self, tolerance: float = 1e-6) -> "ARMA":
        """The model without the roots that φ(z) and θ(z) share, to this relative distance."""
        tolerance = number(tolerance, "tolerance", 0, 1)
        ar, ma = [], self.ma_roots.tolist()
        for root in self.ar_roots.tolist():
            nearest = min(ma, key=lambda other: abs(other - root), default=np.inf)
            # A complex root may cancel only with its conjugate's partner, or the model is not real.
            alike = (abs(root.imag) > 1e-6) == (abs(nearest.imag) > 1e-6)
            if alike and abs(nearest - root) <= tolerance * abs(root):
                ma.remove(nearest)
            else:
                ar.append(root)
        return ARMA(-_from_roots(ar), _from_roots(ma), self.sigma2)

    def twin(self) -> "ARMA":
        """The causal, invertible model with the same autocovariances.

        Each root inside the unit circle is reflected outside, and sigma2 makes up for it. A root on
        the circle stays there.
        """
        polynomials, sigma2 = [], self.sigma2
        for roots, power in ((self.ar_roots, 2), (self.ma_roots, -2)):
            inside = np.abs(roots) < 1 - _MARGIN
            sigma2 *= float(np.prod(np.abs(roots[inside]))) ** power
            polynomials.append(_from_roots(np.where(inside, 1 / roots.conj(), roots)))
        return ARMA(-polynomials[0], polynomials[1], sigma2)

    def filtered(self, w: LagPolynomial) -> "ARMA":
        """A model with the autocovariances and spectrum of w(B) X, which is gain² times X's."""
        if not isinstance(w, LagPolynomial) or not any(w.weights):
            raise InputError("w must be a filter other than zero, such as 1 - lf.B.")
        theta = np.convolve(self._theta, np.asarray(w))
        return ARMA(self.ar, theta[1:] / theta[0], self.sigma2 * theta[0] ** 2)

    def forecast(self, x: ArrayLike, h: int, level: float = 0.95, *, mean: float = 0) -> Forecast:
        """The best linear forecasts of the h values after the series x, from its finite past.

        `mean` is the mean of the process, and `level` the coverage of the intervals.
        See section 9.6.
        """
        self._require_causal()
        values = series(x, at_least=max(len(self.ar), 1), purpose="this model", allow_constant=True)
        centred, h = values - number(mean, "mean"), integer(h, "h", 1)
        ahead, variance = predict(self._phi, self._theta, np.ones(1), centred, h)
        return make_forecast(like(x, values), mean + ahead, np.sqrt(self.sigma2 * variance), level)

    def psi(self, n: int) -> Array:
        """The weights ψ_0, ..., ψ_n in X_t = Σ ψ_j ε_{t-j}: the power series of θ(z) / φ(z)."""
        self._require_causal()
        return power_series(self._theta, self._phi, n)

    def pi(self, n: int) -> Array:
        """The weights π_0, ..., π_n in ε_t = Σ π_j X_{t-j}: the power series of φ(z) / θ(z)."""
        if not self.is_invertible:
            raise InputError(
                f"This model is not invertible: theta(z) has a root of modulus "
                f"{abs(self.ma_roots[0]):.3f}. Choose ma so that every root has modulus above 1."
            )
        return power_series(self._phi, self._theta, n)

    def acvf(self, n: int) -> Correlogram:
        """The exact autocovariances at lags 0..n."""
        n, q = integer(n, "n"), len(self.ma)
        # X = theta(B) U, where phi(B) U = eps: so filter the autocovariances of U on both sides.
        inner = self._ar_acvf(n + q)[np.abs(np.arange(-q, n + q + 1))]
        both_sides = np.convolve(self._theta, self._theta[::-1])
        return make_correlogram(np.convolve(inner, both_sides, "valid"), "ACVF")

    def acf(self, n: int) -> Correlogram:
        """The exact autocorrelations at lags 0..n."""
        gamma = self.acvf(n).values
        return make_correlogram(gamma / gamma[0], "ACF")

    def pacf(self, n: int) -> Correlogram:
        """The exact partial autocorrelations at lags 0..n."""
        partial = durbin_levinson(self.acf(n).values).pacf.copy()
        if not self.ma.any():
            partial[len(self.ar) + 1 :] = 0  # exactly, where the recursion leaves rounding error
        return make_correlogram(partial, "PACF")

    def bartlett(self, n: int) -> Array:
        """The terms w_0, ..., w_n of Bartlett's formula. See section 5.5.

        With i.i.d. noise, the sample autocorrelation at lag h from N values has a variance of
        about w_h / N, where::

            w_h = Σ_{k >= 1} (ρ(k + h) + ρ(k - h) - 2 ρ(h) ρ(k))²
        """
        n = integer(n, "n")
        self._require_causal()
        slowest = np.abs(self.ar_roots).min(initial=np.e)
        terms = n + len(self.ma) + len(self.ar) + int(40 / np.log(slowest))
        if terms > 10**7:
            raise InputError(
                "A root of phi(z) is too close to the unit circle for Bartlett's sum. "
                "Move ar away from the boundary."
            )
        rho, k = self.acf(terms + n).values, np.arange(1, terms + 1)
        w = np.empty(n + 1)
        for h in range(n + 1):
            w[h] = np.sum((rho[k + h] + rho[abs(k - h)] - 2 * rho[h] * rho[k]) ** 2)
        return w

    def spectrum(self, frequency: ArrayLike) -> Array:
        """The spectral density at each frequency f, in cycles per observation::

            S(f) = σ² |θ(z)|² / |φ(z)|²   at z = exp(-2πi f)

        Its integral over [-1/2, 1/2] is the variance. See section 18.2.
        """
        if np.any(np.abs(np.abs(self.ar_roots) - 1) <= _MARGIN):
            self._require_causal()
        f = shaped(frequency, "frequency")
        z = np.exp(-2j * np.pi * f)
        ratio = np.polyval(self._theta[::-1], z) / np.polyval(self._phi[::-1], z)
        return self.sigma2 * np.abs(ratio) ** 2

    def simulate(self, n: int, *, rng: Seed = None, paths: int | None = None) -> Array:
        """n values of the stationary Gaussian process, or an array of shape (paths, n).

        The first values are drawn from the stationary law itself, so no burn-in is needed.
        """
        n, p, q = integer(n, "n", 1), len(self.ar), len(self.ma)
        rows = 1 if paths is None else integer(paths, "paths", 1)
        covariance = scipy.linalg.toeplitz(self._ar_acvf(p)[:p])
        noise = np.random.default_rng(rng).standard_normal((rows, max(n + q, p)))
        # Draw U_1..U_p, and find the shocks that lead the recursion to them from a zero past.
        start = noise[:, :p] @ np.linalg.cholesky(covariance).T
        shocks = noise * self.sigma2**0.5
        if p:
            shocks[:, :p] = scipy.signal.lfilter(self._phi, [1.0], start)
        x = scipy.signal.lfilter(self._theta, self._phi, shocks)[:, q : n + q]
        return x[0] if paths is None else x

    def __repr__(self) -> str:
        equation = self._equation("X[t]", "X[t-{}]", "eps[t]", "eps[t-{}]")
        return f"{equation},  Var(eps) = {self.sigma2:.4g}"

    def _repr_latex_(self) -> str:
        noise = r"\varepsilon_t", r"\varepsilon_{{t-{}}}"
        equation = self._equation("X_t", "X_{{t-{}}}", *noise)
        return rf"$\displaystyle {equation}, \qquad \sigma^2 = {self.sigma2:.4g}$"

    def _equation(self, now: str, past: str, shock: str, past_shock: str) -> str:
        terms = [(c, past.format(lag)) for lag, c in enumerate(self.ar, 1)]
        terms += [(1, shock), *((c, past_shock.format(lag)) for lag, c in enumerate(self.ma, 1))]
        written = []
        for c, symbol in terms:
            if c:
                sign, size = "-" if c < 0 else "+", "" if abs(c) == 1 else f"{abs(c):.4g} "
                written.append(f"{sign} {size}{symbol}")
        right = " ".join(written)
        return f"{now} = {right[2:] if right[0] == '+' else '-' + right[2:]}"

    @property
    def _phi(self) -> Array:
        return np.r_[1.0, -self.ar]

    @property
    def _theta(self) -> Array:
        return np.r_[1.0, self.ma]

    def _ar_acvf(self, n: int) -> Array:
        """Autocovariances at lags 0..n of the pure autoregression phi(B) U = eps."""
        self._require_causal()
        p, phi = len(self.ar), self._phi
        # Yule-Walker: gamma(h) - sum of phi_j gamma(|h - j|) is sigma2 at h = 0, and 0 after.
        system = np.zeros((p + 1, p + 1))
        h, j = np.indices(system.shape)
        np.add.at(system, (h, abs(h - j)), phi[j])
        first = np.linalg.solve(system, np.r_[self.sigma2, np.zeros(p)])
        # Later lags obey the same recurrence, so the generating function has denominator phi.
        return power_series(np.convolve(first, phi)[: p + 1], phi, n)

    def _require_causal(self) -> None:
        if self.is_causal:
            return
        moduli = np.abs(self.ar_roots)
        if np.any(np.abs(moduli - 1) <= _MARGIN):
            cause = "has no stationary solution: phi(z) has a root on the unit circle"
        else:
            cause = f"is not causal: phi(z) has a root of modulus {moduli[0]:.3f}"
        raise InputError(f"This model {cause}. Choose ar so that every root has modulus above 1.")


def _roots(coefficients: Array) -> NDArray[np.complex128]:
    # The reversed polynomial is monic, so a tiny last coefficient cannot spoil the other roots.
    inverses = np.roots(coefficients).astype(complex)
    roots = 1 / inverses[np.abs(inverses) > 1e-300]
    return roots[np.lexsort((-roots.imag, np.abs(roots)))] + 0.0


def _from_roots(roots: Any) -> Array:
    """c_1, c_2, ... in the polynomial 1 + c_1 z + c_2 z² + ... that has these roots."""
    return np.atleast_1d(np.poly(1 / np.asarray(roots))).real[1:]


def power_series(numerator: Array, denominator: Array, n: int) -> Array:
    """The coefficients of z^0, ..., z^n in a ratio of two polynomials, each given from z^0 up."""
    impulse = np.r_[1.0, np.zeros(integer(n, "n"))]
    return scipy.signal.lfilter(numerator, denominator, impulse)
