"""The state from which exponential smoothing starts. Without missing values, it is R's."""

from typing import Any

import numpy as np

from lagfield.core.validation import Array, InputError, positive, series
from lagfield.temporal.smoothing.recursion import Smoother


def without_season(x: Any, trend: bool) -> Smoother:
    """Start from the first observed value, or from the line through the first two."""
    values = _from_first_value(x, 4 if trend else 3, "exponential smoothing")
    if not trend:
        return Smoother(values[1:], float(values[0]))
    second = int(np.flatnonzero(~np.isnan(values))[1])
    slope = (values[second] - values[0]) / second
    return Smoother(values[second + 1 :], float(values[second]), float(slope))


def with_season(x: Any, d: int, trend: bool, multiplicative: bool) -> Smoother:
    """Decompose the first two periods, and take the level and slope from a line in their trend."""
    values = _from_first_value(x, 2 * d, f"a season of {d}, to be seen for two periods,")
    if multiplicative:
        every_row = np.r_[np.full(len(x) - len(values), np.nan), values]
        positive(x, every_row, "a multiplicative model", "Use the additive model.")
    head = values[: 2 * d]
    if np.isnan(head).any():
        head = np.where(np.isnan(head), _line_and_season(values, d, multiplicative), head)

    weights = np.ones(d) if d % 2 else np.r_[0.5, np.ones(d - 1), 0.5]
    average = np.convolve(head, weights / d, "valid")
    remove, dates = np.divide if multiplicative else np.subtract, d // 2 + np.arange(len(average))
    season = np.bincount(dates % d, remove(head[dates], average)) / np.bincount(dates % d)
    season = remove(season, season.mean())

    time = np.arange(1, len(average) + 1)
    centred = time - time.mean()
    slope = centred @ (average - average[0]) / (centred @ centred)
    level = average.mean() - slope * time.mean()
    state = float(level), float(slope) if trend else 0.0, tuple(season.tolist())
    return Smoother(values[d:], *state, multiplicative)


def _from_first_value(x: Any, needed: int, purpose: str) -> Array:
    """The values of x, without the missing ones at its head."""
    values = series(x, at_least=needed, purpose=purpose, allow_nan=True)
    seen = np.flatnonzero(~np.isnan(values))
    if len(seen) < needed:
        raise InputError(
            f"x has only {len(seen)} value(s) that are not missing, and {purpose} needs at least "
            f"{needed}. Use a longer series."
        )
    return values[seen[0] :]


def _line_and_season(values: Array, d: int, multiplicative: bool) -> Array:
    """Stand-ins for the first two periods, which serve the start alone.

    They come from a line plus seasonal effects (in the logarithms, if multiplicative), fitted by
    least squares to the fewest whole periods that determine them.
    """
    time = np.flatnonzero(~np.isnan(values))
    seasons, firsts = np.unique(time % d, return_index=True)
    if len(seasons) < d:
        never = np.setdiff1d(np.arange(d), seasons)[0]
        raise InputError(
            f"x is missing in every cycle at {never} step(s) after its first value, so that season "
            "has no term to smooth. Leave the season out: drop the missing values, and pass "
            f".to_numpy() of the rest with period={len(seasons)}."
        )
    enough = time[max(firsts.max(), d)]  # by then each season has been seen, and one twice
    time = time[time < (enough // d + 1) * d]
    y, season = np.log(values[time]) if multiplicative else values[time], time % d
    mean_time, mean_y = (np.bincount(season, v) / np.bincount(season) for v in (time, y))
    centred = time - mean_time[season]
    slope = centred @ (y - mean_y[season]) / (centred @ centred)
    fitted = np.tile(mean_y - slope * mean_time, 2) + slope * np.arange(2 * d)
    return np.exp(fitted) if multiplicative else fitted
