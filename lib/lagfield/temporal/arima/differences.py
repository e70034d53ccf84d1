"""How often to difference: D by the strength of the season, and then d by the KPSS test."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from lagfield.core.validation import Array
from lagfield.temporal.arima.unitroot import kpss

_STRONG = 0.64
_CYCLES = 11  # STL smooths each month's values over this many years


def seasonal_differences(values: Array, period: int) -> int:
    """D: 1 if there are over two cycles and the season is strong, else 0."""
    enough = period > 1 and len(values) > 2 * period + 3
    return int(enough and seasonal_strength(values, period) > _STRONG)


def ordinary_differences(values: Array) -> int:
    """d: it grows, up to 2, while KPSS rejects stationarity at 5%."""
    for d in range(2):
        if len(values) < 6 or np.ptp(values) <= 1e-12 * np.abs(values).max():
            return d
        if kpss(values, int(3 * len(values) ** 0.5 / 13)).pvalue > 0.05:
            return d
        values = np.diff(values)
    return 2


def seasonal_strength(values: Array, period: int) -> float:
    """Wang, Smith and Hyndman's measure: 1 - Var(remainder) / Var(season + remainder).

    The parts are those of STL (Cleveland and others, 1990), in which the season may change
    slowly, with the windows that R's `forecast` uses.
    """
    centred = values - values.mean()
    trend_window = math.ceil(1.5 * period / (1 - 1.5 / _CYCLES)) | 1  # the next odd number
    trend: Array = np.zeros(len(values))
    for _ in range(2):
        season = _season(centred - trend, period)
        trend = _smooth(centred - season, trend_window)
    detrended = centred - trend
    if detrended.std() <= 1e-9 * np.ptp(values) + 64 * np.spacing(np.abs(values).max()):
        return 0.0
    return float(1 - np.var(detrended - season) / np.var(detrended))


def _season(detrended: Array, period: int) -> Array:
    """Smooth each month's values, one year beyond each end too, and take out any trend left."""
    n = len(detrended)
    cycles = np.empty(n + 2 * period)
    for months in np.split(np.arange(period), [n % period]):  # the first have one year more
        if months.size:
            years = len(detrended[months[0] :: period])
            at = np.arange(-1, years + 1)
            places = months[:, None] + period * (at + 1)
            cycles[places] = _loess(detrended[places[:, :years]], _CYCLES, at, line=False)
    slow = cycles
    for length in (period, period, 3):
        slow = scipy.signal.convolve(slow, np.full(length, 1 / length), "valid", "direct")
    return cycles[period:-period] - _smooth(slow, period | 1)


def _smooth(values: Array, window: int) -> Array:
    """Local lines, fitted ten times in each window's length and interpolated in between."""
    n = len(values)
    at = np.append(np.arange(0, n - 1, math.ceil(window / 10)), n - 1)
    return np.interp(np.arange(n), at, _loess(values, window, at, line=True))


def _loess(values: Array, window: int, at: NDArray[np.intp], line: bool) -> Array:
    """At each time in `at`, a mean or a line through the nearest values, with tricube weights."""
    n = values.shape[-1]
    count = min(window, n)
    nearest = np.clip(at - window // 2, 0, n - count)[:, None] + np.arange(count)
    offsets = nearest - at[:, None]
    radius = np.abs(offsets).max(axis=1, keepdims=True) + (window - count) // 2
    weights = (1 - np.abs(offsets / radius) ** 3) ** 3
    weights /= weights.sum(axis=1, keepdims=True)
    if line:
        centre = (weights * offsets).sum(axis=1, keepdims=True)
        spread = (weights * (offsets - centre) ** 2).sum(axis=1, keepdims=True)
        weights *= 1 - centre * (offsets - centre) / np.maximum(spread, 1e-12)
    return (weights * values[..., nearest]).sum(axis=-1)
