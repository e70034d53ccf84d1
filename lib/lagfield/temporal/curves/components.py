"""Series of curves: cutting them from a series, their principal components, and scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.time_axis import first_season, frequency, period_of
from lagfield.core.validation import Array, InputError, frozen, integer, matrix, number, series


@dataclass(frozen=True, eq=False, repr=False)
class Components:
    """The `mean` curve, and the principal `components`, one a row, with their `eigenvalues`.

    The inner product of two curves is the mean of their product, so a component has mean square 1.
    `explained` is each one's share of the total variance.
    """

    mean: Array
    components: Array
    eigenvalues: Array
    explained: Array

    def scores(self, curves: ArrayLike) -> Array:
        """The coordinates of each centred curve; NaN for a curve with a missing value."""
        m = len(self.mean)
        return (curve_matrix(curves, width=m) - self.mean) @ self.components.T / m

    def reconstruct(self, curves: ArrayLike, k: int | None = None) -> Array:
        """Each curve from its first k components."""
        k = len(self.components) if k is None else integer(k, "k")
        return self.mean + self.scores(curves)[:, :k] @ self.components[:k]

    def __repr__(self) -> str:
        shares = ", ".join(f"{share:.1%}" for share in self.explained[:6])
        return f"{len(self.components)} principal component(s); the first explain {shares}"


def cut_curves(x: Any, period: int | None = None, *, max_gap: int = 0) -> pd.DataFrame:
    """One row for each cycle of `period` values, labelled by its first date.

    A day starts at midnight and a year in January; NaN pads the ends, and fills absent dates. A gap
    of at most `max_gap` values is bridged from its own curve alone, so nothing leaks from the next.
    The methods for curves take a row that still has a NaN as missing.
    """
    values = series(x, allow_nan=True)
    index = x.index if isinstance(x, pd.Series) and isinstance(x.index, pd.DatetimeIndex) else None
    if index is not None and frequency(x) is None:
        x = pd.Series(values, index).asfreq(index.diff().min())
        if not index.isin(x.index).all():
            raise InputError("The dates of x are not evenly spaced. Use x.resample(step).mean().")
        values = x.to_numpy()
    d = period_of(x, period)
    step: Any = frequency(x)
    before = first_season(x, d)
    if index is not None and isinstance(step, pd.offsets.Tick) and d * step == pd.Timedelta(days=1):
        before = (index[0] - index[0].normalize()) // pd.Timedelta(step)
    padding = before, -(before + len(values)) % d
    rows = np.pad(values, padding, constant_values=np.nan).reshape(-1, d)
    max_gap = integer(max_gap, "max_gap")
    for row in rows if max_gap else ():
        seen = np.flatnonzero(~np.isnan(row))
        if seen.size and np.diff(seen, prepend=-1, append=d).max() <= max_gap + 1:
            row[:] = np.interp(np.arange(d), seen, row[seen])
    if index is None:
        return pd.DataFrame(rows)
    first = index[0] - before * step
    return pd.DataFrame(rows, pd.date_range(first, periods=len(rows), freq=d * step))


def fpca(curves: ArrayLike, k: int | None = None) -> Components:
    """The first k principal components of the complete curves, or all that the data support."""
    rows = curve_matrix(curves)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < 2:
        raise InputError(f"There are {len(rows)} complete curve(s), and at least 2 are needed.")
    (n, m), mean = rows.shape, rows.mean(axis=0)
    _, sizes, vectors = np.linalg.svd(rows - mean, full_matrices=False)
    noise = 1e-9 * sizes[0] + 4 * np.spacing(np.abs(rows).max()) * (n * m) ** 0.5
    rank = min(int(np.sum(sizes > noise)), n - 1)
    if not rank:
        raise InputError("The curves are all the same, so there is no variation to study.")
    k = rank if k is None else supported_dimension(k, rank)
    tilt = np.exp(-np.arange(m) / m)  # fixes each sign: positive on average, early times first
    components = vectors[:k] * np.where(vectors[:k] @ tilt < 0, -1, 1)[:, None] * m**0.5
    variances = sizes**2 / (n * m)
    explained = variances[:k] / variances.sum()
    return Components(frozen(mean), frozen(components), frozen(variances[:k]), frozen(explained))


def score_curves(curves: ArrayLike, predictions: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Score predictions of curves[1:], as `.predict(curves[:-1])` gives, beside persistence.

    Persistence repeats the last curve. All are scored on the same days: those that every one of
    them has. `ratio` is the RMSE over that of persistence.
    """
    rows = curve_matrix(curves)
    dates = curves.index[1:] if isinstance(curves, pd.DataFrame) else None
    errors = {"persistence": rows[1:] - rows[:-1]}
    for name, prediction in predictions.items():
        refuse_other_dates(prediction, dates, repr(name))
        errors[name] = rows[1:] - curve_matrix(prediction, repr(name), rows.shape[1], len(rows) - 1)
    every = np.array(list(errors.values()))
    every = every[:, ~np.isnan(every).any(axis=(0, 2))]
    if not every.size:
        raise InputError("No day has a complete curve and a prediction from every method.")
    rmse, mae = np.sqrt(np.mean(every**2, axis=(1, 2))), np.abs(every).mean(axis=(1, 2))
    return pd.DataFrame(
        {"rmse": rmse, "mae": mae, "ratio": rmse / rmse[0], "curves": every.shape[1]}, list(errors)
    )


def curve_matrix(
    given: Any, name: str = "curves", width: int | None = None, count: int | None = None
) -> Array:
    """One curve a row. A flat list is one curve if `width` is above 1, else one value a row."""
    rows = matrix(given, name, allow_nan=True)
    if width and width > 1 and np.ndim(given) == 1:
        rows = rows.T
    if rows.shape != (len(rows) if count is None else count, width or rows.shape[1]):
        wanted = [] if count is None else [f"{count} row(s)"]
        wanted += [f"{width} point(s) a curve"] if width else []
        raise InputError(f"{name} has the shape {rows.shape}, and needs {' and '.join(wanted)}.")
    return rows


def as_next_curves(curves: Any, rows: Array) -> Any:
    """`rows` in the form of `curves`; a table with dates gets those of the next curves."""
    if not isinstance(curves, pd.DataFrame):
        return rows[0] if np.ndim(curves) == 1 and rows.shape[1] > 1 else rows
    return pd.DataFrame(rows, next_curve_dates(curves), curves.columns)


def next_curve_dates(curves: Any) -> Any:
    index = curves.index if isinstance(curves, pd.DataFrame) else None
    if not isinstance(index, pd.DatetimeIndex):
        return None
    step = frequency(pd.Series(0, index))
    return None if step is None else index + step


def refuse_other_dates(given: Any, dates: Any, name: str) -> None:
    own = given.index if isinstance(given, pd.Series | pd.DataFrame) else None
    if all(isinstance(index, pd.DatetimeIndex) for index in (own, dates)) and not dates.equals(own):
        raise InputError(f"{name} must have the dates from {dates[0]} to {dates[-1]}, one a row.")


def supported_dimension(k: Any, rank: int, name: str = "the curves") -> int:
    if integer(k, "k", 1) > rank:
        raise InputError(f"k = {k} is more components than the data support: {name} span {rank}.")
    return int(k)


def training_count(count: int, validation: float) -> int:
    """How many curves come before the last share, which is kept for validation."""
    first = count - round(count * number(validation, "validation", 0, 1))
    if not 5 <= first <= count - 2:
        raise InputError(f"{count} curves are too few to validate on. Give the setting yourself.")
    return first
