"""Folded code, hints and proofs, dense pictures and appendices, in the book of a small course."""

import copy
import re
import unicodedata

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from pypdf import PdfReader
from small_course import FOLDED, build, fold, notebook, picture, write_course
from small_sheet import SOLUTION, cell, save

from lagfield_teach.publish import pages, tools
from lagfield_teach.publish.selection import select

PROOF = "It **follows** from $a_1 * b_1 < c_1 * 2$ that\n\n$$\n\\frac{7193}{\\gamma(h)} > 0.\n$$"
CHAPTER = notebook(
    "1. Folding",
    new_markdown_cell(f"Is it so?\n\n{fold('Proof of $x^2 > 0$', PROOF)}\n\nAfterwards."),
    new_code_cell("teaching_code = 1"),
    new_code_cell(
        "# Draw a disc.\ndrawing_code = 1",
        metadata={**FOLDED, "alt": "dense"},
        outputs=[new_output("stream", text="printed words\n"), picture(600, 200, density=2)],
    ),
    new_code_cell(
        "wanted_code = 1",
        metadata={**FOLDED, "tags": ["show-code"], "alt": "plain"},
        outputs=[picture(500, 100)],
    ),
)


def by_eye():
    """The small sheet, with a hint, individual numbers, their picture, and one of the answer."""
    solution = copy.deepcopy(SOLUTION)
    setup, text, answer, *rest = solution.cells
    text.source += "\n\n" + fold("Hint 1", "Take the root of $\\sigma^2$.")
    numbers = cell("numbers", "@lf.individual\ndef own(rng):\n    return {'n': 4}", locked=True)
    numbers.outputs = [new_output("stream", text="own.n = 4\n")]
    drawn = cell("drawn", "# Draw the paths.\nplot(own)", locked=True)
    drawn.metadata.update(FOLDED, alt="paths")
    drawn.outputs = [picture(400, 100, density=2, colour="green")]
    telling = cell("telling", "plot(sd)", locked=True)
    telling.outputs = [picture(400, 100, colour="red")]
    opening = new_markdown_cell("# Sheet 1\n\nAn opening.")
    solution.cells = [opening, setup, text, numbers, drawn, answer, telling, *rest]
    return solution


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    root = tmp_path_factory.mktemp("course")
    refresher = notebook("A. Refresher", new_markdown_cell("## A.1 Roots\n\nOf unity."))
    notebooks = {
        "chapters/01_folding.ipynb": CHAPTER,
        "chapters/02_other.ipynb": notebook("2. Other"),
        "chapters/A_refresher.ipynb": refresher,
        "solutions/01_folding.ipynb": by_eye(),
    }
    write_course(root, notebooks)
    return root


@pytest.fixture(scope="module")
def site(course):
    build(course, course / "book", "--chapters", "1", "--solutions")
    return course / "book"


@pytest.fixture(scope="module")
def browser(site):
    with tools.chromium() as started:
        yield started


def test_every_selection_ends_with_the_refresher(course):
    assert [path.stem for path in select(course, "2").chapters] == ["02_other", "A_refresher"]


@pytest.mark.parametrize("with_ids", [True, False])
def test_a_sheet_to_read_has_the_pictures_of_its_questions_and_no_checks(tmp_path, with_ids):
    solution = by_eye()
    if not with_ids:
        solution.nbformat_minor = 4
        for each in solution.cells:
            del each["id"]
    sheet = pages.questions(save(solution, tmp_path / "01_sheet.ipynb"))
    code = {c.metadata.nbgrader.grade_id: c for c in sheet.cells if c.cell_type == "code"}
    assert list(code) == ["setup", "numbers", "drawn", "telling", "a2"]
    assert code["setup"].source == "import lagfield as lf" and "SECRET" not in str(sheet.cells)
    assert [len(each.outputs) for each in code.values()] == [0, 1, 1, 0, 0]


@pytest.mark.publishing
def test_code_and_proofs_unfold_on_the_site(browser, site):
    page = tools.open_page(browser, site / "chapters/01_folding.html")
    read = page.locator("article").inner_text
    assert all(text in read() for text in ("teaching_code", "printed words", "Afterwards"))
    assert not any(text in read() for text in ("drawing_code", "wanted_code", "follows", "$"))
    page.get_by_text("Show the code").first.click()
    page.locator("summary", has_text="Proof of").press("Enter")
    assert "drawing_code" in read() and page.locator("details strong").is_visible()
    formulas = page.locator("details mjx-container > svg")
    assert [each.bounding_box()["height"] > 10 for each in formulas.all()] == [True] * 3


@pytest.mark.publishing
def test_a_sheet_keeps_its_hints_folded_and_shows_its_picture(browser, site):
    page = tools.open_page(browser, site / "exercises/01_folding.html")
    read = page.locator("article").inner_text
    assert "own.n = 4" in read() and not re.search(r"Take the root|def own|plot\(own", read())
    assert page.locator("article img").count() == 1 and page.get_by_alt_text("paths").is_visible()
    page.get_by_text("Hint 1").click()
    assert "Take the root" in read() and page.locator("details mjx-container").is_visible()


@pytest.mark.publishing
def test_pictures_have_their_size_and_keep_their_shape_in_a_narrow_window(browser, site):
    page = tools.open_page(browser, site / "chapters/01_folding.html")

    def size(name):
        box = page.get_by_alt_text(name).bounding_box()
        return box["width"], box["height"]

    assert (size("dense"), size("plain")) == ((600, 200), (500, 100))
    page.set_viewport_size({"width": 360, "height": 700})
    for name, shape in (("dense", 3), ("plain", 5)):
        width, height = size(name)
        assert width < 360 and width / height == pytest.approx(shape, rel=0.01)


@pytest.mark.publishing
def test_the_pdf_prints_proofs_open_and_leaves_folded_code_out(site):
    book = PdfReader(site / "lagfield.pdf")
    marks = [mark for mark in book.outline if not isinstance(mark, list)]
    titles = ["1. Folding", "Sheet 1", "Sheet 1 (solution)", "A. Refresher", "Bibliography"]
    assert [mark.title for mark in marks[:5]] == titles
    assert "A.1 Roots" in book.pages[1].extract_text()
    chapter, sheet = (book.pages[book.get_destination_page_number(mark)] for mark in marks[:2])
    text = unicodedata.normalize("NFKC", chapter.extract_text() + sheet.extract_text())
    text = re.sub(r"\s", "", text)
    for printed in ("follows", "7193", "γ", "teaching_code", "wanted_code", "Taketheroot"):
        assert printed in text
    assert "printedwords" in text and not re.search(r"drawing_code|thecode|\\frac", text)
    assert {each.image.size for each in chapter.images} == {(1200, 400), (500, 100)}
