"""Pictures of raw data: against time, by season, against its own past, against the normal curve."""

import calendar
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lagfield.core.axis import axis_of
from lagfield.core.time_axis import (
    drawing_times,
    first_season,
    in_calendar_year,
    on_calendar,
    period_of,
)
from lagfield.core.validation import InputError, integer, series
from lagfield.display.style import COLOURS, GREY, axes_for


def times(x: Any, start: int = 1) -> Any:
    """Where to draw x: on its dates or its index, or else on start, start + 1, ..."""
    if not isinstance(x, pd.Series):
        return start + np.arange(len(x))
    return drawing_times(x)


def unit(x: Any) -> str:
    """What to call the values of x."""
    return str(x.name) if isinstance(x, pd.Series) and x.name is not None else "Value"


def draw_series(ax: Axes, x: Any, start: int = 1, **style: Any) -> None:
    """A line against time, broken at missing values."""
    values = series(x, at_least=1, allow_nan=True, allow_constant=True, allow_gaps=True)
    when = times(x, start)
    if len(values) <= 30:
        style.setdefault("marker", "o")
    ax.plot(when, values, **style)
    if isinstance(when, pd.DatetimeIndex):
        xlabel = "Year" if (when[-1] - when[0]).days > 1500 else "Date"
        if ax.bbox.width < 4.5 * ax.figure.dpi:  # matplotlib's date ticks ignore the width
            locator = AutoDateLocator(minticks=2, maxticks=6)
            ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        xlabel = str(getattr(when, "name", None) or "t")
    ax.set(xlabel=xlabel, ylabel=unit(x))


def draw_stems(ax: Axes, places: Any, heights: Any) -> None:
    """Values at whole lags or times, as stems from zero."""
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.vlines(places, 0, heights, color=COLOURS[0])
    ax.plot(places, heights, "o", color=COLOURS[0])
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def draw_band(ax: Axes, places: Any, low: Any, high: Any) -> None:
    """A 95% interval around an estimate."""
    ax.fill_between(places, low, high, color=COLOURS[2], alpha=0.35, lw=0, label="95% interval")


def plot_series(x: Any, ax: Axes | None, labels: dict[str, Any]) -> Any:
    """One series, or a table as one panel for each numeric column."""
    if not isinstance(x, pd.DataFrame):
        with axes_for(ax, labels) as axes:
            draw_series(axes, x)
        return axes
    table = x.select_dtypes("number")
    count = table.shape[1]
    if not 1 <= count <= 8 or ax is not None:
        raise InputError(
            "A table is drawn on a figure of its own, with 1 to 8 numeric columns; this one has "
            f"{count}. Pick columns, or pass one column with ax=."
        )
    with axes_for(None, labels, count, figsize=(8.4, 1.2 + 1.5 * count), sharex=True) as axes:
        for panel, (_, column) in zip(np.ravel(axes), table.items(), strict=True):
            draw_series(panel, column)
            panel.label_outer()
    return axes


def plot_seasons(
    x: ArrayLike, period: int | None = None, *, ax: Axes | None = None, **labels: Any
) -> Any:
    """The seasonal plot: one line for each cycle, against the position in the cycle.

    Later cycles are darker. `period` is the length of a cycle, which dates usually imply. See
    section 1.1.

    >>> ax = lf.plot_seasons(lf.load("air_passengers"))
    """
    series(x, allow_nan=True, allow_constant=True, allow_gaps=True)
    period = period_of(x, period)
    x = on_calendar(x, period, local_clock=True)
    values = series(x, allow_nan=True, allow_constant=True)
    first, yearly = first_season(x, period), in_calendar_year(x, period)
    padding = first, -(first + len(values)) % period
    cycles = np.pad(values, padding, constant_values=np.nan).reshape(-1, period)
    position = np.arange(1, period + 1)
    shades = mpl.colormaps["Blues"](np.linspace(0.35, 1, len(cycles)))
    with axes_for(ax, labels) as axes:
        for k, cycle in enumerate(cycles):
            name = str(axis_of(x).times[0].year + k) if yearly else f"cycle {k + 1}"
            named = k in (0, len(cycles) - 1)
            axes.plot(position, cycle, color=shades[k], label=name if named else None)
        if yearly:
            names = calendar.month_abbr[1:] if period == 12 else ["Q1", "Q2", "Q3", "Q4"]
            axes.set_xticks(position, names)
            axes.set_xlabel("Month" if period == 12 else "Quarter")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.set_xlabel("Position in the cycle")
        axes.set_ylabel(unit(x))
        axes.legend(reverse=True)
    return axes


def plot_lags(
    x: ArrayLike, lags: int | Sequence[int] = 1, *, ax: Axes | None = None, **labels: Any
) -> Any:
    """The lag plot: x[t + h] against x[t], with one panel for each lag h in `lags`.

    A cloud that lies along the diagonal shows a positive autocorrelation. See section 1.5.

    >>> axes = lf.plot_lags(lf.load("lynx"), [1, 5, 10])
    """
    listed = [integer(h, "lags", 1) for h in np.ravel(lags).tolist()]
    if not listed or (ax is not None and len(listed) > 1):
        raise InputError("lags must list at least one lag, and exactly one if ax is given.")
    values = series(x, at_least=max(listed) + 2, purpose=f"a plot at lag {max(listed)}")
    columns = min(len(listed), 4)
    rows = -(-len(listed) // columns)
    size = min(8.4, 3.8 * columns), rows * min(3.5, 0.4 + 8.4 / columns)
    with axes_for(ax, labels, rows, columns, size, sharex=True, sharey=True) as axes:
        panels = np.ravel(axes)
        for k, (panel, h) in enumerate(zip(panels, listed, strict=False)):
            ends = values.min(), values.max()
            panel.plot(ends, ends, "--", color=GREY, linewidth=0.8)
            panel.plot(values[:-h], values[h:], "o", color=COLOURS[0], alpha=0.6, markersize=3.5)
            panel.set(title=f"Lag h = {h}", xlabel=f"{unit(x)} at t")
            if k % columns == 0:
                panel.set_ylabel(f"{unit(x)} at t + h")
        for panel in panels[len(listed) :]:
            panel.set_visible(False)
    return axes


def plot_qq(x: ArrayLike, *, ax: Axes | None = None, **labels: Any) -> Any:
    """The normal QQ plot, which shows whether values could come from a normal distribution.

    The i-th smallest of the n values is drawn against the standard normal quantile at
    (i - 1/2) / n. Normal data lie near the line, which goes through the quartiles. See section 5.8.

    >>> ax = lf.plot_qq(lf.load("nile"))
    """
    values = np.sort(series(x, at_least=3, purpose="a QQ plot"))
    normal = scipy.special.ndtri((np.arange(len(values)) + 0.5) / len(values))
    low, high = np.quantile(values, [0.25, 0.75])
    line = (low + high) / 2 + (high - low) / (2 * scipy.special.ndtri(0.75)) * normal[[0, -1]]
    with axes_for(ax, labels, figsize=(4.2, 3.5)) as axes:
        axes.plot(normal[[0, -1]], line, "--", color=COLOURS[1])
        axes.plot(normal, values, "o", color=COLOURS[0], alpha=0.7, markersize=3.5)
        axes.set(xlabel="Standard normal quantile", ylabel=unit(x))
    return axes
