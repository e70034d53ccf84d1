"""The site and the PDF, built whole and read in a browser that has no network."""

import json
import re
import unicodedata
from urllib.parse import unquote, urldefrag

import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader
from small_course import build
from support import CHAPTERS, ROOT, SOLUTIONS

import lagfield as lf
from lagfield.checks import notebook as nb
from lagfield_teach.publish import tools
from lagfield_teach.publish.selection import title

pytestmark = pytest.mark.publishing
# From the worked solution of the first question of sheet 6.
SECRET = "The centred observations are 10 and 4"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    build(ROOT, folder, "--no-frames")
    return folder


@pytest.fixture(scope="module")
def pages(site):
    return {path: BeautifulSoup(path.read_bytes(), "html.parser") for path in site.rglob("*.html")}


def test_every_link_and_resource_is_in_the_folder(pages):
    ids = {path: {"", "top", *(t["id"] for t in soup(id=True))} for path, soup in pages.items()}
    for path, soup in pages.items():
        for tag in soup(["a", "link", "script", "img"]):
            address = tag.get("href") or tag.get("src") or ""
            if not (tag.name == "a" and address.startswith("https:")):
                file, anchor = urldefrag(address)
                target = (path.parent / unquote(file.partition("?")[0])).resolve() if file else path
                assert target.exists() and unquote(anchor) in ids.get(target, {""}), (path, address)


def test_each_figure_and_widget_has_its_picture(site, pages):
    for path in CHAPTERS:
        cells, soup = nb.read(path).cells, pages[site / f"chapters/{path.stem}.html"]
        described = [cell.metadata.alt for cell in cells if "alt" in cell.metadata]
        assert [image["alt"] for image in soup.select("article img")] == described
        assert len(soup.select(".still")) == sum("lf.explore(" in cell.source for cell in cells)


def test_the_reference_has_every_public_name(pages):
    ids = {tag["id"] for soup in pages.values() for tag in soup("dt", id=True)}
    assert {f"lagfield.{name}" for name in lf.__all__} <= ids
    assert "lagfield.temporal.arima.fit.ARIMAFit.forecast" in ids


def test_a_sheet_shows_its_numbers_and_folds_the_code_that_draws_them(site, pages):
    exam = pages[site / "exercises/24_exam_splines_kriging.html"]
    folded = "".join(code.text for code in exam.select("details.hide"))
    assert "own_bridge.x = " in exam.text and "def own_bridge" in folded


def test_each_widget_of_a_real_chapter_has_its_frames(tmp_path):
    build(ROOT, tmp_path, "--chapters", "6", "--no-pdf")
    soup = BeautifulSoup((tmp_path / "chapters/06_autoregression.html").read_bytes(), "html.parser")
    widgets = [json.loads(caption["data-frames"]) for caption in soup.select(".still")]
    assert {"slider", "point"} <= {widget["kind"] for widget in widgets}
    for widget in widgets:
        files = {frame["file"] for frame in widget["frames"] if "file" in frame}
        sizes = [(tmp_path / "frames/06_autoregression" / name).stat().st_size for name in files]
        assert len(files) > len(widget["frames"]) / 2 and sum(sizes) < 5e6


def test_formulas_are_typeset_and_the_search_works_from_the_disk(site):
    with tools.chromium() as browser:
        for path in [*site.glob("chapters/*"), *site.glob("exercises/*"), *site.glob("docs/*")]:
            page = tools.open_page(browser, path)
            page.evaluate("document.querySelectorAll('details').forEach((d) => d.open = true)")
            assert page.locator(".math").count() == page.locator("mjx-container").count(), path
            assert page.locator("[data-mjx-error]").count() == 0, path
            prose = page.locator("article :is(p, li):not(:has(code))").all_text_contents()
            assert not [text for text in prose if re.search(r"\$|\*\*|\\[a-z]{3}", text)], path
            assert page.evaluate("document.documentElement.scrollWidth") <= 1280, path
            page.close()
        page = tools.open_page(browser, site / "index.html")
        page.fill(".sidebar-search", "nugget")
        page.keyboard.press("Enter")
        page.click("#search-results a[href*='chapters/16_variograms']")
        page.wait_for_url("**/chapters/16_variograms.html*")


def test_the_pdf_has_true_contents_and_page_numbers(site):
    book = PdfReader(site / "lagfield.pdf")
    marks = [mark for mark in book.outline if not isinstance(mark, list)]
    lessons = sorted(CHAPTERS + SOLUTIONS, key=lambda path: path.name)
    titles = [*(title(nb.read(path)) for path in lessons), "Bibliography"]
    assert [mark.title for mark in marks[: len(titles)]] == titles

    def letters(k):
        return re.sub(r"\s", "", unicodedata.normalize("NFKC", book.pages[k].extract_text()))

    before, labels = book.get_destination_page_number(marks[0]), book.page_labels
    contents = "".join(map(letters, range(before)))
    for mark in marks:
        k, name = book.get_destination_page_number(mark), mark.title.replace(" ", "")
        assert f"{name}{labels[k]}" in contents
        assert re.search(f"{labels[k]}{re.escape(name)}|{re.escape(name)}{labels[k]}", letters(k))
    links = [note.get_object() for page in book.pages for note in page.get("/Annots", [])]
    assert sum("/Dest" in link for link in links) > 500
    assert not any("file:" in str(link.get("/A")) for link in links)


def test_solutions_are_there_only_while_asked_for(site, tmp_path):
    def leaks(folder):
        texts = {p: p.read_text("utf-8", "replace") for p in folder.rglob("*") if p.is_file()}
        lessons = [text for path, text in texts.items() if "_modules" not in path.parts]
        return [SECRET in "".join(lessons), "process_mean</span> <span" in "".join(lessons)]

    assert leaks(site) == [False, False]
    for path in site.glob("exercises/*"):
        text = BeautifulSoup(path.read_bytes(), "html.parser").text
        assert not re.search(r"lf\.(check|open_sheet|tally)", text), path
    build(ROOT, tmp_path, "--chapters", "6", "--solutions", "--no-pdf", "--no-frames")
    assert leaks(tmp_path) == [True, True]
    build(ROOT, tmp_path, "--chapters", "6", "--no-pdf", "--no-frames")
    assert leaks(tmp_path) == [False, False] and not list(tmp_path.glob("solutions/*"))
