"""The outside programs that publishing uses, found on this machine and never on the network."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lagfield.core.validation import InputError

STATIC = Path(__file__).parent / "static"
_BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def package(name: str) -> Path:
    """The folder of an installed package of the extra `publish`."""
    found = find_spec(name)
    if found is None or found.origin is None:
        raise InputError(
            f"This needs the package {name}: run python course.py setup, or "
            'pip install ".[publish]" if you do not use course.py.'
        )
    return Path(found.origin).parent


def mathjax() -> Path:
    """The folder of MathJax's scripts and fonts."""
    return package("sphinx-mathjax-offline") / "static" / "mathjax"


def find_chromium(otherwise: str = "") -> str:
    """The program of Chromium, Chrome or Edge."""
    named = os.environ.get("LAGFIELD_CHROMIUM")
    found = next(filter(None, map(shutil.which, [named] if named else _BROWSERS)), None)
    if found is None:
        cause = f"There is no program {named}" if named else "No Chromium, Chrome or Edge was found"
        raise InputError(f"{cause}. Install one, or name it in LAGFIELD_CHROMIUM.{otherwise}")
    return found


@contextmanager
def chromium() -> Iterator[Any]:
    """A browser without a window."""
    package("playwright")
    from playwright.sync_api import Error, sync_playwright

    program = find_chromium()
    try:
        with sync_playwright() as playwright:
            yield playwright.chromium.launch(executable_path=program, args=_QUIET)
    except Error as error:
        raise InputError(f"The browser {program} failed: {error.message}") from None


def open_page(browser: Any, path: Path) -> Any:
    """A tab without network, showing the file with its formulas typeset."""
    page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
    page.set_default_timeout(300_000)
    page.goto(path.resolve().as_uri())
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
    return page
