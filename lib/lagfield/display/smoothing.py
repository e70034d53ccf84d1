"""Pictures of filters, decompositions, smoothers and their scores."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lagfield.display.results import Labels, draw_fit, picture
from lagfield.display.series import draw_series, draw_stems, times
from lagfield.display.style import COLOURS, GREY, MARKERS, axes_for
from lagfield.temporal.describe.decomposition import Decomposition
from lagfield.temporal.describe.filters import LagPolynomial
from lagfield.temporal.smoothing.evaluation import Backtest
from lagfield.temporal.smoothing.exponential import SmoothingFit

picture.register(SmoothingFit, draw_fit)


@picture.register
def _filter(result: LagPolynomial, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 1, 2, (8.4, 2.8)) as axes:
        left = np.ravel(axes)[0]
        draw_stems(left, result.lags, np.asarray(result))
        left.set(xlabel="Lag", ylabel="Weight")
        if ax is None:
            f = np.linspace(0, 0.5, 601)
            axes[1].plot(f, result.gain(f), color=COLOURS[0])
            axes[1].set(xlabel="Frequency (cycles per observation)", ylabel="Gain", ylim=(0, None))
    return axes


@picture.register
def _decomposition(result: Decomposition, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 3, 1, (8.4, 5.4), sharex=True, height_ratios=[2, 1, 1]) as axes:
        top = np.ravel(axes)[0]
        draw_series(top, result.data, color=COLOURS[2], linewidth=1, label="data")
        top.plot(times(result.data), result.trend, color=COLOURS[0], label="trend")
        top.legend()
        if ax is None:
            parts = {"Season": result.seasonal, "Remainder": result.remainder}
            for panel, (name, part) in zip(axes[1:], parts.items(), strict=True):
                panel.axhline(result.kind == "multiplicative", color=GREY, linewidth=0.8)
                draw_series(panel, part, color=COLOURS[0], linewidth=1)
                panel.set_ylabel(name)
            for panel in axes[:2]:
                panel.set_xlabel("")
    return axes


@picture.register
def _backtest(result: Backtest, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels) as axes:
        for k, (name, rmse) in enumerate(result.by_horizon.items()):
            style = "--" if name in ("naive", "seasonal naive") else "-"
            axes.plot(rmse, style, marker=MARKERS[k % len(MARKERS)], label=name)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        axes.set(xlabel="Steps ahead", ylabel="Root mean squared error", ylim=(0, None))
        axes.legend()
    return axes
