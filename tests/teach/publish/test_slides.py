"""Slides follow the cells' metadata, work without a network, and fit the screen."""

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from small_course import FOLDED, fold, picture
from support import CHAPTERS, ROOT

from lagfield.checks import notebook as nb
from lagfield_teach.cli import main
from lagfield_teach.publish import slides, tools


def text(kind, source):
    return new_markdown_cell(source, metadata={"slideshow": {"slide_type": kind}})


def code(kind, source, output, *tags):
    metadata = {"slideshow": {"slide_type": kind}, "tags": list(tags), "alt": 'a "curve"'}
    return new_code_cell(source, outputs=[output], metadata=metadata)


def export(folder, *cells, options=()):
    nb.write(new_notebook(cells=list(cells)), folder / "talk.ipynb")
    return main(["slides", str(folder / "talk.ipynb"), "--out", str(folder), *options])


def test_cells_go_where_their_slide_type_says():
    first, second, third = slides.split(
        new_notebook(
            cells=[
                text("slide", "# Title\n\nopening [link](02_filters.ipynb)"),
                text("skip", "hidden"),
                text("notes", "## Section\n\naside\n\n```r\n# comment\n```"),
                text("subslide", "question"),
                text("fragment", "answer"),
                text("-", "its end"),
                text("slide", "### Part\nlast"),
            ]
        )
    )
    assert [each.heading for each in (first, second, third)] == ["Title", "Section", "Part"]
    assert first.steps == ["<p>opening link</p>\n"] and "aside" in first.notes
    assert second.steps == ["<p>question</p>\n", "<p>answer</p>\n<p>its end</p>\n"]


def test_the_code_of_a_figure_is_hidden_and_printed_text_stays_text():
    figure = new_output("display_data", {"image/png": "AAAA"})
    printed = new_output("stream", text="<script>x</script>")
    cells = [
        code("slide", "draws", figure),
        code("slide", "draws", figure, "show-code"),
        code("slide", "prints", printed),
        code("slide", "prints", printed, "hide-code"),
    ]
    shown = [slide.steps[0] for slide in slides.split(new_notebook(cells=cells))]
    assert ["draws" in s or "prints" in s for s in shown] == [False, True, True, False]
    assert 'alt="a &quot;curve&quot;"' in shown[0] and "&lt;script&gt;x" in shown[3]


def test_folded_code_is_left_out_unless_it_is_asked_for():
    printed = new_output("stream", text="the result")
    cells = [code("slide", "folded", printed), code("slide", "folded", printed, "show-code")]
    for cell in cells:
        cell.metadata.update(FOLDED)
    hidden, shown = (slide.steps[0] for slide in slides.split(new_notebook(cells=cells)))
    assert "the result" in hidden and "folded" not in hidden and "folded" in shown


def test_a_pasted_picture_goes_into_the_deck_and_json_is_shown_as_its_text(tmp_path, capsys):
    pasted = text("slide", "![a map](attachment:map.png)")
    assert export(tmp_path, pasted) == 2 and "map.png" in capsys.readouterr().err
    pasted.attachments = {"map.png": {"image/png": "BBBB"}}
    listed = new_output("display_data", {"application/json": [1, 2], "text/plain": "one, two"})
    assert export(tmp_path, pasted, code("-", "x", listed)) == 0
    page = (tmp_path / "talk.html").read_text("utf-8")
    assert 'src="data:image/png;base64,BBBB"' in page and "one, two" in page


def test_bad_input_is_explained_and_no_other_page_is_replaced(tmp_path, capsys):
    assert export(tmp_path, new_markdown_cell("plain")) == 2
    assert "talk.ipynb: no cell has a slide type" in capsys.readouterr().err
    assert export(tmp_path, text("slyde", "a")) == 2 and "'slyde'" in capsys.readouterr().err
    assert export(tmp_path, text("slide", "a")) == export(tmp_path, text("slide", "b")) == 0
    (tmp_path / "talk.html").write_text("mine")
    assert export(tmp_path, text("slide", "a")) == 2
    assert (tmp_path / "talk.html").read_text() == "mine"


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_every_cell_has_a_slide_type_and_every_widget_is_shown(path):
    chapter = nb.read(path)
    for cell in chapter.cells:
        kind = cell.metadata.slideshow.slide_type
        assert "lf.explore(" not in cell.source or kind not in ("skip", "notes"), cell.id
    assert 8 <= len(slides.split(chapter)) <= 100  # a long chapter is two lectures


@pytest.mark.publishing
def test_the_check_finds_overfull_slides_bad_formulas_and_lost_pictures(tmp_path, capsys):
    cells = [text("slide", body) for body in ("$x$", "word " * 600, f"$${'x+' * 80}$$", r"$\no$")]
    cells.append(text("slide", "![a map](map.png)"))
    assert export(tmp_path, *cells, options=["--check"]) == 1
    said = capsys.readouterr().out.splitlines()[1:]
    assert [line.split(", ")[1] for line in said] == ["slide 2", "slide 3", "slide 4", "slide 5"]
    assert "overfull" in said[0] and "Undefined control sequence" in said[2]
    assert "map.png is not in the deck" in said[3]


@pytest.mark.publishing
def test_a_folded_answer_waits_for_one_key_or_click_and_is_open_in_the_notes(tmp_path):
    cells = [
        text("slide", "Why?\n\n" + fold("Answer", "**first** since\n\n$$a_1 < b_1$$")),
        text("fragment", fold("Proof", "**second**")),
        text("notes", fold("Proof", "aside, with $x$")),
        text("slide", fold("Answer", "**third**")),
    ]
    assert export(tmp_path, *cells) == 0
    with tools.chromium() as browser:
        page = tools.open_page(browser, tmp_path / "talk.html")
        page.add_style_tag(content=".fragment { transition: none !important }")

        def shown():
            return page.locator("section.present strong:visible").all_text_contents()

        assert shown() == [] and page.locator("section.present summary:visible").count() == 2
        page.locator("summary").first.click()
        assert shown() == ["first"] and page.locator(".body mjx-container").is_visible()
        page.keyboard.press("Space")
        assert shown() == ["first", "second"]
        page.keyboard.press("ArrowLeft")
        assert shown() == ["first"]
        with page.expect_popup() as popup:
            page.keyboard.press("s")
        popup.value.wait_for_selector(".speaker-controls-notes details svg")
        page.keyboard.press("Space")
        page.keyboard.press("Space")
        assert shown() == ["third"]


@pytest.mark.publishing
def test_a_slide_is_measured_with_its_answer_open(tmp_path, capsys):
    long = text("slide", "Why?\n\n" + fold("Answer", "word " * 600))
    assert export(tmp_path, long, options=["--check"]) == 1
    assert "overfull" in capsys.readouterr().out


@pytest.mark.publishing
def test_a_dense_picture_is_as_large_as_a_plain_one(tmp_path):
    cells = [code("slide", "x", picture(600, 200, 2)), code("-", "x", picture(600, 200))]
    assert export(tmp_path, *cells) == 0
    with tools.chromium() as browser:
        page = tools.open_page(browser, tmp_path / "talk.html")
        dense, plain = (image.bounding_box() for image in page.locator(".body img").all())
    assert (dense["width"], dense["height"]) == pytest.approx((plain["width"], plain["height"]))
    assert dense["width"] >= 600


@pytest.mark.publishing
def test_every_slide_of_the_course_fits(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    assert main(["slides", "--out", str(tmp_path), "--check"]) == 0, capsys.readouterr().out
    assert len(list(tmp_path.glob("*.html"))) == len(CHAPTERS)


@pytest.mark.publishing
@pytest.mark.parametrize("size", [(1920, 1080), (1024, 768)])
def test_a_deck_plays_by_keyboard_within_the_window(tmp_path, size):
    (path,) = slides.export([ROOT / "chapters/06_autoregression.ipynb"], tmp_path)
    with tools.chromium() as browser:
        page = tools.open_page(browser, path)
        requests, seen = [], set()
        page.context.on("request", lambda request: requests.append(request.url))
        page.set_viewport_size({"width": size[0], "height": size[1]})
        page.reload()
        page.wait_for_selector(".reveal.ready")
        while not page.evaluate("Reveal.isLastSlide()"):
            page.keyboard.press("Space")
            seen.add(page.evaluate("Reveal.getIndices().h"))
            for part in ("> :last-child", ""):
                box = page.locator(f"section.present .body {part}").bounding_box()
                assert 0 <= box["x"] < box["x"] + box["width"] <= size[0]
                assert 0 <= box["y"] < box["y"] + box["height"] <= size[1]
        assert len(seen) > 20 and page.locator(".body mjx-container svg").count() > 100
        assert "$" not in "".join(page.locator(".body p").all_text_contents())
        with page.expect_popup() as popup:
            page.keyboard.press("s")
        popup.value.wait_for_selector("#current-slide iframe")
        assert {url.partition("#")[0].partition("?")[0] for url in requests} == {path.as_uri()}
