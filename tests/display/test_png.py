"""Figures are stored at twice the density, in a palette that does not show."""

import base64
import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from lagfield.checks import notebook as nb
from lagfield.display import png
from lagfield.display.style import COLOURS
from lagfield_teach.sheets.refresh import refresh


def decoded(data):
    return Image.open(io.BytesIO(data))


@pytest.fixture
def plain_style():
    """Another test may have left the house style on, whose grid lines would cross the map."""
    with plt.style.context("default"):
        yield


@pytest.mark.parametrize("cmap", ["cividis", "RdBu", "magma"])
def test_a_map_has_no_bands_and_lines_keep_their_colours(cmap, plain_style):
    rng = np.random.default_rng(1)
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), dpi=200)
    figure.colorbar(left.imshow(np.add.outer(np.arange(200), np.arange(200)), cmap=cmap))
    for colour in COLOURS:
        right.plot(rng.normal(size=50).cumsum(), color=colour)
    figure.canvas.draw()
    true = np.array(figure.canvas.buffer_rgba())
    image = decoded(png.encode(true))
    error = np.abs(np.asarray(image.convert("RGBA"), int) - true).max(axis=2)
    assert image.mode == "P"
    for colour in np.round(255 * to_rgba_array(["white", *COLOURS])):
        assert error[(true == colour).all(axis=2)].max() == 0
    x0, y0, x1, y1 = left.bbox.extents.astype(int)
    assert error[600 - y1 + 5 : 600 - y0 - 5, x0 + 5 : x1 - 5].max() <= 4


@pytest.mark.parametrize(("levels", "opacity"), [(2, 255), (256, 255), (2, 100)])
def test_few_colours_too_many_and_transparency_are_all_kept_exactly(levels, opacity):
    pixels = np.random.default_rng(2).integers(levels, size=(60, 70, 4), dtype=np.uint8)
    pixels[..., 3] = opacity
    assert (np.asarray(decoded(png.encode(pixels)).convert("RGBA")) == pixels).all()


@pytest.mark.parametrize("first", ["lf.plot([1, 3, 2])", "lf.use_style(); plt.plot([1, 3, 2])"])
def test_a_notebook_stores_sharp_figures_and_savefig_is_as_before(first, tmp_path):
    sources = [
        f"import lagfield as lf, matplotlib.pyplot as plt\n{first};",
        "plt.figure(figsize=(4, 2)).gca().plot([1, 2])\nplt.savefig('own.png')",
    ]
    path = tmp_path / "figures.ipynb"
    nb.write(new_notebook(cells=list(map(new_code_cell, sources))), path)
    refresh(path)
    cells = nb.read(path).cells
    for cell in cells:
        (output,) = cell.outputs
        image = decoded(base64.b64decode(output.data["image/png"]))
        assert image.mode == "P"
        assert output.metadata["image/png"] == {
            "width": image.width // 2,
            "height": image.height // 2,
        }
    assert cells[0].outputs[0].metadata["image/png"]["width"] == pytest.approx(840, abs=15)
    assert "".join(cells[0].outputs[0].data["text/plain"]) == "<Figure size 840x320 with 1 Axes>"
    own = decoded((tmp_path / "own.png").read_bytes())
    assert (own.mode, own.size) == ("RGBA", (400, 200))
