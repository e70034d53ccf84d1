"""Points, the button for a new sample, and reopened widgets, in real Chromium."""

import base64
import io
import json
import re

import numpy as np
import pytest
from jupyterlab_session import browser, expect, lab, run_all, visit  # noqa: F401
from lecture import presenting
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from lagfield.checks import notebook as nb
from lagfield_teach.sheets.stills import with_stills

# ruff: noqa: F811
# Each call of draw leaves a line in a file, from which the tests learn what was drawn.
SOURCE = """# Draw the points.
import json, time
import lagfield as lf

def draw(axes, spot, knots, seed):
    time.sleep(0.1)
    with open(LOG, "a") as log:
        print(json.dumps({"spot": spot, "knots": knots.tolist(), "seed": seed}), file=log)
    if spot[0] > 1.5:
        raise lf.InputError("Too far right.")
    axes[0].plot(*spot, "s", color="#00ff00")
    axes[0].set(xlim=(-2, 2), ylim=(-1, 1), aspect="equal")
    axes[1].plot(*knots.T, "o")
    axes[1].set(xscale="log", xlim=(1, 100), ylim=(10, 0))

lf.explore(
    draw,
    panels=2,
    spot=lf.Point(0.5, 0.25, step=0.05),
    knots=lf.Points([(2, 2), (50, 8)], panel=1, step=1, most=4),
    seed=lf.NewSample(7),
    labels={"spot": "<φ>"},
)
"""


def write_notebook(path):
    source = SOURCE.replace("LOG", repr(str(path.with_suffix(".log"))))
    cell = new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})
    cell.metadata["slideshow"] = {"slide_type": "slide"}
    kernel = {"name": "python3", "display_name": "Python 3"}
    nb.write(new_notebook(cells=[cell], metadata={"kernelspec": kernel}), path)
    return path


class Reader:
    """Someone in front of the widget."""

    def __init__(self, page, path):
        self.page, self.log = page, path.with_suffix(".log")
        self.picture = page.locator(".lagfield-stage img")
        self.spot = page.get_by_role("slider", name="<φ>")
        self.knots = page.get_by_role("slider", name="knots")
        expect(self.spot).to_be_visible()

    def drawn(self):
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def sees(self, **settings):
        for _ in range(600):
            latest = {name: self.drawn()[-1][name] for name in settings}
            if latest == settings:
                return
            self.page.wait_for_timeout(50)
        assert latest == settings

    def at(self, panel, across, up):
        box = self.page.locator(".lagfield-area").nth(panel).bounding_box()
        return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]

    def drag(self, handle, target, steps=3):
        self.page.mouse.move(*centre(handle))
        self.page.mouse.down()
        self.page.mouse.move(*target, steps=steps)
        self.page.mouse.up()

    def finds_the_handle_on_the_marker(self):
        """The green marker is looked for in the picture's own pixels."""
        for _ in range(100):
            shot = Image.open(io.BytesIO(self.page.screenshot())).convert("RGB")
            ys, xs = np.nonzero((np.abs(np.asarray(shot, int) - (0, 255, 0)) < 70).all(axis=2))
            if len(xs) and np.allclose((xs.mean(), ys.mean()), centre(self.spot), atol=2):
                return True
            self.page.wait_for_timeout(100)
        return False


def centre(target):
    box = target.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def opened(visit, lab, name):
    path = write_notebook(lab[0] / f"{name}.ipynb")
    page = visit(f"/lab/tree/{path.name}")
    run_all(page)
    return Reader(page, path), path


@pytest.fixture(params=["notebook", "slide"])
def reader(request, browser, tmp_path, monkeypatch):
    if request.param == "notebook":
        fixtures = map(request.getfixturevalue, ("visit", "lab"))
        yield opened(*fixtures, tmp_path.name)[0]
        return
    monkeypatch.delenv("LAGFIELD_TEST_WIDGETS")
    path = write_notebook(tmp_path / "talk.ipynb")
    with presenting(path) as address, browser.new_context() as context:
        page = context.new_page()
        page.goto(address)
        page.wait_for_selector(".reveal.ready", timeout=120_000)
        yield Reader(page, path)


def test_points_follow_the_mouse_a_finger_and_the_keys(reader):
    """One session, since starting a kernel costs more than all the steps together."""
    for step in (dragging, a_setting_with_no_picture, adding_and_removing, keys, touch):
        step(reader, reader.page)
    reader.page.get_by_role("button", name="New sample").click()
    reader.sees(seed=8)


def dragging(reader, page):
    assert reader.finds_the_handle_on_the_marker()
    reader.drag(reader.spot, reader.at(0, 0.25, 0.25))
    reader.sees(spot=[-1, -0.5])
    expect(page.locator(".lagfield-readout").first).to_have_text("<φ> = (−1, −0.5)")

    # Fifty positions at once: the first is drawn, and then only the last.
    before = len(reader.drawn())
    page.mouse.move(*centre(reader.spot))
    page.mouse.down()
    reader.spot.evaluate(
        """(handle, path) => path.forEach(([clientX, clientY]) =>
            handle.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY })))""",
        np.linspace(reader.at(0, 0.3, 0.3), reader.at(0, 0.75, 1.4), 50).tolist(),
    )
    page.mouse.up()
    reader.sees(spot=[1, 1])
    assert len(reader.drawn()) - before == 2

    width = reader.picture.bounding_box()["width"]
    size = page.viewport_size
    page.set_viewport_size({"width": 800, "height": 900})
    page.wait_for_function(
        "w => document.querySelector('.lagfield-stage img').getBoundingClientRect().width < w",
        arg=0.8 * width,
    )
    page.wait_for_timeout(500)
    page.mouse.click(*reader.at(0, 0.5, 0.75))
    reader.sees(spot=[0, 0.5])
    assert reader.finds_the_handle_on_the_marker()
    page.set_viewport_size(size)
    page.wait_for_timeout(500)


def a_setting_with_no_picture(reader, page):
    reader.drag(reader.spot, reader.at(0, 0.95, 0.5))
    expect(page.get_by_text("No picture for this setting. Too far right.")).to_be_visible()
    expect(reader.picture).to_have_css("opacity", "0.2")
    reader.drag(reader.spot, reader.at(0, 0.5, 0.5))
    expect(reader.picture).to_have_css("opacity", "1")
    expect(page.get_by_text("No picture for this setting.")).to_have_count(0)
    reader.sees(spot=[0, 0])


def adding_and_removing(reader, page):
    page.mouse.dblclick(*reader.at(1, 0.5, 0.7))  # the axes are logarithmic and upside down
    reader.sees(knots=[[2, 2], [50, 8], [10, 3]])
    page.wait_for_timeout(800)
    page.mouse.dblclick(*centre(reader.knots.first))
    reader.sees(knots=[[50, 8], [10, 3]])
    for _ in range(3):
        page.get_by_role("button", name="Add a point").click(force=True)
    expect(reader.knots).to_have_count(4)
    for _ in range(4):
        page.get_by_role("button", name="Remove a point").click(force=True)
    reader.sees(knots=[[50, 8]])


def keys(reader, page):
    reader.spot.focus()
    for key in ("ArrowRight", "ArrowRight", "Shift+ArrowDown", "Delete", "Tab", "ArrowUp"):
        page.keyboard.press(key)
    reader.sees(spot=[0.1, -0.5], knots=[[50, 7]])
    expect(reader.spot).to_have_attribute("aria-valuetext", "(0.1, −0.5)")
    page.keyboard.press("+")
    expect(page.get_by_role("slider", name="knots, point 2 of 2")).to_be_focused()
    page.keyboard.press("Delete")
    page.keyboard.press("ArrowLeft")
    reader.sees(knots=[[49, 7]])


def touch(reader, page):
    session = page.context.new_cdp_session(page)

    def finger(*places):
        for k, (x, y) in enumerate(places):
            event = {"type": "touchMove" if k else "touchStart", "touchPoints": [{"x": x, "y": y}]}
            session.send("Input.dispatchTouchEvent", event)
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    finger(centre(reader.spot), reader.at(0, 0.4, 0.6), reader.at(0, 0.25, 0.75))
    reader.sees(spot=[-1, 0.5])
    finger(reader.at(1, 0.5, 0.5))
    reader.sees(knots=[[49, 7], [10, 5]])


def test_a_saved_widget_is_a_picture_until_it_is_woken(visit, lab):
    reader, path = opened(visit, lab, "saved")
    page = reader.page

    def check(page, *, awake):
        note = page.get_by_text("To wake its controls")
        expect(note).to_have_count(1)
        expect(note).to_be_visible(visible=not awake)
        expect(page.get_by_role("slider")).to_have_count(3 if awake else 0)
        expect(page.locator(".jp-OutputArea img:visible")).to_have_count(1)
        assert not re.search("Error|Loading|renderer", page.locator(".jp-Notebook").inner_text())

    def kernel_menu(page, command):
        page.get_by_role("menuitem", name="Kernel", exact=True).click()
        page.locator(f'.lm-Menu [data-command="kernelmenu:{command}"]').click()

    check(page, awake=True)
    kernel_menu(page, "restart")
    page.locator(".jp-Dialog .jp-mod-accept").click()
    check(page, awake=False)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
    run_all(page)
    check(page, awake=True)

    with page.expect_response(lambda r: r.request.method == "PUT" and "/api/contents/" in r.url):
        page.keyboard.press("ControlOrMeta+s")
    with page.expect_response(lambda r: r.request.method == "DELETE"):
        kernel_menu(page, "shutdown")
    check(page, awake=False)
    page.close()

    (still,) = with_stills(nb.read(path)).cells[0].outputs
    stored = "".join(still.data["image/png"])
    assert Image.open(io.BytesIO(base64.b64decode(stored))).size == (1680, 640)
    assert path.stat().st_size < len(stored) + 6000

    page = visit(f"/lab/tree/{path.name}")
    expect(page.get_by_text("model not found")).to_be_attached()  # JupyterLab has given up
    check(page, awake=False)
    run_all(page)
    check(page, awake=True)

    # A notebook from elsewhere is not trusted, and loses its style sheets.
    notebook = nb.read(path)
    notebook.cells[0].source += "\n# changed outside JupyterLab"
    nb.write(notebook, path.with_stem("untrusted"))
    check(visit("/lab/tree/untrusted.ipynb"), awake=False)
