"""Turn what a user passes into clean numbers, or say what is wrong and how to mend it."""

import numbers
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lagfield.core.axis import axis_of, oldest_first, shown
from lagfield.core.errors import DataWarning as DataWarning
from lagfield.core.errors import FitWarning as FitWarning
from lagfield.core.errors import InputError as InputError
from lagfield.core.errors import warn as warn

Array = NDArray[np.floating]
Seed = int | np.random.Generator | None

IN_A_SERIES = (
    "Keep a stretch without gaps: .dropna() does that when they are at the ends, as after .diff(). "
    "Fill a gap in the middle, for example with .interpolate(), since dropping it would shift "
    "every later lag."
)
ANYWHERE = "Leave it out, or supply the value."


def vector(x: Any, name: str, *, allow_nan: bool = False, if_missing: str = ANYWHERE) -> Array:
    """A fresh one-dimensional array of finite floats, possibly empty.

    `if_missing` is the advice that is given when a NaN is refused.
    """
    if isinstance(x, pd.DataFrame):
        columns = ", ".join(map(repr, x.columns[:8]))
        raise InputError(
            f"{name} is a two-dimensional table, and one series is needed. "
            f"Pick a column, as in table[column]; the columns are {columns}."
        )
    if isinstance(x, str | bytes):
        raise InputError(
            f"{name} is the text {x[:40]!r}, and numbers are needed. "
            "If that is the name of a data set, pass lf.load(name)."
        )
    try:
        raw = np.asarray(x)
    except ValueError:
        raise InputError(
            f"{name} holds lists of unequal length. Pass one flat list of numbers."
        ) from None
    if raw.ndim == 0:
        what = "a single number" if isinstance(x, numbers.Number) else f"a {type(x).__name__}"
        raise InputError(f"{name} is {what}. Pass a list, an array or a pandas Series of numbers.")
    if raw.ndim > 1:
        raise InputError(
            f"{name} has shape {raw.shape}, and a one-dimensional series is needed. "
            f"Pick one column or row, as in {name}[:, 0]."
        )
    if raw.dtype.kind in "mM":
        raise InputError(f"{name} holds dates or durations. Pass the observed numbers instead.")
    if raw.dtype.kind in "biuf":
        values = raw.astype(float)
    else:
        values = np.array([_cell(cell, x, i, name) for i, cell in enumerate(x)], dtype=float)
    if isinstance(x, np.ma.MaskedArray):
        values[np.ma.getmaskarray(x)] = np.nan

    missing, infinite = np.flatnonzero(np.isnan(values)), np.flatnonzero(np.isinf(values))
    if missing.size and not allow_nan:
        raise InputError(
            f"{name} has {missing.size} missing value(s) (NaN), the first at "
            f"{_place(x, missing[0])}. {if_missing}"
        )
    if infinite.size:
        raise InputError(
            f"{name} has an infinite value at {_place(x, infinite[0])}. "
            "Look for a division by zero or a logarithm of zero in the step that made it."
        )
    return values


def matrix(
    x: Any, name: str, *, allow_nan: bool = False, copy: bool = True, if_missing: str = ANYWHERE
) -> Array:
    """A non-empty two-dimensional array of finite floats. A flat list becomes one column."""
    checked = partial(vector, allow_nan=allow_nan, if_missing=if_missing)
    if isinstance(x, pd.DataFrame):
        columns = [checked(c, f"{name}[{label!r}]") for label, c in x.items()]
        values = np.array(columns).T
    elif type(x) is np.ndarray and x.ndim == 2 and x.dtype == float and np.isfinite(x.sum()):
        values = x.copy() if copy else x
    elif isinstance(x, list | tuple | np.ndarray) and np.ndim(x[:1] if np.iterable(x) else x) == 2:
        if len(lengths := {np.size(row) for row in x}) > 1:
            raise InputError(f"The rows of {name} have unequal lengths: {sorted(lengths)}.")
        table = x if isinstance(x, np.ndarray) else np.array(x, dtype=object)
        columns = [checked(c, f"column {j} of {name}") for j, c in enumerate(table.T)]
        values = np.array(columns).T
    else:
        values = checked(x, name)[:, None]
    if not values.size:
        raise InputError(f"{name} is empty. Check the slice or the filter that made it.")
    return values


def shaped(x: Any, name: str) -> Array:
    """Finite floats in the shape of x, which may be a single number."""
    return vector(np.ravel(x), name).reshape(np.shape(x))


def series(
    x: Any,
    name: str = "x",
    *,
    at_least: int = 2,
    purpose: str = "this",
    allow_nan: bool = False,
    allow_constant: bool = False,
    allow_gaps: bool = False,
) -> Array:
    """The values, oldest first, of an evenly spaced series that is long enough for `purpose`."""
    values = vector(oldest_first(x), name, allow_nan=allow_nan, if_missing=IN_A_SERIES)
    if values.size == 0:
        raise InputError(f"{name} is empty. Check the slice or the filter that made it.")
    if values.size < at_least:
        raise InputError(
            f"{name} is too short: it has {values.size} value(s), and {purpose} needs at least "
            f"{at_least}. Use a longer series or ask for less."
        )
    seen = values[~np.isnan(values)] if allow_nan else values
    if not allow_constant and not seen.size:
        raise InputError(f"{name} has only missing values (NaN). Check the step that made it.")
    if not allow_constant and np.ptp(seen) <= 4 * np.spacing(np.abs(seen).max()):
        raise InputError(
            f"{name} is constant (every value is {seen[0]:g}), so there is no variation to "
            "study. Check that you passed the right column."
        )
    check_times(x, name, allow_gaps=allow_gaps)
    return values


def check_times(x: Any, name: str = "x", *, allow_gaps: bool = False) -> None:
    """Refuse repeated or missing dates, and holes in a weekly or slower calendar.

    Daily and faster data may skip the times at which a market or a shop is closed.
    """
    if not isinstance(x, pd.Series | pd.DataFrame):
        return
    axis = axis_of(x)
    if axis.fault:
        raise InputError(f"{name} {axis.fault}")
    if axis.doubt:
        warn(f"The index of {name} {axis.doubt}", DataWarning)
    if axis.has_holes and not allow_gaps:
        raise InputError(
            f"{name} has a gap {axis.first_gap()}, so its values are not evenly spaced. "
            "Keep a stretch without gaps, or restore the dates with .reindex() and fill them."
        )


def positive(x: Any, values: Array, purpose: str, remedy: str) -> None:
    """Refuse the first of the `values` of x that is zero or negative."""
    bad = np.flatnonzero(values <= 0)
    if bad.size:
        raise InputError(
            f"x is {values[bad[0]]:g} at {_place(oldest_first(x), bad[0])}, and {purpose} needs "
            f"positive values. {remedy}"
        )


def integer(value: Any, name: str, minimum: int | None = 0) -> int:
    """A whole number that is at least `minimum`, if there is one."""
    whole = isinstance(value, numbers.Real) and float(value).is_integer()
    if not whole or isinstance(value, bool) or (minimum is not None and value < minimum):
        bound = "" if minimum is None else f", {minimum} or more"
        raise InputError(f"{name} must be a whole number{bound}; it is {value!r}.")
    return int(value)


def number(
    value: Any, name: str, above: float = -np.inf, below: float = np.inf, *, closed: bool = False
) -> float:
    """A finite number between two bounds, which it may equal only if `closed`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    found = float(value) if real else np.nan
    if not np.isfinite(found) or not (above < found < below or closed and found in (above, below)):
        words = ("at least", "at most") if closed else ("above", "below")
        ends = [f" {w} {b:g}" for w, b in zip(words, (above, below), strict=True) if np.isfinite(b)]
        raise InputError(f"{name} must be a finite number{' and'.join(ends)}; it is {value!r}.")
    return found


def choice(value: Any, name: str, options: Sequence[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; it is {value!r}.")
    return value


def frozen(values: Any) -> Array:
    """A read-only copy, so that a result cannot be changed by accident."""
    copy = np.array(values, dtype=float)
    copy.flags.writeable = False
    return copy


def _cell(cell: Any, x: Any, position: int, name: str) -> float:
    if cell is None or cell is pd.NA:
        return np.nan
    if isinstance(cell, numbers.Real | Decimal):
        return float(cell)
    what = f"the text {str(cell)!r}" if isinstance(cell, str) else repr(cell)
    raise InputError(
        f"{name} holds {what} at {_place(x, position)}, which is not a real number. "
        "Correct it, or convert text with pd.to_numeric."
    )


def _place(x: Any, position: int) -> str:
    if isinstance(x, pd.Series) and x.index[position] != position:
        return f"position {position} ({shown(x.index[position])})"
    return f"position {position}"
