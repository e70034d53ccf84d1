"""`lf.plot`: the natural picture of each result of the library."""

from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lagfield.core.validation import InputError
from lagfield.display.series import draw_series, plot_qq, plot_series, times, unit
from lagfield.display.style import COLOURS, GREY, INK, SHADE, axes_for
from lagfield.temporal.describe.correlation import Correlogram, acf
from lagfield.temporal.describe.trend import TrendFit
from lagfield.temporal.describe.whiteness import HypothesisTest
from lagfield.temporal.forecast import Forecast
from lagfield.temporal.linear.arma import ARMA
from lagfield.temporal.linear.autoregression import ARFit

Labels = dict[str, Any]


def plot(result: Any, *, ax: Axes | None = None, **labels: Any) -> Any:
    """Draw a series, a table or any result of the library, and return the axes.

    Further arguments, such as title=, ylabel= or ylim=, go to `Axes.set` of the first panel.
    Given `ax`, a picture of several panels draws only its first, there.

    Section 1.1 starts with it.

    >>> ax = lf.plot(lf.load("nile"), title="The Nile at Aswan")
    """
    return picture(result, ax, labels)


def plot_roots(model: ARMA, *, ax: Axes | None = None, **labels: Any) -> Any:
    """The roots of phi(z) and theta(z) around the unit circle.

    The view is fixed, so that sliders move the roots and not the frame. A root of modulus above 3
    is drawn at the edge in its own direction, as a triangle with its modulus.

    A model is causal when every root of phi(z) is outside the circle. See section 6.5.

    >>> ax = lf.plot_roots(lf.ARMA(ar=[1.2, -0.5]))
    """
    if not isinstance(model, ARMA):
        raise InputError("model must be an lf.ARMA; for a fitted model, pass fit.model.")
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 100))
    with axes_for(ax, labels, figsize=(3.8, 3.6)) as axes:
        axes.fill(circle.real, circle.imag, facecolor=SHADE, edgecolor=GREY)
        kinds = [("AR", model.ar_roots, "o", COLOURS[0]), ("MA", model.ma_roots, "X", COLOURS[1])]
        for name, roots, marker, colour in kinds:
            near = roots[np.abs(roots) <= 3]
            label = name if roots.size else None
            axes.plot(near.real, near.imag, marker, color=colour, markersize=7, label=label)
            for root in roots[np.abs(roots) > 3]:
                edge, turn = 3 * root / abs(root), np.angle(root, deg=True) - 90
                axes.plot(edge.real, edge.imag, marker=(3, 0, turn), color=colour, markersize=9)
                where = 0.85 * edge.real, 0.85 * edge.imag + 0.35
                axes.text(*where, f"{abs(root):.3g}", ha="center", va="center", fontsize=8)
        if model.ma_roots.size:
            axes.legend(loc="upper left")
        axes.set(xlim=(-3.2, 3.2), ylim=(-3.2, 3.2), aspect="equal", title="Roots")
        axes.set(xlabel="Real part", ylabel="Imaginary part")
    return axes


@singledispatch
def picture(result: Any, ax: Axes | None, labels: Labels) -> Any:
    """Draw a result. Each type registers its own picture; anything else is taken for data."""
    if type(result).__name__ == "Recurrence":  # known by name, so that plotting loads no SymPy
        terms = pd.Series(result.terms(20), name="Term").rename_axis("n")
        if not all(term.is_real for term in terms):
            raise InputError("Only a recurrence of real numbers, with no symbols, can be drawn.")
        result = terms.astype(float)
    return plot_series(result, ax, labels)


@picture.register
def _correlogram(result: Correlogram, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, figsize=(8.4, 2.8)) as axes:
        if result.band is not None:
            axes.axhspan(-result.band, result.band, color=SHADE, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        first = 1 if result.kind == "PACF" else 0
        lags, values = result.lags[first:], result.values[first:]
        axes.vlines(lags, 0, values, color=COLOURS[0])
        axes.plot(lags, values, "o", color=COLOURS[0], markersize=3.5 if len(lags) < 70 else 2)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.set(xlabel="Lag", ylabel=result.kind if result.n is None else f"Sample {result.kind}")
        axes.set_xlim(result.lags[0] - 0.6, result.lags[-1] + 0.6)
        if result.kind != "ACVF":
            axes.set_ylim(-1.06, 1.06)
    return axes


@picture.register
def _model(result: ARMA, ax: Axes | None, labels: Labels) -> Any:
    if ax is not None or not result.is_causal:
        return plot_roots(result, ax=ax, **labels)
    with axes_for(None, labels, 1, 3, (8.4, 2.8)) as axes:
        plot_roots(result, ax=axes[0])
        plot(result.acf(20), ax=axes[1], title="Autocorrelation")
        plot(result.pacf(20), ax=axes[2], title="Partial autocorrelation")
    return axes


@picture.register(TrendFit)
def draw_fit(result: Any, ax: Axes | None, labels: Labels) -> Any:
    """The data with the fitted values, which end with it, and below them the residuals."""
    start = len(result.data) - len(result.fitted) + 1
    with axes_for(ax, labels, 2, 1, (8.4, 4.6), sharex=True, height_ratios=[2, 1]) as axes:
        top = np.ravel(axes)[0]
        draw_series(top, result.data, color=COLOURS[0], label="data")
        top.plot(times(result.fitted, start), result.fitted, "--", color=COLOURS[1], label="fit")
        top.legend()
        if ax is None:
            draw_residuals(axes[1], result.residuals, start)
            top.set_xlabel("")
    return axes


@picture.register
def _autoregression(result: ARFit, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 1, 3, (8.4, 2.8), width_ratios=[3, 2, 2]) as axes:
        first = np.ravel(axes)[0]
        draw_residuals(first, result.residuals, start=result.order + 1)
        first.set_title(f"Residuals of the AR({result.order})")
        if ax is None:
            plot(acf(result.residuals), ax=axes[1], title="Their correlogram")
            plot_qq(result.residuals, ax=axes[2], title="Their QQ plot", ylabel="Residual")
    return axes


@picture.register
def _forecast(result: Forecast, ax: Axes | None, labels: Labels) -> Any:
    past, n = result.history, len(result.history)
    future = times(result.mean, start=n + 1)
    if isinstance(past, pd.Series) and future.dtype.kind != times(past).dtype.kind:
        past = past.reset_index(drop=True)  # no calendar to extend, so both go by position
    with axes_for(ax, labels) as axes:
        draw_series(axes, past, color=COLOURS[0], label="observed")
        band = {"color": COLOURS[1], "alpha": 0.25, "label": f"{100 * result.level:g}% interval"}
        if len(future) > 1:
            axes.fill_between(future, result.lower, result.upper, linewidth=0, **band)
        else:
            axes.vlines(future, result.lower, result.upper, linewidth=6, **band)
        marker = "o" if len(future) <= 24 else None
        axes.plot(future, result.mean, "--", marker=marker, ms=3, c=COLOURS[1], label="forecast")
        axes.set_ylabel(unit(past))
        axes.legend(ncols=3)
    return axes


@picture.register
def _test(result: HypothesisTest, ax: Axes | None, labels: Labels) -> Any:
    law = result.law()
    grid = np.linspace(law.ppf(0.01 if result.tail == "upper" else 1e-4), law.ppf(1 - 1e-4), 400)
    low, high = law.ppf(
        {"both": [0.025, 0.975], "upper": [0, 0.95], "lower": [0.05, 1]}[result.tail]
    )
    with axes_for(ax, labels, figsize=(8.4, 2.8)) as axes:
        axes.plot(grid, law.pdf(grid), color=COLOURS[0], label="law under the null")
        beyond = (grid <= low) | (grid >= high)
        axes.fill_between(grid, law.pdf(grid), where=beyond, color=COLOURS[2], label="5% rejection")
        axes.axvline(result.statistic, color=INK, linestyle="--", label="observed")
        axes.set(title=f"{result.name} test", xlabel="Statistic", ylabel="Density", ylim=(0, None))
        axes.legend()
    return axes


def draw_residuals(ax: Axes, residuals: Any, start: int = 1) -> None:
    """Residuals against time, around a line at zero."""
    ax.axhline(0, color=GREY, linewidth=0.8)
    draw_series(ax, residuals, start, color=COLOURS[0], linewidth=1)
    ax.set_ylabel("Residual")
