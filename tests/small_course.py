"""A course of a few cells, for the tests of the book."""

import base64
import contextlib
import io
import re
import shutil

from nbformat import v4
from PIL import Image, ImageDraw
from small_sheet import SOLUTION, save
from support import ROOT

from lagfield_teach.cli import main

FOLDED = {"jupyter": {"source_hidden": True}}


def fold(label, text):
    return f"<details><summary>{label}</summary>\n\n{text}\n\n</details>"


def picture(width, height, density=None, colour="navy"):
    """An output that is to be shown at this size. Without a density it does not state its size."""
    image = Image.new("RGB", (width * (density or 1), height * (density or 1)), "white")
    ImageDraw.Draw(image).ellipse((0, 0, image.height - 1, image.height - 1), colour)
    stream = io.BytesIO()
    image.quantize(16).save(stream, "png")
    size = {"image/png": {"width": width, "height": height}} if density else {}
    data = {"image/png": base64.b64encode(stream.getvalue()).decode()}
    return v4.new_output("display_data", data, metadata=size)


def notebook(heading, *cells):
    opening = v4.new_markdown_cell(f"# {heading}\n\nAn opening.")
    return v4.new_notebook(cells=[opening, *cells], metadata=SOLUTION.metadata)


def write_course(root, notebooks):
    """The real manual, with these notebooks by their paths."""
    for folder in ("docs", "data"):
        shutil.copytree(ROOT / folder, root / folder)
    for name, content in notebooks.items():
        save(content, root / name)


def build(root, folder, *options):
    with contextlib.chdir(root), contextlib.redirect_stdout(io.StringIO()) as said:
        assert main(["book", "--out", str(folder), *options]) == 0
    assert not re.search("WARNING|ERROR", said.getvalue()), said.getvalue()
    return said.getvalue()
