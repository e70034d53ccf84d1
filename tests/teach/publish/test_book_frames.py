"""On the site, a widget's main control works from frames that were drawn beforehand."""

import io
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import ipywidgets
import numpy as np
import pytest
from nbformat.v4 import new_code_cell
from PIL import Image
from pypdf import PdfReader
from small_course import build, notebook, picture, write_course
from small_sheet import SOLUTION, save

import lagfield as lf
from lagfield.display.canvas import Panel
from lagfield_teach.cli import main
from lagfield_teach.publish import frames, positions, tools
from lagfield_teach.sheets.refresh import refresh

expect = pytest.importorskip("playwright.sync_api").expect

# Every widget draws one red disc, whose place in the picture the tests read back.
SETUP = """
import lagfield as lf

def disc(ax, x, y=2):
    if x == 3:
        raise lf.InputError("<b>Three</b> is impossible.")
    ax.set_position((0, 0, 1, 1))
    ax.set_in_layout(False)
    ax.set(xlim=(0, 8), ylim=(0, 4), xticks=[], yticks=[])
    ax.plot(x, y, "o", color="red", markersize=9)
"""
WIDGETS = {
    "slider": "lambda ax, x=2, y=1: disc(ax, x, y), x=(1, 7), y=(1, 3), labels={'y': '<i>η'}",
    "menu": "disc, x={'<near>': 1, 'far': 6}",
    "tick": "lambda ax, moved: disc(ax, 1 + 4 * moved), moved=False",
    "sample": "lambda ax, seed: disc(ax, 4 + seed / 4), seed=lf.NewSample()",
    "point": "lambda ax, p: disc(ax, *p), p=lf.Point(2, 1, step=1)",
    "points": "lambda ax, p: disc(ax, *p[0]), p=lf.Points([(2, 1), (5, 3)], step=1, move='x')",
}
PAGE = "chapters/01_widgets.html"


def panel(xlim, ylim, xscale="linear"):
    return Panel((0, 0, 400, 200), xlim, ylim, xscale, "linear")


def test_a_long_slider_keeps_its_ends_its_start_and_its_round_values():
    slider = ipywidgets.FloatSlider(0.65, min=-1.35, max=1.35, step=0.05)
    settings, start = positions.listed(slider)
    expected = sorted([-1.35, 0.65, 1.35, *(k / 10 for k in range(-13, 14))])
    assert [value for _, value in settings] == expected and settings[start] == ("0.65", 0.65)
    assert len(positions.listed(ipywidgets.IntSlider(min=3, max=91, step=2))[0]) == 45


@pytest.mark.parametrize("seed", range(30))
def test_a_grid_is_small_inside_the_panel_on_the_steps_and_holds_the_start(seed):
    rng = np.random.default_rng(seed)
    low = 10 ** rng.uniform(-2, 3)
    high = low * rng.uniform(2, 50)
    step = [None, float(f"{low / 9:.1g}")][seed % 2]
    where = panel((low, high), (2.0, -1.0), "log" if seed % 3 == 0 else "linear")
    x = rng.uniform(low, high)
    xs, ys = positions.grid(lf.Point(x, 0.123, step=(step, None)), where)
    assert 40 <= len(xs) * len(ys) <= positions.MOST_ON_A_GRID and x in xs and 0.123 in ys
    assert xs == sorted(set(xs)) and ys == sorted(set(ys), reverse=True)
    assert where.holds(xs[0], ys[0]) and where.holds(xs[-1], ys[-1])
    if step:
        multiples = np.array([each for each in xs if each != x]) / step
        assert multiples == pytest.approx(multiples.round())
    across = positions.share(x, where.xlim, where.xscale)
    assert where.to_data(across, 0)[0] == pytest.approx(x)


def test_a_frame_is_a_small_webp_that_keeps_the_main_colours(tmp_path):
    noise = np.random.default_rng(0).normal(size=100)

    def draw(ax, k):
        ax.plot(k * noise, color="#0b4f8a")
        ax.axhspan(0, 1, color="#fafafa")
        ax.plot(50, 0, "o", color="#d55e00", markersize=6)

    widget = lf.explore(draw, k=(1, 2))
    described = frames.draw_widget(widget, tmp_path)
    path = tmp_path / described["frames"][0]["file"]
    image = Image.open(path)
    assert (image.format, image.size) == ("WEBP", widget.size)
    assert path.stat().st_size < len(widget.image.value) / 2
    colours = {bytes(colour).hex() for _, colour in image.getcolors()}
    assert len(colours) <= 64 and {"ffffff", "fafafa", "0b4f8a", "d55e00"} <= colours


def test_a_control_without_positions_stays_a_still(tmp_path):
    for control in (ipywidgets.Text("a"), lf.Points([], fewest=0)):
        assert frames.draw_widget(lf.explore(lambda ax, c: None, c=control), tmp_path) is None


@pytest.mark.publishing
@pytest.mark.parametrize(
    "source, cause",
    [("1 / 0", "cell 2: ZeroDivisionError"), ("import os; os._exit(3)", "with the code 3")],
)
def test_a_chapter_that_does_not_run_is_named(tmp_path, monkeypatch, capsys, source, cause):
    still = picture(10, 10)
    still.data["text/plain"] = "Interactive figure at x = 1"
    save(notebook("1", new_code_cell(source, outputs=[still])), tmp_path / "chapters/01_a.ipynb")
    save(SOLUTION, tmp_path / "solutions/01_a.ipynb")
    monkeypatch.chdir(tmp_path)
    assert main(["book", "--no-pdf"]) == 2 and not (tmp_path / "build").exists()
    said = capsys.readouterr().err
    assert "01_a.ipynb did not run" in said and cause in said and "--no-frames" in said


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("course")
    cells = [
        new_code_cell(f"lf.explore({arguments}, figsize=(4, 2))", metadata={"alt": name})
        for name, arguments in WIDGETS.items()
    ]
    chapter = notebook("1. Widgets", new_code_cell(SETUP), *cells)
    sheet = notebook("Sheet 1", *SOLUTION.cells)
    write_course(root, {"chapters/01_widgets.ipynb": chapter, "solutions/01_widgets.ipynb": sheet})
    refresh(root / "chapters/01_widgets.ipynb")
    build(root, root / "book")
    return root / "book"


@pytest.fixture(scope="module")
def browser(site):
    with tools.chromium() as started:
        yield started


@pytest.fixture(scope="module")
def served(site):
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{PAGE}"
        server.shutdown()


def widget(page, name):
    found = page.locator(".cell_output", has=page.get_by_alt_text(name, exact=True))
    found.scroll_into_view_if_needed()
    return found


def assert_disc_at(widget, x, y):
    """Wait until the screen shows the red disc at this position."""
    for _ in range(50):
        shot = Image.open(io.BytesIO(widget.locator("img").first.screenshot())).convert("RGB")
        rows, columns = np.nonzero(np.abs(np.asarray(shot) - [255, 0, 0]).sum(axis=2) < 60)
        seen = rows.size and (8 * columns.mean() / shot.width, 4 - 4 * rows.mean() / shot.height)
        if seen == pytest.approx((x, y), abs=0.08):
            return
        widget.page.wait_for_timeout(100)
    pytest.fail(f"the disc is at {seen}, not at {x, y}")


def on_screen(widget, x, y):
    box = widget.locator("img").first.bounding_box()
    return box["x"] + box["width"] * x / 8, box["y"] + box["height"] * (1 - y / 4)


@pytest.mark.publishing
def test_each_kind_of_control_moves_its_picture_from_the_disk(browser, site):
    page = tools.open_page(browser, site / PAGE)
    slider = widget(page, "slider")
    assert_disc_at(slider, 2, 1)
    expect(slider).to_contain_text("Held fixed here: <i>η = 1. In JupyterLab every control moves.")
    slider.get_by_role("slider").press("ArrowRight")
    expect(slider.locator(".sentence")).to_contain_text("<b>Three</b> is impossible.")
    expect(slider.get_by_alt_text("slider")).not_to_have_css("opacity", "1")
    slider.get_by_role("slider").press("End")
    assert_disc_at(slider, 7, 1)
    assert slider.locator("output").inner_text() == "7" and "Three" not in slider.inner_text()

    for option, x in (("far", 6), ("<near>", 1)):
        widget(page, "menu").get_by_role("combobox").select_option(label=option)
        assert_disc_at(widget(page, "menu"), x, 2)
    widget(page, "tick").get_by_label("moved").check()
    assert_disc_at(widget(page, "tick"), 5, 2)
    for x in (4.25, 4.5):
        page.get_by_role("button", name="New sample").click()
        assert_disc_at(widget(page, "sample"), x, 2)


@pytest.mark.publishing
def test_a_point_follows_the_mouse_and_the_arrow_keys(browser, site):
    page = tools.open_page(browser, site / PAGE)
    point = widget(page, "point")
    page.mouse.move(*on_screen(point, 2, 1))
    page.mouse.down()
    page.mouse.move(*on_screen(point, 5.8, 3.2), steps=12)
    page.mouse.up()
    page.mouse.move(*on_screen(point, 1, 1))
    assert_disc_at(point, 6, 3)
    ring = point.locator(".ring").bounding_box()
    centre = ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2
    assert centre == pytest.approx(on_screen(point, 6, 3), abs=1)
    for key in ["ArrowDown", *["ArrowRight"] * 4, "ArrowLeft"]:  # the edge stops it at 8
        page.keyboard.press(key)
    assert_disc_at(point, 7, 2)
    assert point.locator("output").inner_text() == "(7, 2)"

    points = widget(page, "points")
    page.mouse.click(*on_screen(points, 6, 3))
    assert_disc_at(points, 6, 1)


@pytest.mark.publishing
def test_on_a_phone_a_finger_drags_the_point_and_frames_come_on_demand(browser, served):
    page = browser.new_page(viewport={"width": 360, "height": 700}, has_touch=True)
    fetched = []
    page.on("request", lambda request: fetched.append(request.url.endswith(".webp")))
    page.goto(served)
    page.add_style_tag(content="html { scroll-behavior: auto !important }")
    point = widget(page, "point")
    assert fetched and not any(fetched)
    page.touchscreen.tap(*on_screen(point, 5, 3))
    assert_disc_at(point, 5, 3)
    assert sum(fetched) in (1, 2)  # the page's own picture may ask the cache again
    touch = partial(page.context.new_cdp_session(page).send, "Input.dispatchTouchEvent")
    for kind, place in (("touchStart", (5, 3)), ("touchMove", (6, 2)), ("touchMove", (7, 1))):
        x, y = on_screen(point, *place)
        touch({"type": kind, "touchPoints": [{"x": x, "y": y}]})
    touch({"type": "touchEnd", "touchPoints": []})
    assert_disc_at(point, 7, 1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.route("**/*.webp", lambda route: route.abort())
    point.locator(".ring").press("ArrowUp")
    expect(point).to_contain_text("could not be loaded")


@pytest.mark.publishing
def test_the_sharp_still_stands_without_javascript_and_in_the_pdf(browser, site):
    page = browser.new_page(java_script_enabled=False)
    page.goto((site / PAGE).as_uri())
    assert page.locator("article img:visible").count() == len(WIDGETS)
    assert page.locator(".still:visible").count() == len(WIDGETS)
    book = PdfReader(site / "lagfield.pdf")
    first, after = map(book.get_destination_page_number, book.outline[:2])
    text = "".join(each.extract_text() for each in book.pages[first:after])
    assert text.count("A still of the widget") == len(WIDGETS) and "Held" not in text
    sizes = {image.image.size for each in book.pages[first:after] for image in each.images}
    assert sizes == {(800, 400)}
