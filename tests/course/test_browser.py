"""The course in JupyterLab, in real Chromium, as a new student meets it."""

import csv
import os
import re
import shutil

import pytest
from jupyterlab_session import (  # noqa: F401
    LAUNCHED,
    browser,
    expect,
    lab,
    run_all,
    scroll_to,
    visit,
)
from support import ROOT

from lagfield.checks import notebook as nb
from lagfield_teach.cli import main
from lagfield_teach.sheets.building import sheet_from

# ruff: noqa: F811
SIX = "06_autoregression.ipynb"


def save(page):
    with page.expect_response(lambda r: r.request.method == "PUT" and "/api/contents/" in r.url):
        page.keyboard.press("ControlOrMeta+s")


def picture_of(page, name):
    """Keep a screenshot, for someone who wants to see the visit."""
    if folder := os.environ.get("LAGFIELD_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


def test_the_course_opens_on_its_first_chapter_without_nbgrader(visit):
    if not LAUNCHED:
        pytest.skip("only python course.py test has the launcher's settings")
    page = visit("/")
    expect(page.locator(".jp-Notebook h1").first).to_contain_text("Lagfield")
    assert "nbgrader" not in page.locator("#jp-menu-panel").inner_text().lower()
    assert page.locator(".jp-Dialog").count() == page.get_by_text("Validate").count() == 0
    page.get_by_role("link", name="notation").click()
    expect(page.locator(".jp-MarkdownViewer h1")).to_contain_text("Notation")


def test_a_student_drags_the_point_out_of_the_triangle_and_comes_back_next_day(visit, lab):
    page = visit(f"/lab/tree/chapters/{SIX}")
    run_all(page)
    slider = page.locator(".lagfield-explorer:has(.noUi-handle)").first
    scroll_to(page, slider)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
    scroll_to(page, slider)
    before = slider.locator("img").screenshot()
    slider.locator(".noUi-handle").first.press("ArrowLeft")
    wait_for(page, lambda: slider.locator("img").screenshot() != before)

    point = page.get_by_role("slider", name="(φ₁, φ₂)")
    widget = page.locator(".lagfield-explorer", has=point)
    scroll_to(page, point)
    widget.evaluate("e => e.scrollIntoView({block: 'center'})")
    before, area = (
        widget.locator("img").screenshot(),
        widget.locator(".lagfield-area").bounding_box(),
    )
    point.hover()
    page.mouse.down()  # to (1.2, 0): the panel spans ±2.4 and ±1.4
    page.mouse.move(area["x"] + 0.75 * area["width"], area["y"] + 0.5 * area["height"], steps=8)
    page.mouse.up()
    expect(point).to_have_attribute("aria-valuetext", re.compile(r"1\.[12]\d*, -?0(\.0\d)?\b"))
    wait_for(page, lambda: widget.locator("img").screenshot() != before)
    assert "No picture" not in widget.inner_text()
    page.wait_for_timeout(1000)
    picture_of(page, "dragged")

    save(page)
    page.close()
    shutil.copy(lab[0] / "chapters" / SIX, lab[0] / "chapters/next_day.ipynb")  # with a new kernel
    page = visit("/lab/tree/chapters/next_day.ipynb")
    cell = page.locator(".jp-CodeCell", has_text="Draw an AR(2)")
    scroll_to(page, cell.get_by_text("To wake its controls"))
    expect(cell.locator("img:visible")).to_have_count(1)
    page.wait_for_timeout(1000)
    picture_of(page, "reopened")
    assert "Error displaying widget" not in page.locator(".jp-Notebook").inner_text()


def wait_for(page, condition):
    for _ in range(300):
        if condition():
            return
        page.wait_for_timeout(200)
    pytest.fail("the picture did not change")


def test_a_student_works_a_sheet_and_the_grader_agrees_with_the_tally(visit, lab):
    folder = lab[0]
    nb.write(sheet_from(ROOT / "solutions" / SIX), folder / "exercises" / SIX)
    page = visit(f"/lab/tree/exercises/{SIX}")
    run_all(page)
    tally = page.locator(".jp-OutputArea-output", has_text="points that the checks can give")
    verdict = page.locator(".jp-OutputArea-output", has_text="Question 1:")
    scroll_to(page, tally)
    expect(tally).to_contain_text(re.compile("You have 0 of .*id is blank", re.DOTALL))

    question = page.locator(".jp-MarkdownCell", has_text="Question 1.")
    scroll_to(page, question)
    for hint in question.locator("details").all()[:2]:
        expect(hint.locator("p")).to_be_hidden()
        hint.locator("summary").click()
        expect(hint.locator("p")).to_be_visible()
    expect(question.locator("details[open] mjx-container").first).to_be_visible()

    def answer(mean):
        marker = "# answer: ar_mean_and_forecast-answer"
        editor = page.locator(".jp-CodeCell .cm-content", has_text=marker)
        scroll_to(page, editor)
        editor.click()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.insert_text(
            f"{marker}\nprocess_mean = {mean}\nthree_forecasts = 24, 22.8, 22.2"
        )
        page.keyboard.press("Shift+Enter")

    for mean, said in (("6", "This is the intercept"), ("6 / 0.3", "✓")):
        answer(mean)
        page.keyboard.press("Shift+Enter")
        expect(verdict).to_contain_text(said)
    answer("6 / / 0.3")
    expect(verdict).to_contain_text("△")  # before the check is run again
    page.keyboard.press("Shift+Enter")
    expect(verdict).to_contain_text(re.compile("✗.*SyntaxError"))
    picture_of(page, "broken")
    answer("20")
    page.keyboard.press("Shift+Enter")
    expect(verdict).to_contain_text("✓")
    scroll_to(page, tally)
    expect(tally).to_contain_text("You have 2 of")
    picture_of(page, "tally")
    score, maximum = re.search(r"(\d+) of the (\d+)", tally.text_content()).groups()
    save(page)

    solution = ["--solution", str(ROOT / "solutions" / SIX)]
    assert main(["grade", str(folder / "exercises"), *solution, "--out", str(folder / "out")]) == 0
    with open(folder / "out/grades.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["score"], row["max_score"], row["ar_mean_and_forecast"]) == (score, maximum, "2")
