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
    """A Gabor system: one window g, shifted in time and multiplied by waves. Its atoms are::

        g_{k,l}(t) = g(t - l a) exp(2πi k t / M),   for t = 0, ..., L - 1 on a circle

    `window` holds g around t = 0, which is its entry len(window) // 2. `hop` is the time step a,
    and `channels` the number M of frequencies. `length` is L, a multiple of both. The system is a
    frame if every signal can be recovered from its inner products with the atoms.
    See section 19.7.

    >>> frame = lf.GaborFrame(np.ones(4), hop=2, channels=4, length=8)
    >>> frame.is_frame, frame.bounds
    (True, (8.0, 8.0))
    >>> frame.dual.tolist()
    [0.125, 0.125, 0.125, 0.125]
    """

    def __init__(self, window: ArrayLike, hop: int, channels: int, length: int) -> None:
        self.window = frozen(vector(window, "window"))
        self.hop, self.channels = integer(hop, "hop", 1), integer(channels, "channels", 1)
        self.length = integer(length, "length", 1)
        if self.length % (both := math.lcm(self.hop, self.channels)):
            raise InputError(f"length must be a multiple of {both}, to suit hop and channels.")
        if not self.window.any() or len(self.window) > self.length:
            raise InputError(f"window must not be zero, nor longer than the signal, {length}.")
        positions, reach = self.length // self.hop, max(self.channels, len(self.window))
        if positions * reach > _MOST_CELLS:
            raise InputError(
                f"This transform is too large: {positions:,} windows of {reach:,} points, where "
                f"{_MOST_CELLS:,} points in all is the limit. Use a shorter signal, or a longer "
                "hop that divides channels."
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
        return np.roll(self._on_circle(self.window), frame * self.hop) * wave

    def analyse(self, x: ArrayLike) -> Complex:
        """The inner products of x with the atoms: a row for each k, a column for each l."""
        values, M = series(x, at_least=1, allow_constant=True), self.channels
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
        M, waves = self.channels, scipy.fft.ifft(c.T, norm="forward").real
        if len(g) <= max(M, len(self.window)):  # add up the windowed pieces
            times = self._times(g)
            pieces = np.take_along_axis(waves, times % M, axis=1) * g
            return np.bincount(times.ravel(), pieces.ravel(), self.length).astype(float)
        # A dual window may be as long as the signal. The same sum is then taken block by block.
        x, g = np.empty(self.length), self._on_circle(g)
        for first in range(M):
            blocks = self._blocks(g, first)
            weights = scipy.fft.fft(waves[:, first].reshape(len(blocks), -1, 1), axis=0)
            x[first::M] = scipy.fft.ifft(blocks @ weights, axis=0).real.ravel()
        return x

    def __repr__(self) -> str:
        bounds = "bounds {:.4g} and {:.4g}".format(*self.bounds) if self.is_frame else "not a frame"
        return f"Gabor system with hop {self.hop} and {self.channels} channels: {bounds}"

    def _times(self, window: Array) -> Any:
        offsets = np.arange(len(window)) - len(window) // 2
        return np.add.outer(np.arange(0, self.length, self.hop), offsets) % self.length

    def _on_circle(self, window: Array) -> Array:
        """The window at t = 0, ..., L - 1."""
        times = (np.arange(len(window)) - len(window) // 2) % self.length
        return np.bincount(times, window, self.length).astype(float)

    def _blocks(self, g: Array, first: int) -> Complex:
        """The matrix of g(t - l a), on the times t = first, first + M, ..., as small blocks.

        The matrix repeats itself when t and l a both grow by c, the least common multiple of a and
        M. So a Fourier transform across its L / c rows of blocks makes it block diagonal.
        """
        c = math.lcm(self.hop, self.channels)
        times = np.arange(first, self.length, self.channels).reshape(self.length // c, -1, 1)
        return scipy.fft.fft(g[times - np.arange(0, c, self.hop)], axis=0)

    @cached_property
    def _inverted(self) -> tuple[Array, Array]:
        """The eigenvalues of S, and S^-1 g. S links only times that differ by multiples of M."""
        M, L, g = self.channels, self.length, self._on_circle(self.window)
        if len(self.window) <= M:  # the window never meets two such times, so S is diagonal
            diagonal = M * np.sum(g.reshape(-1, self.hop) ** 2, axis=0)
            place = (np.arange(len(self.window)) - len(self.window) // 2) % self.hop
            return diagonal, self.window / np.maximum(diagonal[place], 1e-300)
        eigenvalues, dual = np.zeros((2, L))
        for first in range(M):
            # With a block G = U D V*, S is M G G* and g is G's first column. So S^-1 g is the first
            # column of U D^-1 V* / M.
            U, D, V_star = np.linalg.svd(self._blocks(g, first), full_matrices=False)
            eigenvalues[first::M][: D.size] = M * D.ravel() ** 2
            column = U @ (V_star[:, :, :1] / np.maximum(M * D, 1e-200)[:, :, None])
            dual[first::M] = scipy.fft.ifft(column, axis=0).real.ravel()
        return eigenvalues, np.roll(dual, L // 2)


@dataclass(frozen=True, eq=False, repr=False)
class TimeFrequency:
    """A short-time Fourier transform. `coefficients[k, l]` belongs to `frequency[k]` and `time[l]`.

    Both are in the units of `rate`. `frame` is the `GaborFrame`, and `n` the length of the signal
    before it was padded.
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
    """The short-time Fourier transform: the Fourier transform of x under a sliding window g::

        c_{k,l} = Σ_t x_t g(t - l a) exp(-2πi k t / M)

    `window` is an array, such as scipy.signal.windows.hann(128, sym=False). `hop` is the step a
    between windows; with a hop above 1 this is the discrete Gabor transform. `channels` is the
    number M of frequencies, by default the window's length. `rate` is the number of samples in a
    unit of time. x is padded with zeros to a multiple of a and M, and then wraps around.
    See sections 19.4 and 19.7.

    >>> x = np.cos(2 * np.pi * 100 * np.arange(256) / 800)  # 100 Hz, at 800 samples a second
    >>> found = lf.stft(x, np.hanning(32), hop=8, rate=800)
    >>> float(found.frequency[found.power[:17, 10].argmax()])
    100.0
    >>> np.allclose(found.inverse(), x)
    True
    """
    values, hop = series(x, allow_constant=True), integer(hop, "hop", 1)
    channels = len(vector(window, "window")) if channels is None else channels
    channels = integer(channels, "channels", 1)
    padding = -len(values) % math.lcm(hop, channels)
    frame = GaborFrame(window, hop, channels, len(values) + padding)
    coefficients = frame.analyse(np.pad(values, (0, padding)))
    coefficients.flags.writeable = False
    return TimeFrequency(coefficients, frame, len(values), number(rate, "rate", above=0))
