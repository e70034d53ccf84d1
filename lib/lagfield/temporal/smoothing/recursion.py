"""The Holt-Winters recursion, and the derivatives of its sum of squared errors.

We use the error-correction form. With the gains (a, b, c) = (α, αβ, γ(1 - α)), a one-step error e
adds a e to the level, b e to the slope and c e to the seasonal term. In the multiplicative model,
the first two are divided by the seasonal term, and the third by the new level.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from lagfield.core.validation import Array

Gains = Sequence[Any]


@dataclass(frozen=True, eq=False)
class Smoother:
    """The values to smooth, with NaN where missing, and the state before the first of them."""

    x: Array
    level: float
    slope: float = 0.0
    season: tuple[float, ...] = (0.0,)
    multiplicative: bool = False

    def run(self, gains: Gains) -> tuple[list[float], ...]:
        """The one-step forecasts, and the level, slope and seasonal term after each value."""
        (a, b, c), level, slope, seasons = gains, self.level, self.slope, list(self.season)
        fitted, levels, slopes, multiplicative = [], [], [], self.multiplicative
        # The list of seasonal terms grows as it is read, and stays one period ahead.
        for x, s in zip(self.x.tolist(), seasons, strict=False):
            level += slope
            forecast = level * s if multiplicative else level + s
            if x == x:  # the quickest test that x is not NaN
                error = x - forecast
                adjusted = error / s if multiplicative else error
                level += a * adjusted
                slope += b * adjusted
                s += c * error / level if multiplicative else c * error
            fitted.append(forecast)
            levels.append(level)
            slopes.append(slope)
            seasons.append(s)
        return fitted, levels, slopes, seasons[len(self.season) :]

    def sse(self, gains: Gains) -> Any:
        """The sum of squared errors alone. Gains that are arrays try many weights in one pass."""
        (a, b, c), level, slope, seasons = gains, self.level, self.slope, deque(self.season)
        total, multiplicative = 0.0, self.multiplicative
        for x in self.x.tolist():
            level, s = level + slope, seasons.popleft()
            if x != x:  # missing
                pass
            elif multiplicative:
                error = x - level * s
                adjusted = error / s
                level, slope = level + a * adjusted, slope + b * adjusted
                s, total = s + c * error / level, total + error * error
            else:
                error = x - level - s
                level, slope = level + a * error, slope + b * error
                s, total = s + c * error, total + error * error
            seasons.append(s)
        return total

    def derivatives(self, gains: Gains) -> tuple[float, Array, Array | None]:
        """The sum of squares, its gradient in the gains, and its Hessian if that comes cheaply."""
        if self._linear_form is None:
            return *self._by_backward_pass(gains), None
        return self._by_filters(gains, *self._linear_form)

    @cached_property
    def _linear_form(self) -> tuple[Array, Array, Array] | None:
        """Without gaps, the additive method is an ARIMA model, and needs no loop.

        What the starting state fails to predict is psi(B) e. Multiplied by (1 - B)(1 - B^d), it
        becomes theta(B) e, where the polynomial theta is those differences plus `gains @ terms`.
        """
        if self.multiplicative or np.isnan(self.x).any():
            return None
        d, t = len(self.season), np.arange(len(self.x))
        surprise = self.x - self.level - (t + 1) * self.slope - np.array(self.season)[t % d]
        differences = np.convolve([1, -1], [1.0] + [0] * (d - 1) + [-1])
        terms = np.zeros((3, d + 2))
        terms[0, 1], terms[0, d + 1] = 1, -1  # B (1 - B^d)
        terms[1, 1 : d + 1] = 1  # B + ... + B^d
        terms[2, d], terms[2, d + 1] = 1, -1  # B^d (1 - B)
        return np.convolve(differences, surprise)[: len(t)], differences, terms

    @staticmethod
    def _by_filters(
        gains: Gains, steps: Array, differences: Array, terms: Array
    ) -> tuple[float, Array, Array]:
        """As e = steps / theta, its derivative in a gain is -term(B) e / theta, and so on."""
        theta, n = differences + np.dot(gains, terms), len(steps)
        errors = scipy.signal.lfilter(one := np.ones(1), theta, steps)
        forward, backward = scipy.signal.lfilter(one, theta, np.array([errors, errors[::-1]]))
        first = np.array([np.convolve(forward, term)[:n] for term in terms])
        second = np.array([np.convolve(backward, term)[n - 1 :: -1] for term in terms])
        return errors.dot(errors), -2 * first.dot(errors), (2 * first + 4 * second).dot(first.T)

    def _by_backward_pass(self, gains: Gains) -> tuple[float, Array]:
        """The chain rule, from the last date back. `on_z` is half the derivative in z."""
        try:
            fitted, levels, _, seasons = self.run(gains)
        except ZeroDivisionError:
            return np.inf, np.zeros(3)
        (a, b, c), d, multiplicative = gains, len(self.season), self.multiplicative
        errors, used = (self.x - fitted).tolist(), [*self.season, *seasons][: len(fitted)]
        total = on_a = on_b = on_c = on_level = on_slope = 0.0
        on_seasons = [0.0] * d
        for error, level, s, on_s in zip(errors[::-1], levels[::-1], used[::-1], on_seasons):  # noqa: B905
            if error != error:  # missing
                pass
            elif multiplicative:
                adjusted, relative = error / s, on_s / level
                on_level -= relative * c * error / level
                on_a += on_level * adjusted
                on_b += on_slope * adjusted
                on_c += relative * error
                on_adjusted = (a * on_level + b * on_slope) / s
                on_error = error + c * relative + on_adjusted
                on_s -= on_error * (level - a * adjusted) + on_adjusted * adjusted
                on_level -= on_error * s
                total += error * error
            else:
                on_a += on_level * error
                on_b += on_slope * error
                on_c += on_s * error
                on_error = error + a * on_level + b * on_slope + c * on_s
                on_s -= on_error
                on_level -= on_error
                total += error * error
            on_slope += on_level
            on_seasons.append(on_s)
        if not np.isfinite(level + on_level + total + fitted[-1]):
            total = np.inf
        return total, 2 * np.array([on_a, on_b, on_c])


def psi_weights(count: int, d: int, gains: Gains) -> Array:
    """How much of one error the additive smoother carries 0, 1, ..., count - 1 steps on."""
    (a, b, c), j = gains, np.arange(count)
    psi = a + b * j + c * (j % d == 0)
    psi[0] = 1
    return psi
