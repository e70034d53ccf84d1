"""JupyterLab in real Chromium. A test file imports the fixtures browser, lab and visit."""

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
from lagfield_teach.publish import tools

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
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
    """A server on a copy of the chapters, with an empty folder of exercises."""
    home = tmp_path_factory.mktemp("lab")
    folder, token = home / "course", secrets.token_hex()
    shutil.copytree(ROOT / "chapters", folder / "chapters")
    shutil.copytree(ROOT / "docs", folder / "docs")
    (folder / "exercises").mkdir()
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
