"""The periodogram, raw or smoothed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.time_axis import time_unit
from lagfield.core.validation import Array, InputError, frozen, integer, number, series
from lagfield.temporal.describe.filters import moving_average
from lagfield.temporal.describe.trend import fit_trend


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """An estimate of the two-sided spectral `density` at each `frequency` k / n, k = 1..n // 2.

    Frequencies are in cycles per observation, and one observation lasts `step` times `unit`. The
    estimate over the true density is roughly a chi-square on `df` degrees of freedom, divided by
    `df`. `bandwidth` is the width of the band of frequencies that it averages.
    """

    frequency: Array
    density: Array
    df: float
    bandwidth: float
    n: int
    step: float
    unit: str

    @property
    def variance(self) -> float:
        """The integral over [-1/2, 1/2], in which the frequency 1/2 counts once."""
        return float((2 * self.density.sum() - self.density[-1] * (self.n % 2 == 0)) / self.n)

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Pointwise confidence limits. Within a bandwidth of 0 or 1/2 they are too narrow."""
        tail = (1 - number(level, "level", 0, 1)) / 2
        df = max(self.df, 2)  # R's df charges for the taper, but a single ordinate keeps its 2
        high, low = scipy.special.chdtri(df, [tail, 1 - tail])
        return self.density * df / high, self.density * df / low

    def peaks(self, count: int = 3) -> pd.DataFrame:
        """The highest local maxima, with their `period` in the series' own `unit`."""
        found = scipy.signal.find_peaks(np.r_[0, self.density, 0])[0] - 1
        found = found[np.argsort(-self.density[found], kind="stable")][: integer(count, "count", 1)]
        f = self.frequency[found]
        columns = {"frequency": f, "period": self.step / f, "unit": self.unit}
        return pd.DataFrame({**columns, "density": self.density[found]})

    def __repr__(self) -> str:
        title = f"Periodogram of {self.n} values, {self.df:.3g} degrees of freedom. Highest peaks:"
        return f"{title}\n{self.peaks().to_string(float_format='{:.4g}'.format, index=False)}"


def periodogram(
    x: ArrayLike, *, spans: Any = (), taper: float = 0, detrend: bool = False
) -> Spectrum:
    """Estimate the spectral density of x by the periodogram, raw or smoothed::

        I(f_k) = |Σ_t (x_t - mean) exp(-2πi f_k t)|² / n,   at f_k = k / n

    `spans` smooths it: it is an odd length, or several, of modified Daniell windows, which are
    means with half weight at the ends. `taper` is the share of the data, at each end, that a cosine
    bell fades in. With `detrend=True` a line is removed, in place of the mean. The result is R's
    spec.pgram with fast=FALSE, times the frequency of its series. See sections 18.1, 18.4 and 18.5.

    >>> peak = lf.periodogram(np.log(lf.load("lynx"))).peaks(1)
    >>> peak[["frequency", "period", "unit"]].round(3)
       frequency  period   unit
    0      0.105     9.5  years
    """
    values = series(x, at_least=4, purpose="a periodogram")
    n, taper = len(values), number(taper, "taper", 0, 0.5, closed=True)
    centred = values - values.mean()
    if detrend:
        centred = series(fit_trend(values).residuals, "x less its line")
    # The means of the bell's squares and of its fourth powers, for a long series.
    squares, fourths = 1 - 5 * taper / 4, 1 - 93 * taper / 64
    power = np.abs(scipy.fft.fft(centred * _cosine_bell(n, taper))) ** 2 / (n * squares)
    power[0] = power[1]  # removing the mean emptied it
    window, k = _daniell_window(spans, n), np.arange(1, n // 2 + 1)
    density = scipy.ndimage.convolve1d(power, window, mode="wrap")[k]
    averaged = float(1 / (window @ window))  # a plain mean of this many has the same variance
    df = 2 * averaged * squares**2 / fourths
    return Spectrum(frozen(k / n), frozen(density), df, averaged / n, n, *time_unit(x))


def _cosine_bell(n: int, taper: float) -> Array:
    """n weights that rise from 0 to 1 over the first share `taper`, and fall over the last."""
    ends = int(n * taper)
    rise = (1 - np.cos(np.pi * (np.arange(ends) + 0.5) / max(ends, 1))) / 2
    return np.r_[rise, np.ones(n - 2 * ends), rise[::-1]]


def _daniell_window(spans: Any, n: int) -> Array:
    """The weights of the modified Daniell windows of these lengths, applied one after another."""
    lengths = [integer(span, "each of spans", 1) for span in np.ravel(spans).tolist()]
    if even := [length for length in lengths if length % 2 == 0]:
        raise InputError(f"Each of spans must be odd, so that it has a middle; one is {even[0]}.")
    if (covered := 1 + sum(lengths) - len(lengths)) > n:
        raise InputError(f"spans covers {covered} frequencies, and x has only {n}. Shorten it.")
    window = np.ones(1)
    for length in lengths:
        if length > 1:  # a centred mean of even order has one weight more, and halves at its ends
            window = np.convolve(window, np.asarray(moving_average(length - 1)))
    return window
