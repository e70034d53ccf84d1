"""Pictures of ARIMA fits, transfer functions and Kalman estimates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lagfield.display.results import Labels, draw_residuals, picture, plot
from lagfield.display.series import draw_band, draw_series, draw_stems, plot_qq, times
from lagfield.display.style import COLOURS, GREY, axes_for
from lagfield.temporal.arima.fit import ARIMAFit
from lagfield.temporal.arima.transfer import Prewhitened, TransferFit
from lagfield.temporal.describe.correlation import acf
from lagfield.temporal.linear.prediction import Predictor
from lagfield.temporal.state_space.fit import StateSpaceFit
from lagfield.temporal.state_space.kalman import Filtered, States


@picture.register
def _diagnostics(result: ARIMAFit, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 2, 2, (8.4, 5), width_ratios=[3, 2]) as axes:
        panels = np.ravel(axes)
        draw_residuals(panels[0], result.residuals, len(result.data) - len(result.residuals) + 1)
        panels[0].set_title(f"Residuals of the {result.name}")
        if ax is None:
            seen = pd.Series(result.residuals).dropna().to_numpy()
            first = sum(result.order[::2] + result.seasonal[::2]) + 1
            last = min(max(2 * result.period, first + 14), len(seen) - 1)
            plot_qq(seen, ax=panels[1], title="Their QQ plot", ylabel="Residual")
            plot(acf(seen, last), ax=panels[2], title="Their correlogram")
            lags = range(first, last + 1)
            panels[3].plot(lags, [result.ljung_box(h).pvalue for h in lags], "o", color=COLOURS[0])
            panels[3].axhline(0.05, color=COLOURS[1], linestyle="--")
            panels[3].xaxis.set_major_locator(MaxNLocator("auto", integer=True))
            panels[3].set(title="Ljung-Box tests", xlabel="Lags", ylabel="p-value", ylim=(-0.03, 1))
    return axes


@picture.register
def _prewhitened(result: Prewhitened, ax: Axes | None, labels: Labels) -> Any:
    return plot(result.ccf, ax=ax, **{"xlabel": "Lag of the output behind the input", **labels})


@picture.register
def _transfer(result: TransferFit, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 1, 2, (8.4, 2.8)) as axes:
        left, response = np.ravel(axes)[0], result.response(result.delay + 17)
        draw_stems(left, np.arange(len(response)), response)
        left.set(title="Impulse response", xlabel="Lag", ylabel="Output per unit of input")
        if ax is None:
            plot(acf(result.residuals), ax=axes[1], title="Correlogram of the residuals")
    return axes


@picture.register
def _predictor(result: Predictor, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, figsize=(8.4, 2.8)) as axes:
        draw_stems(axes, result.times, result.weights)
        axes.set(xlabel="Time of the observation", ylabel="Weight")
    return axes


@picture.register
def _states(result: States, ax: Axes | None, labels: Labels) -> Any:
    """The first component of the state, over the first series observed."""
    data = result.data
    if np.ndim(data) > 1:
        data = data.iloc[:, 0] if isinstance(data, pd.DataFrame) else data[:, 0]
    when, mean, half = times(data), result.mean[:, 0], 1.96 * result.se[:, 0]
    with axes_for(ax, labels) as axes:
        draw_series(axes, data, color=GREY, linestyle="", marker="o", ms=3, label="observed")
        axes.plot(when, mean, color=COLOURS[0], label="estimate")
        draw_band(axes, when, mean - half, mean + half)
        axes.legend(ncols=3)
    return axes


@picture.register
def _filtered(result: Filtered, ax: Axes | None, labels: Labels) -> Any:
    return _states(result.filtered, ax, labels)


@picture.register
def _state_space(result: StateSpaceFit, ax: Axes | None, labels: Labels) -> Any:
    return _states(result.result.smoothed, ax, labels)
