"""Draw a widget at the positions of its main control, and describe it for static/frames.js.

Run as a program, with a chapter and a folder, this does so for each widget of the chapter.
"""

import contextlib
import hashlib
import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError
from lagfield.display import png
from lagfield.display.canvas import Panel
from lagfield.display.controls import kind, shown
from lagfield.display.points import Points
from lagfield.display.widgets import Explorer, Frame
from lagfield_teach.publish import positions
from lagfield_teach.publish.cells import widget_setting
from lagfield_teach.publish.explorers import explorers

_COLOURS = 64


def draw_chapter(path: Path, folder: Path) -> dict[int, dict[str, Any]]:
    """Write the frames into `folder`. Returns each widget's description, by its cell's index."""
    notebook, found = nb.read(path), {}
    index_of = {id(cell): k for k, cell in enumerate(notebook.cells) if widget_setting(cell)}
    del notebook.cells[max(index_of.values(), default=-1) + 1 :]  # these need not run
    folder = folder.resolve()
    for cell, explorer in explorers(notebook, path):
        with contextlib.chdir(path.parent):
            if id(cell) in index_of and (description := draw_widget(explorer, folder)):
                found[index_of[id(cell)]] = description
    return found


def draw_widget(explorer: Explorer, folder: Path) -> dict[str, Any] | None:
    """Write its frames and describe it, unless its main control has no positions to list."""
    name, control = next(iter(explorer.controls.items()), ("", None))
    if control is None or kind(control) == "other":
        return None
    if not isinstance(control, Points):
        particulars = _listed_frames(explorer, name, folder)
    elif len(control.rows):
        particulars = _point_frames(explorer, name, folder)
    else:
        return None
    return {
        "kind": kind(control),
        "label": explorer.labels[name],
        "width": explorer.size[0],
        "note": _note(explorer, name),
        **particulars,
    }


def _listed_frames(explorer: Explorer, name: str, folder: Path) -> dict[str, Any]:
    settings, start = positions.listed(explorer.controls[name])
    _settle_margins(explorer, name, [value for _, value in settings])
    frames = [
        {"text": str(text), **_saved(explorer.frame({name: value}), explorer.size, folder)}
        for text, value in settings
    ]
    return {"start": start, "frames": frames}


def _point_frames(explorer: Explorer, name: str, folder: Path) -> dict[str, Any]:
    """The first point visits a grid, row by row from the bottom. Any others stay."""
    control, (width, height) = explorer.controls[name], explorer.size
    (first, *others), panel = control.rows.tolist(), explorer.panels[control.panel]
    xs, ys = positions.grid(control, panel)
    places = [(x, y) for y in ys for x in xs]
    values = [control.from_rows([place, *others]) for place in places]
    _settle_margins(explorer, name, values)
    frames = []
    for (x, y), value in zip(places, values, strict=True):
        frame = explorer.frame({name: value})
        spot = _spot(x, y, frame.panels[control.panel] if frame.panels else panel, explorer.size)
        frames.append(
            {"text": f"({x:g}, {y:g})", "spot": spot, **_saved(frame, explorer.size, folder)}
        )
    left, top, across, down = panel.box
    return {
        "start": places.index(tuple(first)),
        "frames": frames,
        "columns": len(xs),
        "spot": _spot(first[0], first[1], panel, explorer.size),  # on the still
        "panel": [left / width, top / height, across / width, down / height],
    }


def _spot(x: float, y: float, panel: Panel, size: tuple[int, int]) -> list[float]:
    """Where a position lies, in shares of the picture's width and height from its top left."""
    left, top, width, height = panel.box
    across = left + width * positions.share(x, panel.xlim, panel.xscale)
    down = top + height * (1 - positions.share(y, panel.ylim, panel.yscale))
    return [round(across / size[0], 4), round(down / size[1], 4)]


def _settle_margins(explorer: Explorer, name: str, values: list[Any]) -> None:
    """Margins grow with the labels. Drawing the ends first keeps most panels from shifting."""
    for value in (values[0], values[-1]):
        explorer.frame({name: value})


def _saved(frame: Frame, size: tuple[int, int], folder: Path) -> dict[str, str]:
    """The name of the frame's file, or the sentence that stands for an impossible setting."""
    if frame.image is None:
        return {"sentence": frame.sentence}
    small = _few_colours(frame.image.resize(size, Image.Resampling.BOX))
    stream = io.BytesIO()
    small.save(stream, "webp", lossless=True, quality=50)
    # Named by its content, a frame is stored once, and a browser never keeps an outdated one.
    name = f"{hashlib.sha256(stream.getvalue()).hexdigest()[:12]}.webp"
    (folder / name).write_bytes(stream.getvalue())
    return {"file": name}


def _few_colours(image: Image.Image) -> Image.Image:
    """Keep the head of the palette that `png` makes, which lists the most needed colours first.

    Pillow's own palettes tint the page or lose the grid lines, so they are the last resort.
    """
    reduced = Image.open(io.BytesIO(png.encode(image.convert("RGBA"), quick=True)))
    if reduced.mode != "P":
        return image.quantize(_COLOURS)
    palette = np.array(reduced.getpalette()).reshape(-1, 3)
    distances = np.linalg.norm(palette[:, None] - palette[:_COLOURS], axis=2)
    reduced.putpalette(palette[distances.argmin(axis=1)].astype(np.uint8).tobytes())
    return reduced.convert("RGB")


def _note(explorer: Explorer, main: str) -> str:
    """What the page says under the widget: how it moves, and what does not move here."""
    control, sentences = explorer.controls[main], []
    if isinstance(control, Points):
        sentences.append(
            "Drag the ringed point, or select it and press the arrow keys. Here it moves in steps."
        )
    if kind(control) == "points":
        sentences.append("In JupyterLab you can move every point.")
    if kind(control) == "sample":
        sentences.append(f"This page holds {len(positions.listed(control)[0])} samples.")
    held = [
        "the sample" if kind(other) == "sample" else f"{explorer.labels[name]} = {shown(other)}"
        for name, other in explorer.controls.items()
        if name != main
    ]
    if held:
        sentences.append(f"Held fixed here: {', '.join(held)}. In JupyterLab every control moves.")
    return " ".join(sentences)


def _main(chapter: str, folder: str, result: str) -> None:
    try:
        described = draw_chapter(Path(chapter), Path(folder))
    except InputError as error:
        sys.exit(str(error))
    Path(result).write_text(json.dumps(described), encoding="utf-8")


if __name__ == "__main__":
    _main(*sys.argv[1:])
