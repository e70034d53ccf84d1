"""Pictures of spectra, spectrograms, volatility and series of curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lagfield.display.results import Labels, picture, plot
from lagfield.display.series import draw_band, draw_series, plot_qq, times
from lagfield.display.style import COLOURS, GREY, INK, axes_for
from lagfield.temporal.curves.arh import ARHFit, CurveKernel
from lagfield.temporal.curves.components import Components
from lagfield.temporal.describe.correlation import acf
from lagfield.temporal.frequency.gabor import GaborFrame, TimeFrequency
from lagfield.temporal.frequency.spectra import Spectrum
from lagfield.temporal.volatility.fit import GARCHFit
from lagfield.temporal.volatility.garch import GARCH


@picture.register
def _spectrum(result: Spectrum, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels) as axes:
        if result.df > 2:
            draw_band(axes, result.frequency, *result.interval())
        axes.semilogy(result.frequency, result.density, color=COLOURS[0], lw=1, label="estimate")
        axes.set(
            xlabel="Frequency (cycles per observation)", ylabel="Spectral density", xlim=(0, 0.5)
        )
        if result.density.min() < 1e-12 * result.density.max():  # rounding error is not a level
            axes.set_ylim(1e-12 * result.density.max(), 5 * result.density.max())
    return axes


@picture.register
def _spectrogram(result: TimeFrequency, ax: Axes | None, labels: Labels) -> Any:
    """In decibels below the strongest coefficient, down to 60. Only a new figure gets a key."""
    frame, plain = result.frame, result.rate == 1
    power = result.power[: frame.channels // 2 + 1, : -(-result.n // frame.hop)]
    decibels = 10 * np.log10(np.maximum(power / max(power.max(), 1e-300), 1e-6))
    dt, df = frame.hop / result.rate, result.rate / frame.channels
    extent = -dt / 2, (power.shape[1] - 0.5) * dt, -df / 2, (len(power) - 0.5) * df
    with axes_for(ax, labels) as axes:
        options = {"origin": "lower", "aspect": "auto", "interpolation": "nearest", "cmap": "magma"}
        image = axes.imshow(decibels, extent=extent, vmin=-60, vmax=0, **options)
        axes.grid(False)
        axes.set_xlabel("Time (samples)" if plain else "Time (s)")
        axes.set_ylabel("Frequency (cycles per sample)" if plain else "Frequency (Hz)")
        if ax is None:
            axes.figure.colorbar(image, label="Power (dB)")
    return axes


@picture.register
def _frame(result: GaborFrame, ax: Axes | None, labels: Labels) -> Any:
    windows = [(result.window, "-", "window")]
    if result.is_frame:
        windows.append((result.dual, "--", "dual"))
    with axes_for(ax, labels, figsize=(8.4, 2.8)) as axes:
        for g, style, name in windows:
            axes.plot(np.arange(len(g)) - len(g) // 2, g / np.abs(g).max(), style, label=name)
        axes.set(xlabel="Time (samples)", ylabel="Value over its largest")
        axes.legend(loc="upper right")
    return axes


@picture.register
def _garch(result: GARCH, ax: Axes | None, labels: Labels) -> Any:
    return plot(result.simulate(1000, rng=0), ax=ax, **{"title": "A simulated path", **labels})


@picture.register
def _volatility(result: GARCHFit, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 3, 1, (8.4, 5.2)) as axes:
        top = np.ravel(axes)[0]
        draw_series(top, result.data, color=GREY, linewidth=0.5, label="data")
        for sign, name in ((1, "μ ± 1.96 σ"), (-1, None)):
            band = result.model.mu + sign * 1.96 * result.volatility
            top.plot(times(result.data), band, color=COLOURS[0], linewidth=0.9, label=name)
        top.legend(loc="lower left", ncols=2)
        if ax is None:
            cells = top.figure.add_gridspec(2, 2, height_ratios=[3, 2])
            for panel, cell in zip(axes, (cells[0, :], cells[1, 0], cells[1, 1]), strict=True):
                panel.set_subplotspec(cell)
            plot(acf(result.residuals**2), ax=axes[1], title="Squared standardised residuals")
            plot_qq(result.residuals, ax=axes[2], title="Standardised residuals", ylabel="Residual")
    return axes


@picture.register
def _components(result: Components, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 1, 2) as axes:
        left = np.ravel(axes)[0]
        for j, style in enumerate(["-", "--", "-.", ":"][: len(result.components)]):
            left.plot(result.components[j], style, label=f"{j + 1}: {result.explained[j]:.1%}")
        left.set(xlabel="Position in the curve", ylabel="Component")
        left.margins(y=0.25)
        left.legend(ncols=2, loc="upper center")
        if ax is None:
            axes[1].semilogy(1 + np.arange(len(result.eigenvalues)), result.eigenvalues, "o", c=INK)
            axes[1].set(xlabel="Component", ylabel="Eigenvalue")
    return axes


@picture.register
def _operators(result: ARHFit, ax: Axes | None, labels: Labels) -> Any:
    """The kernel of each operator: how a point of the input moves a point of the next curve."""
    operators = {"Previous curve": result.rho, **result.a}
    columns = min(len(operators), 2)
    rows = -(-len(operators) // columns)
    with axes_for(ax, labels, rows, columns, (4.2 * columns, 3.3 * rows)) as axes:
        for panel, (name, operator) in zip(np.ravel(axes), operators.items(), strict=False):
            kernel = operator * operator.shape[1]
            top = np.abs(kernel).max()
            image = panel.imshow(
                kernel, "RdBu_r", vmin=-top, vmax=top, origin="lower", aspect="auto"
            )
            if kernel.shape[1] > 1 and kernel.min() < 0 < kernel.max():  # dashed where negative
                panel.contour(kernel, [-top / 4, top / 4], colors=INK, linewidths=0.6)
            panel.set(title=name, xlabel="Position in the input", ylabel="Position predicted")
            panel.grid(False)
            if ax is None:
                panel.figure.colorbar(image, label="Kernel")
        for panel in np.ravel(axes)[len(operators) :]:
            panel.set_visible(False)
    return axes


@picture.register
def _kernel(result: CurveKernel, ax: Axes | None, labels: Labels) -> Any:
    if result.candidates is not None:
        return plot(result.candidates, ax=ax, **{"xscale": "log", **labels})
    names = {"xlabel": "Past pair", "ylabel": "Weight, given the last curve", **labels}
    return plot(result.weights(result.after[-1])[0], ax=ax, **names)
