"""Pictures that are sharp and yet small: palette PNG, at twice a page's pixel density."""

import base64
import io
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

# Pixels of a picture to one pixel of the page, along each side.
DENSITY = 2
# The root mean square distance, in levels of red, green and blue, by which a palette may move the
# pixels. A picture that needs more, such as a photograph, keeps all its colours.
_LARGEST_ERROR = 2.0


def encode(pixels: Any, *, quick: bool = False) -> bytes:
    """The PNG of an array of RGBA bytes. A quick one has the same pixels in a larger file."""
    image = _with_palette(np.asarray(pixels)) or Image.fromarray(np.asarray(pixels))
    stream = io.BytesIO()
    image.save(stream, "png", compress_level=1 if quick else 9)
    return stream.getvalue()


def sharpen_inline_figures() -> None:
    """Have a notebook show figures in this form, unless another was chosen, such as SVG."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or "inline" not in plt.get_backend():
        return
    formatter = shell.display_formatter.formatters["image/png"]
    if Figure not in formatter:
        plt.close(plt.figure())  # the first figure sets up the formats, and would undo this
    printer = formatter.type_printers.get(Figure)
    if isinstance(printer, partial) and printer.func.__name__ == "print_figure":
        options = {k: v for k, v in printer.keywords.items() if k not in ("fmt", "base64")}
        formatter.for_type(Figure, partial(_inline_figure, printer.func, **options))


def _inline_figure(
    print_figure: Callable[..., Any], figure: Figure, **options: Any
) -> tuple[str, dict[str, int]] | None:
    """The picture of a cell's figure, and the size at which to show it."""
    options["dpi"] = DENSITY * options.get("dpi", figure.dpi)
    printed = print_figure(figure, pil_kwargs={"compress_level": 0}, **options)
    if printed is None:  # the figure is empty
        return None
    image = Image.open(io.BytesIO(printed)).convert("RGBA")
    size = {"width": image.width // DENSITY, "height": image.height // DENSITY}
    return base64.b64encode(encode(image)).decode(), size


def _with_palette(pixels: np.ndarray) -> Image.Image | None:
    """The picture in at most 256 of its own colours, or None if that would show.

    Pillow's quantizers average colours, which tints a white page and shifts the colour of a line.
    """
    packed = np.ascontiguousarray(pixels).view(np.uint32).ravel()
    # Most pixels repeat their neighbour, so runs of equal pixels are far fewer than pixels.
    starts = np.concatenate([[0], np.flatnonzero(packed[1:] != packed[:-1]) + 1])
    lengths = np.diff(starts, append=packed.size)
    distinct, colour_of_run = np.unique(packed[starts], return_inverse=True)
    colours = distinct.view(np.uint8).reshape(-1, 4)
    if colours[:, 3].min() < 255:  # partly transparent
        return None
    # An error shows as a band in a flat area, and hardly at all in a lone pixel of a smoothed edge.
    counts = np.bincount(colour_of_run, weights=np.where(lengths > 1, lengths, 0.2))
    chosen, nearest, squared_errors = _choose_palette(colours[:, :3], counts)
    if np.average(squared_errors, weights=counts) > _LARGEST_ERROR**2:
        return None
    image = Image.fromarray(np.repeat(nearest[colour_of_run], lengths).reshape(pixels.shape[:2]))
    image.putpalette(colours[chosen, :3].tobytes())
    return image


def _choose_palette(
    colours: np.ndarray, counts: np.ndarray
) -> tuple[list[int], np.ndarray, np.ndarray]:
    """The rows chosen; and for each colour, the nearest of them and its squared distance.

    Each step takes the colour that is worst served so far, weighing its distance from the palette
    by its number of pixels. So the colours of the page, of lines and of fills are kept exactly.
    """
    values = colours.astype(np.float32)
    squares, weights = (values**2).sum(axis=1), counts.astype(np.float32)
    nearest = np.zeros(len(values), np.uint8)
    errors = np.full(len(values), 3 * 256**2, np.float32)
    chosen: list[int] = []
    while len(chosen) < 256:
        worst = int(np.argmax(weights * errors))
        if errors[worst] == 0:
            break
        distances = squares + squares[worst] - values @ (2 * values[worst])
        nearest[distances < errors] = len(chosen)
        np.minimum(errors, distances, out=errors)
        chosen.append(worst)
    return chosen, nearest, errors
