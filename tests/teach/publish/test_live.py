"""`lagfield present`: the deck's own sliders redraw its pictures."""

import base64
import contextlib
import json
import re
import subprocess
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from lecture import command, presenting
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect
from support import CHAPTERS

from lagfield.checks import notebook as nb
from lagfield_teach.publish import tools

TALK = """
import lagfield as lf

def draw(ax, a=0.5, kind="<b>", grid=False):
    if a == 1:
        raise lf.InputError("<i>Not at 1.</i>")
    ax.plot([0, a])
    ax.set(title=f"{kind} {grid}")

lf.explore(draw, a=(0.0, 1.0, 0.25), kind=["plain", "<b>"], grid=False)
"""


@pytest.fixture(autouse=True)
def as_in_a_lecture(monkeypatch):
    monkeypatch.delenv("LAGFIELD_TEST_WIDGETS")


def talk(folder, source):
    cell = new_code_cell(source, metadata={"slideshow": {"slide_type": "slide"}})
    nb.write(new_notebook(cells=[cell]), folder / "talk.ipynb")
    return folder / "talk.ipynb"


def test_a_setting_gives_the_picture_that_the_notebook_would(tmp_path):
    path = talk(tmp_path, TALK)
    stored, namespace = path.read_bytes(), {}
    exec(TALK.replace("lf.explore", "widget = lf.explore"), namespace)
    with presenting(path) as address:
        url = urlsplit(address)

        def get(where):
            with contextlib.closing(HTTPConnection(url.netloc)) as connection:
                connection.request("GET", where)
                reply = connection.getresponse()
                return reply.status, reply.read().decode()

        assert "value=1 selected>&lt;b&gt;</option>" in get(url.path)[1]
        for name, value in {"a": 0.25, "kind": "plain", "grid": True}.items():
            namespace["widget"].controls[name].value = value
        reply = json.loads(get(f"{url.path}0/1/0/1")[1])
        assert base64.b64decode(reply["picture"]) == namespace["widget"].image.value
        assert "Not at 1" in json.loads(get(f"{url.path}0/4/0/1")[1])["sentence"]
        for wrong in ("/", "/other/0/1/0/1", *(url.path + end for end in ("1", "0/9/0/0", "x"))):
            assert get(wrong)[0] == 404
    assert path.read_bytes() == stored


@pytest.mark.publishing
def test_a_cell_that_fails_is_named(tmp_path):
    done = subprocess.run(command(talk(tmp_path, "1 / 0")), capture_output=True, text=True)
    assert done.returncode == 2 and "cell 1: ZeroDivisionError" in done.stderr


@pytest.mark.publishing
@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_every_widget_of_the_course_moves_on_its_slide(path):
    with presenting(path) as address, tools.chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(address)
        page.wait_for_selector(".reveal.ready", timeout=120_000)
        assert min(scale for _, scale, _ in page.evaluate("report()")) >= 0.75
        forms = page.locator("form[data-widget]").all()
        assert len(forms) == sum("lf.explore(" in cell.source for cell in nb.read(path).cells)
        for form in forms:
            form.evaluate("f => Reveal.slide(Reveal.getIndices(f.closest('section')).h, 0, 99)")
            picture = form.locator("xpath=../following::img[1]")
            field = form.locator("label > *, button").first
            before = picture.get_attribute("src")
            with page.expect_response(re.compile(r"/\d+/[-\d]")) as answer:
                if form.get_attribute("data-handles"):
                    panel = picture.locator("xpath=..").locator(".lagfield-area").first
                    box = panel.bounding_box()
                    panel.get_by_role("slider").first.hover()
                    page.mouse.down()
                    page.mouse.move(box["x"] + 0.37 * box["width"], box["y"] + 0.63 * box["height"])
                    page.mouse.up()
                elif field.get_attribute("type") == "button":
                    field.click()
                elif field.get_attribute("type") == "range":
                    share = int(field.input_value()) / int(field.get_attribute("max"))
                    box = field.bounding_box()
                    field.click(
                        position={"x": box["width"] * (0.3 if share > 0.5 else 0.7), "y": 5}
                    )
                else:
                    field.select_option("1" if field.input_value() == "0" else "0")
            if sentence := answer.value.json()["sentence"]:
                expect(form.locator("p")).to_have_text(sentence)
                assert "Error:" not in sentence
            else:
                expect(picture).not_to_have_attribute("src", before)
            page.wait_for_function("document.activeElement === document.body")
