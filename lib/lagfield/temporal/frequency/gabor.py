"""Short-time Fourier and Gabor transforms of a signal taken as periodic, and their inverses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from lagfield.core.validation import Array, InputError, frozen, integer, number, series, vector

Complex = NDArray[np.complexfloating]
_MOST_CELLS = 30_000_000


class GaborFrame:
    """The atoms g(t - l hop) exp(2 pi i k t / channels), for t = 0..length - 1 on a circle.

    `window` holds g around t = 0, which is its entry len(window) // 2. The frequency step is
    1 / channels cycles per sample, and `length` must be a multiple of both `hop` and `channels`.
    """

    def __init__(self, window: ArrayLike, hop: int, channels: int, length: int) -> None:
        self.window = frozen(vector(window, "window"))
        self.hop, self.channels = integer(hop, "hop", 1), integer(channels, "channels", 1)
        self.length = integer(length, "length", 1)
        if self.length % (both := math.lcm(self.hop, self.channels)):
            raise InputError(f"length must be a multiple of {both}, to suit hop and channels.")
        if not self.window.any() or len(self.window) > self.length:
            raise InputError(f"window must not be zero, nor longer than the signal, {length}.")
        reach = self.channels if len(self.window) <= self.channels else self.length
        if self.length // self.hop * reach > _MOST_CELLS:
            raise InputError(
                "This transform is too large. Use a longer hop, a shorter signal, or a window no "
                "longer than channels."
            )

    @property
    def bounds(self) -> tuple[float, float]:
        """The best A and B in `A |x|² <= sum of |coefficients|² <= B |x|²`. A frame has A > 0."""
        low, high = float(self._inverted[0].min()), float(self._inverted[0].max())
        return low if low > 1e-10 * high else 0.0, high

    @property
    def is_frame(self) -> bool:
        """Whether every signal can be recovered from its coefficients."""
        return self.bounds[0] > 0

    @property
    def dual(self) -> Array:
        """The canonical dual window S^-1 g, centred like `window`; S is the frame operator."""
        if not self.is_frame:
            cause = "some signal has no, or almost no, coefficients"
            if self.channels < self.hop:
                cause = "there are fewer atoms than samples"
            raise InputError(
                f"This lattice is not a frame: {cause}, so nothing can invert it. Use a shorter "
                "hop, more channels, or a window that covers the hops."
            )
        return frozen(self._inverted[1])

    def atom(self, k: int, frame: int) -> Complex:
        """The atom of frequency k / channels, centred on t = frame * hop."""
        turns = k * np.arange(self.length) % self.channels / self.channels
        wave = np.exp(2j * np.pi * turns)  # whole turns are dropped, as large angles lose digits
        return np.roll(self._on_circle, frame * self.hop) * wave

    def analyse(self, x: ArrayLike) -> Complex:
        """The inner products of x with the atoms: a row for each k, a column for each l."""
        values, M = vector(x, "x"), self.channels
        if len(values) != self.length:
            raise InputError(f"x must have {self.length} values; lf.stft pads it for you.")
        times = self._times(self.window)
        # The waves have period M, so fold each windowed piece onto M points before its FFT.
        place = np.arange(len(times))[:, None] * M + times % M
        folded = np.bincount(place.ravel(), (values[times] * self.window).ravel(), len(times) * M)
        return scipy.fft.fft(folded.reshape(-1, M)).T

    def synthesise(self, coefficients: ArrayLike, window: ArrayLike | None = None) -> Array:
        """The real part of the sum of coefficients times atoms, of the dual `window` by default."""
        c, shape = np.asarray(coefficients), (self.channels, self.length // self.hop)
        if c.shape != shape or c.dtype.kind not in "biufc" or not np.isfinite(c).all():
            raise InputError(f"coefficients must be finite numbers, in the shape {shape}.")
        g = self.dual if window is None else vector(window, "window")
        times, waves = self._times(g), scipy.fft.ifft(c.T, norm="forward").real
        pieces = np.take_along_axis(waves, times % self.channels, axis=1) * g
        return np.bincount(times.ravel(), pieces.ravel(), self.length).astype(float)

    def __repr__(self) -> str:
        bounds = "bounds {:.4g} and {:.4g}".format(*self.bounds) if self.is_frame else "not a frame"
        return f"Gabor system with hop {self.hop} and {self.channels} channels: {bounds}"

    def _times(self, window: Array) -> Any:
        offsets = np.arange(len(window)) - len(window) // 2
        return np.add.outer(np.arange(0, self.length, self.hop), offsets) % self.length

    @cached_property
    def _on_circle(self) -> Array:
        padded = np.pad(self.window, (0, self.length - len(self.window)))
        return np.roll(padded, -(len(self.window) // 2))

    @cached_property
    def _inverted(self) -> tuple[Array, Array]:
        """The eigenvalues of S, and S^-1 g. S links only times that differ by multiples of M."""
        M, L, g = self.channels, self.length, self._on_circle
        if len(self.window) <= M:  # the window never meets two such times, so S is diagonal
            diagonal = M * np.sum(g.reshape(-1, self.hop) ** 2, axis=0)
            place = self._times(self.window)[0] % self.hop
            return diagonal, self.window / np.maximum(diagonal[place], 1e-300)
        eigenvalues, dual = np.empty((2, L))
        for t in np.arange(L).reshape(-1, M).T:
            shifted = g[np.subtract.outer(t, np.arange(0, L, self.hop))]
            eigenvalues[t], vectors = np.linalg.eigh(M * shifted @ shifted.T)
            dual[t] = vectors @ (g[t] @ vectors / np.maximum(eigenvalues[t], 1e-200))
        return eigenvalues, np.roll(dual, L // 2)


@dataclass(frozen=True, eq=False, repr=False)
class TimeFrequency:
    """`coefficients[k, l]` belongs to `frequency[k]` and `time[l]`, in the units of `rate`.

    `frame` is the `GaborFrame`, and `n` the length of the signal before it was padded.
    """

    coefficients: Complex
    frame: GaborFrame
    n: int
    rate: float

    @property
    def time(self) -> Array:
        """The centre of each window."""
        return np.arange(0, self.frame.length, self.frame.hop) / self.rate

    @property
    def frequency(self) -> Array:
        """The frequency of each channel. Those above rate / 2 mirror the ones below."""
        return np.arange(self.frame.channels) * self.rate / self.frame.channels

    @property
    def power(self) -> Array:
        """The spectrogram, scaled as a spectral density: white noise averages its variance."""
        return np.abs(self.coefficients) ** 2 / np.sum(self.frame.window**2)

    def inverse(self, coefficients: ArrayLike | None = None) -> Array:
        """The signal again; or the one that other coefficients, such as thresholded ones, give."""
        given = self.coefficients if coefficients is None else coefficients
        return self.frame.synthesise(given)[: self.n]

    def __repr__(self) -> str:
        rows, columns = self.coefficients.shape
        return f"Transform of {self.n} values: {rows} frequencies by {columns} times"


def stft(
    x: ArrayLike, window: ArrayLike, hop: int = 1, channels: int | None = None, *, rate: float = 1
) -> TimeFrequency:
    """The short-time Fourier transform; with a longer `hop`, the discrete Gabor transform.

    `window` is an array, such as scipy.signal.windows.hann(128, sym=False), and `channels` defaults
    to its length. x is padded with zeros to a multiple of both, and then wraps around. `rate` is
    the number of samples in a unit of time.
    """
    values, hop = series(x, allow_constant=True), integer(hop, "hop", 1)
    channels = len(vector(window, "window")) if channels is None else channels
    channels = integer(channels, "channels", 1)
    padded = np.pad(values, (0, -len(values) % math.lcm(hop, channels)))
    frame = GaborFrame(window, hop, channels, len(padded))
    coefficients = frame.analyse(padded)
    coefficients.flags.writeable = False
    return TimeFrequency(coefficients, frame, len(values), number(rate, "rate", above=0))
