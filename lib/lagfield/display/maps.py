"""Pictures of curves, surfaces, variograms and kriging."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lagfield.core.validation import Array, InputError
from lagfield.display.results import Labels, picture, plot
from lagfield.display.series import draw_band, plot_qq
from lagfield.display.style import COLOURS, GREY, INK, axes_for
from lagfield.spatial.covariance import Covariance
from lagfield.spatial.fitting import CovarianceFit
from lagfield.spatial.kriging import Kriged, Kriging, LeaveOneOut
from lagfield.spatial.projection import angle_columns
from lagfield.spatial.sites import Samples
from lagfield.spatial.variogram import Cloud, Variogram


def plot_map(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    sites: ArrayLike | None = None,
    label: str | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str = "cividis",
    colorbar: bool = True,
    ax: Axes | None = None,
    **labels: Any,
) -> Any:
    """Draw values in the plane: as an image if the points are cells of a grid, or else as dots.

    `coords` has a row of two coordinates for each of the `values`. `sites` are marked on top.
    `limits` fixes the ends of the colour scale, `label` names it and `cmap` chooses its colours.
    Longitude and latitude are drawn in their true proportion at the middle of the map. `ax` is the
    panel to draw on, and other keywords, such as `title`, label it. See section 15.4.

    >>> meuse = lf.load("meuse")
    >>> ax = lf.plot_map(meuse[["x", "y"]], meuse["zinc"], title="Zinc")
    >>> ax.get_xlabel()
    'x'
    """
    data = Samples(coords, values, at_least=1, project=False)
    if data.coords.shape[1] != 2:
        raise InputError(f"A map needs two coordinates, and coords has {data.coords.shape[1]}.")
    colours = dict(zip(("vmin", "vmax"), limits or (None, None), strict=True), cmap=cmap)
    with axes_for(ax, labels, figsize=(5, 4.2)) as axes:
        if cells := _cells(data.coords, data.values):
            shown = axes.imshow(
                cells[0], extent=cells[1], origin="lower", interpolation="nearest", **colours
            )
            axes.grid(False)
        else:
            shown = axes.scatter(
                *data.coords.T, 24, data.values, edgecolors=INK, linewidths=0.3, **colours
            )
        if sites is not None:
            axes.plot(*data.points(sites, "sites").T, "o", ms=2.2, mfc="white", mec=INK, mew=0.5)
        if colorbar:
            axes.figure.colorbar(shown, ax=axes, label=label or data.value_name, shrink=0.85)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(3 if np.abs(data.coords).max() > 1e4 else 5))
        axes.set(xlabel=data.axis_names[0], ylabel=data.axis_names[1], aspect=_aspect(data))
    return axes


def _aspect(data: Samples) -> float:
    """The length of a unit up the page, over one across it: 1, unless they are degrees."""
    columns = angle_columns(data.axis_names)
    if columns is None or np.abs(data.coords[:, columns[1]]).max() > 90:
        return 1
    latitude = data.coords[:, columns[1]]
    shrink = max(np.cos(np.radians(latitude.min() + latitude.max()) / 2), 0.05)
    return float(1 / shrink if columns == (0, 1) else shrink)


def _cells(points: Array, values: Array) -> tuple[Array, list[float]] | None:
    """The image and its extent, if the points fill a fair part of a regular grid."""
    steps = [np.diff(np.unique(column)).min(initial=np.inf) for column in points.T]
    place = (points - points.min(axis=0)) / steps
    counts = np.rint(place.max(axis=0)) + 1
    regular = np.isfinite(steps).all() and np.abs(place - np.rint(place)).max() < 1e-3
    if not regular or len(points) < max(0.2 * counts.prod(), 100):
        return None
    image = np.full(counts[::-1].astype(int), np.nan)
    image[tuple(np.rint(place).astype(int).T[::-1])] = values
    ends = np.c_[points.min(axis=0), points.max(axis=0)] + np.outer(steps, [-0.5, 0.5])
    return image, ends.ravel().tolist()


def _cover(samples: Samples) -> Array:
    """A grid over the sites."""
    d = samples.coords.shape[1]
    if d > 2:
        raise InputError("Only one or two dimensions can be drawn. Predict on a slice, and map it.")
    coords = samples.projection.unwrap(samples.coords) if samples.projection else samples.coords
    low, high = coords.min(axis=0), coords.max(axis=0)
    margin = np.where(high > low, 0.03 * (high - low), 2)
    lines = np.linspace(low - margin, high + margin, 500 if d == 1 else 90).T
    if samples.projection:
        latitude = samples.projection.columns[1]
        lines[latitude] = np.clip(lines[latitude], -90, 90)
    return np.stack(np.meshgrid(*lines), -1).reshape(-1, d)


def _curve(ax: Axes, samples: Any, x: Array, y: Array) -> None:
    plain = ~samples.orders.any(axis=1) if hasattr(samples, "orders") else slice(None)
    ax.plot(samples.coords[plain, 0], samples.values[plain], "o", color=GREY, ms=3, label="data")
    ax.plot(x, y, color=COLOURS[0], label="fit")
    ax.set(xlabel=samples.axis_names[0], ylabel=samples.value_name)


def _map(ax: Axes | None, samples: Samples, points: Array, values: Array, **options: Any) -> Any:
    table = pd.DataFrame(points, columns=samples.axis_names, copy=True)
    options = {"label": samples.value_name, **options}
    sites = samples.coords
    if samples.projection:  # keep a region that crosses the date line in one piece
        table[:], sites = samples.projection.unwrap(points), samples.projection.unwrap(sites)
    return plot_map(table, values, sites=sites, ax=ax, **options)


@picture.register(Samples)
def _function(result: Any, ax: Axes | None, labels: Labels) -> Any:
    points = _cover(result)
    if points.shape[1] == 2:
        return _map(ax, result, points, result(points), **labels)
    with axes_for(ax, labels) as axes:
        _curve(axes, result, points[:, 0], result(points[:, 0]))
    return axes


@picture.register
def _kriging(result: Kriging, ax: Axes | None, labels: Labels) -> Any:
    if result.has_external_drift:
        raise InputError(
            "A map needs the external variables at its targets. Draw a prediction instead, as in "
            "lf.plot(model.predict(targets, external_targets))."
        )
    return _kriged(result.predict(_cover(result)), ax, labels)


@picture.register
def _kriged(result: Kriged, ax: Axes | None, labels: Labels) -> Any:
    if result.targets.shape[1] == 1:
        order = np.argsort(result.targets[:, 0])
        x, mean, half = result.targets[order, 0], result.mean[order], 1.96 * result.se[order]
        with axes_for(ax, labels) as axes:
            _curve(axes, result.model, x, mean)
            draw_band(axes, x, mean - half, mean + half)
            axes.legend(ncols=3)
        return axes
    with axes_for(ax, labels, 1, 2, (8.4, 4.2), sharey=True) as axes:
        _map(np.ravel(axes)[0], result.model, result.targets, result.mean, title="Prediction")
        if ax is None:
            options = {"title": "Standard error", "cmap": "magma", "ylabel": ""}
            _map(axes[1], result.model, result.targets, result.se, **options)
    return axes


@picture.register
def _leave_one_out(result: LeaveOneOut, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, 1, 2, (8.4, 3.4)) as axes:
        left, ends = np.ravel(axes)[0], (result.values.min(), result.values.max())
        left.plot(ends, ends, "--", color=GREY, linewidth=0.8)
        left.plot(result.values - result.errors, result.values, "o", color=COLOURS[0], alpha=0.6)
        left.set(xlabel="Predicted from the other sites", ylabel="Observed")
        if ax is None:
            plot_qq(result.z, ax=axes[1], ylabel="Standardised error")
    return axes


@picture.register(Cloud)
@picture.register(Variogram)
def _variogram(result: Any, ax: Axes | None, labels: Labels) -> Any:
    style = {"ms": 1.5, "alpha": 0.3, "mew": 0} if isinstance(result, Cloud) else {"ms": 5}
    with axes_for(ax, labels, figsize=(5.6, 3.2)) as axes:
        axes.plot(result.distance, result.gamma, "o", color=COLOURS[0], **style)
        _from_zero(axes)
    return axes


@picture.register
def _covariance(result: Covariance, ax: Axes | None, labels: Labels) -> Any:
    with axes_for(ax, labels, figsize=(5.6, 3.2)) as axes:
        reach = axes.dataLim.x1 if axes.has_data() else 1.5 * result.practical_range
        h = np.linspace(1e-9, 1, 300) * reach
        axes.plot(h, result.variogram(h), color=COLOURS[1])
        _from_zero(axes)
    return axes


@picture.register
def _fit(result: CovarianceFit, ax: Axes | None, labels: Labels) -> Any:
    return plot(result.covariance, ax=plot(result.variogram, ax=ax), **labels)


def _from_zero(ax: Axes) -> None:
    reach, height = 1.04 * ax.dataLim.x1, 1.1 * ax.dataLim.y1
    ax.set(xlabel="Distance", ylabel="Semivariance", xlim=(0, reach), ylim=(0, height))
