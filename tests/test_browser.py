"""The course in JupyterLab, in real Chromium, as a new student meets it."""

import csv
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import IN_CI, ROOT

from lagfield import InputError
from lagfield.cli import main
from lagfield.homework import notebook as nb
from lagfield.homework.sheets import make_sheet
from lagfield.publish import tools

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
HURON = "07_lake_huron.ipynb"
LAUNCHED = Path(sys.prefix).resolve() == ROOT / ".venv"


@pytest.fixture(scope="module")
def browser():
    try:
        tools.find_chromium()
    except InputError as error:
        assert not IN_CI, "CI requires Chromium"
        pytest.skip(str(error))
    with tools.chromium() as started:
        yield started


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """A server on a copy of the notebooks, so that nothing of the user's is saved over."""
    home = tmp_path_factory.mktemp("lab")
    folder, token = home / "course", secrets.token_hex()
    shutil.copytree(ROOT / "chapters", folder / "chapters")
    shutil.copytree(ROOT / "docs", folder / "docs")
    (folder / "exercises").mkdir()
    nb.write(make_sheet(nb.read(ROOT / "solutions" / HURON)), folder / "exercises" / HURON)
    private = "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"
    environment = {**os.environ, **dict.fromkeys(private, str(home)), "JUPYTER_TOKEN": token}
    del environment["LAGFIELD_TEST_WIDGETS"]
    offline = ["--LabApp.news_url=", "--LabApp.extension_manager=readonly", "--allow-root"]
    start = [ROOT / "course.py", "lab"] if LAUNCHED else ["-m", "jupyterlab", *offline]
    options = ["--no-browser", "--ip=127.0.0.1", f"--ServerApp.root_dir={folder}"]
    with open(home / "log", "w") as log:
        server = subprocess.Popen(
            [sys.executable, *start, *options], env=environment, stdout=log, stderr=log
        )
    try:
        yield folder, _address(home, server), token
    finally:
        server.terminate()
        server.wait(60)


def _address(home, server):
    for _ in range(600):
        text = (home / "log").read_text(errors="replace")
        assert server.poll() is None, text
        if "is running at" in text and "http://127.0.0.1:" in text:
            return "http://127.0.0.1:" + text.split("http://127.0.0.1:")[1].split("/")[0]
        time.sleep(0.2)
    pytest.fail(f"JupyterLab did not start:\n{text}")


@pytest.fixture
def visit(browser, lab):
    """Open a path of the server, and wait for its kernel."""
    _, address, token = lab
    context = browser.new_context(viewport={"width": 1300, "height": 1000})
    context.set_default_timeout(60_000)
    expect.set_options(timeout=120_000)

    def go(path):
        page = context.new_page()
        page.goto(f"{address}{path}?token={token}&reset")
        expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar")).to_contain_text("Idle")
        return page

    yield go
    context.close()


def run_all(page):
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()


def scroll_to(page, target):
    """JupyterLab renders only the cells near the window, so go down until the target is one."""
    panel = page.locator(".jp-WindowedPanel-outer:visible")
    deadline = time.monotonic() + 180
    while not target.is_visible():
        assert time.monotonic() < deadline, f"never saw {target}"
        panel.evaluate(
            "e => e.scrollTop = e.scrollTop + e.clientHeight + 5 < e.scrollHeight"
            " ? e.scrollTop + 700 : 0"
        )
        page.wait_for_timeout(150)
    target.scroll_into_view_if_needed()


def test_the_course_opens_on_its_first_chapter_without_nbgrader(visit):
    if not LAUNCHED:
        pytest.skip("only python course.py test has the launcher's settings")
    page = visit("/")
    expect(page.locator(".jp-Notebook h1").first).to_contain_text("Lagfield")
    assert "nbgrader" not in page.locator("#jp-menu-panel").inner_text().lower()
    assert page.locator(".jp-Dialog").count() == page.get_by_text("Validate").count() == 0
    page.get_by_role("link", name="notation").click()
    expect(page.locator(".jp-MarkdownViewer h1")).to_contain_text("Notation")


def test_a_slider_changes_the_picture(visit):
    page = visit(f"/lab/tree/chapters/{HURON}")
    run_all(page)
    widget = page.locator(".widget-vbox:has(.noUi-handle):has(img)").first
    scroll_to(page, widget)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
    scroll_to(page, widget)
    picture, handle = widget.locator("img"), widget.locator(".noUi-handle").first
    source, before = picture.get_attribute("src"), picture.screenshot()
    handle.hover()
    page.mouse.down()
    page.mouse.move(handle.bounding_box()["x"] - 30, handle.bounding_box()["y"], steps=3)
    page.mouse.up()
    expect(picture).not_to_have_attribute("src", source)
    expect(picture).to_have_js_property("naturalWidth", 840)
    assert picture.screenshot() != before
    assert "No picture" not in widget.inner_text()


def test_from_a_wrong_answer_to_a_mark(visit, lab):
    page = visit(f"/lab/tree/exercises/{HURON}")
    run_all(page)
    verdict = page.locator(".jp-OutputArea-output", has_text="Question 1:")
    scroll_to(page, verdict)
    expect(verdict).to_contain_text("not answered yet")
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
    editor = page.locator(".jp-CodeCell .cm-content", has_text="# answer: huron_fitted_fall-answer")
    for answer, said in (("98 * 0.0242", "count the steps"), ("97 * 0.0242", "✓")):
        scroll_to(page, editor)
        editor.click()
        page.keyboard.press("ControlOrMeta+End")
        page.keyboard.press("Shift+Home")
        page.keyboard.insert_text(f"fitted_fall = {answer}")
        page.keyboard.press("Shift+Enter")
        page.keyboard.press("Shift+Enter")
        expect(verdict).to_contain_text(said)
    with page.expect_response(lambda r: r.request.method == "PUT" and "/api/contents/" in r.url):
        page.keyboard.press("ControlOrMeta+s")

    folder = lab[0]
    solution = ["--solution", str(ROOT / "solutions" / HURON)]
    assert main(["grade", str(folder / "exercises"), *solution, "--out", str(folder / "out")]) == 0
    with open(folder / "out/grades.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["status"], row["score"], row["huron_fitted_fall"]) == ("graded", "1", "1")
