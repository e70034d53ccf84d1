"""Print the site's pages with Chromium, and bind them as one PDF with contents and links."""

import html
import io
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import urldefrag

from pypdf import PdfReader, PdfWriter
from pypdf.annotations import Link
from pypdf.constants import PageLabelStyle

from lagfield_teach.publish import tools
from lagfield_teach.publish.selection import is_appendix
from lagfield_teach.publish.site import TITLE

_MANUAL = ("docs/notation", "docs/from_r", "docs/library", "docs/files", "data/README")
_NUMBERED = re.compile(r"[0-9]|[A-Z]\.[0-9]")
_HEADINGS = """() => [...document.querySelectorAll("article section > :is(h1, h2)")].map(
    (h) => [h.parentElement.id, h.innerText.replace("¶", "").trim()])"""


@dataclass(frozen=True)
class _Part:
    """One page of the site, printed. `first` is the number of its first page in the book."""

    path: Path
    headings: list[tuple[str, str]]
    first: int
    reader: Any

    def page_of(self, anchor: str) -> int:
        place = self.reader.named_destinations.get(f"/{anchor}")
        return self.first + (self.reader.get_destination_page_number(place) if place else 0)


def bind(site: Path) -> bytes:
    """The PDF. `site` must be a scratch copy, since it is changed."""
    # Typeset with fonts, and not the site's outlines, formulas print finer and in far fewer bytes.
    shutil.copy(tools.mathjax() / "tex-chtml-full.js", site / "_static/mathjax.js")
    shutil.copytree(tools.mathjax() / "output/chtml", site / "_static/output/chtml")
    parts: list[_Part] = []
    with tools.chromium() as browser:
        first = 1
        for path in _in_order(site):
            # Paper cannot be unfolded. The style sheet leaves out the code that was folded.
            path.write_bytes(path.read_bytes().replace(b"<details", b"<details open"))
            parts.append(_print(browser, path.resolve(), first))
            first += len(parts[-1].reader.pages)
        front = site.parent / "front.html"
        front.write_text(_front(parts), encoding="utf-8")
        cover = _print(browser, front.resolve(), None)
    return _merge(cover, parts)


def _in_order(site: Path) -> list[Path]:
    """Each chapter is followed by its sheet; then come any solutions, and the appendices."""
    notebooks = [*site.glob("chapters/*.html"), *site.glob("exercises/*.html")]
    notebooks.sort(key=lambda path: (path.name, path.parent.name))
    return [
        *(path for path in notebooks if not is_appendix(path)),
        *sorted(site.glob("solutions/*.html")),
        *filter(is_appendix, notebooks),
        site / "docs/bibliography.html",
        *(site / f"{name}.html" for name in _MANUAL),
    ]


def _merge(cover: _Part, parts: list[_Part]) -> bytes:
    """One file, with bookmarks, whose page numbers in a viewer are those that are printed."""
    book: Any = PdfWriter()
    before = len(cover.reader.pages)
    for part in (cover, *parts):
        for page in part.reader.pages:
            book.add_page(page, excluded_keys=["/Annots"])
    book.add_metadata({"/Title": TITLE})
    book.set_page_label(0, before - 1, PageLabelStyle.LOWERCASE_ROMAN)
    book.set_page_label(before, len(book.pages) - 1, PageLabelStyle.DECIMAL)
    by_address = {part.path.as_uri(): part for part in parts}
    for part in (cover, *parts):
        _copy_links(book, part, by_address, before)
    for part in parts:
        (_, name), *sections = part.headings
        top = book.add_outline_item(title=name, page_number=before + part.first - 1, is_open=False)
        for anchor, heading in sections:
            number = before + part.page_of(anchor) - 1
            book.add_outline_item(title=heading, page_number=number, parent=top)
    stream = io.BytesIO()
    book.write(stream)
    return stream.getvalue()


def _print(browser: Any, path: Path, first: int | None) -> _Part:
    page = tools.open_page(browser, path)
    headings = page.evaluate(_HEADINGS)
    if first is not None:
        name = "".join(f"\\{ord(letter):x} " for letter in headings[0][1])  # as CSS escapes
        small = "font: 11px sans-serif; color: #6b727a"
        page.add_style_tag(
            content=f"@page {{ @bottom-left {{ content: '{name}'; {small} }}"
            f" @bottom-right {{ content: counter(page); {small} }} }}"
            f" @page :first {{ counter-increment: page {first} }}"
        )
    printed = page.pdf(prefer_css_page_size=True, print_background=True)
    page.close()
    return _Part(path, headings, first or 0, PdfReader(io.BytesIO(printed)))


def _front(parts: list[_Part]) -> str:
    """The title page and the contents, which list a chapter's numbered sections."""
    rows = []
    for part in parts:
        for k, (anchor, heading) in enumerate(part.headings):
            if k == 0 or (_NUMBERED.match(heading) and part.path.parent.name == "chapters"):
                kind = "section" if k else part.path.parent.name
                address = html.escape(f"{part.path.as_uri()}#{anchor}")
                rows.append(
                    f'<a class="{kind}" href="{address}">'
                    f"{html.escape(heading)}<span></span>{part.page_of(anchor)}</a>"
                )
    return Template((tools.STATIC / "cover.html").read_text("utf-8")).substitute(
        front=html.escape((tools.STATIC / "front.md").read_text("utf-8")), contents="\n".join(rows)
    )


def _copy_links(book: Any, part: _Part, by_address: dict[str, _Part], before: int) -> None:
    """Links between files become links between pages. Those to other local files are dropped."""
    start = before + part.first - 1 if part.first else 0
    for k, page in enumerate(part.reader.pages, start):
        for note in (each.get_object() for each in page.get("/Annots", [])):
            inner = f"{part.path.as_uri()}#{note.get('/Dest', '/')[1:]}"
            address = str(note["/A"]["/URI"]) if "/A" in note else inner
            file, anchor = urldefrag(address)
            if file in by_address:
                target = before + by_address[file].page_of(anchor) - 1
                book.add_annotation(k, Link(rect=note["/Rect"], target_page_index=target))
            elif address.startswith("http"):
                book.add_annotation(k, Link(rect=note["/Rect"], url=address))
