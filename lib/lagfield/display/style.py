"""The house style, and the figures that `lf.plot` draws on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from lagfield.core.validation import InputError
from lagfield.display.png import sharpen_inline_figures

# Okabe and Ito's hues, which colour-blind readers can tell apart. The first three also differ in
# lightness, so they survive greyscale.
COLOURS = ["#0B4F8A", "#D55E00", "#56B4E9", "#009E73", "#CC79A7", "#E69F00"]
MARKERS = "os^vDX"
INK, GREY, SHADE = "#22262B", "#6B727A", "#DCE8F2"

STYLE: dict[Any, Any] = {
    "figure.figsize": (8.4, 3.2),
    "figure.dpi": 100,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "text.color": INK,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "axes.facecolor": "white",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titley": 1.0,  # a fixed place spares a costly measurement at every redraw
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "grid.color": "#E9EBEE",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "date.converter": "concise",
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Give your own matplotlib figures the look of `lf.plot`, and in a notebook its sharpness.

    Chapter 0 calls it first, as every chapter does.

    >>> lf.use_style()
    """
    sharpen_inline_figures()
    mpl.rcParams.update(STYLE)


@contextmanager
def axes_for(
    ax: Axes | None,
    labels: dict[str, Any],
    rows: int = 1,
    columns: int = 1,
    figsize: tuple[float, float] = STYLE["figure.figsize"],
    **shared: Any,
) -> Iterator[Any]:
    """Yield `ax`, or the axes of a new figure, in the house style; then label the first panel."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, such as axes[0]; it is {type(ax)}.")
    # Made outside the context: pyplot's first figure changes settings that must outlast it.
    dpi = STYLE["figure.dpi"]
    figure = plt.figure(figsize=figsize, dpi=dpi, layout="constrained") if ax is None else None
    if figure is not None:
        sharpen_inline_figures()
    try:
        with mpl.rc_context(STYLE):
            axes: Any = ax if figure is None else figure.subplots(rows, columns, **shared)
            yield axes
            np.ravel(axes)[0].set(**labels)
    except Exception:
        if figure is not None:
            plt.close(figure)
        raise
