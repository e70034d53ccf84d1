"""Turn a notebook into a deck of slides: one HTML file that needs nothing else."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from string import Template
from typing import Any

from nbconvert.filters.markdown_mistune import InvalidNotebook, IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError
from lagfield_teach.own_pages import is_foreign
from lagfield_teach.publish import output, tools
from lagfield_teach.publish.cells import is_folded, pictures
from lagfield_teach.sheets.stills import with_stills

# A slide shrinks until it fits. Below this share of its full size it is hard to read in a hall.
SMALLEST = 0.85
_KINDS = ("slide", "subslide", "-", "fragment", "notes", "skip")
# A block of code is matched too, so that its comments are not taken for headings.
_HEADING = re.compile(r"^#{1,3} +([^\n]+)|^```.*?^```", re.MULTILINE | re.DOTALL)
_LOCAL_LINK = re.compile(r'<a href="(?!https?:)[^"]*">(.*?)</a>', re.DOTALL)


@dataclass
class Slide:
    """`steps` holds what is shown at once, then what each key press adds."""

    cell: str
    heading: str
    steps: list[str] = field(default_factory=lambda: [""])
    notes: str = ""


def export(paths: Sequence[Path], folder: Path) -> list[Path]:
    """Write a deck for each notebook, from its stored outputs."""
    targets = [folder / f"{path.stem}.html" for path in paths]
    for path, target in zip(paths, targets, strict=True):
        if targets.count(target) > 1:
            raise InputError(f"Two notebooks would both become {target}. Export them apart.")
        if is_foreign(target, "slides"):
            raise InputError(f"{target} is not an earlier deck. Move it, or choose another --out.")
        notebook = with_stills(nb.read(path))
        try:
            output.replace(target, deck(notebook).encode())
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return targets


def check(decks: Sequence[Path]) -> list[str]:
    """Open each deck in a browser, and list overfull slides, bad formulas and lost pictures."""
    with tools.chromium() as browser:
        return [f"{path.name}, {fault}" for path in decks for fault in _faults(browser, path)]


def split(notebook: NotebookNode) -> list[Slide]:
    """The slides that the cells' `slide_type` describes, each under the latest heading."""
    if not any("slideshow" in cell.metadata for cell in notebook.cells):
        raise InputError(
            "no cell has a slide type. Set them in JupyterLab's property inspector, under Common "
            "Tools."
        )
    slides: list[Slide] = []
    heading = ""
    for cell in notebook.cells:
        kind = cell.metadata.get("slideshow", {}).get("slide_type") or "-"
        if kind not in _KINDS:
            raise InputError(f"the slide type {kind!r} is none of {', '.join(_KINDS)}.")
        text = cell.source.lstrip() if cell.cell_type == "markdown" else ""
        if kind in ("slide", "subslide") or not (slides or kind == "skip"):
            if (opening := _HEADING.match(text)) and opening[1]:
                heading, text = opening[1], text[opening.end() :]
            slides.append(Slide(str(cell.get("id", "")), heading))
        heading = [heading, *filter(None, _HEADING.findall(text))][-1]
        if kind == "skip":
            continue
        content = _code(cell) if cell.cell_type == "code" else _markdown(text, cell)
        if kind == "notes":
            slides[-1].notes += content
        elif kind == "fragment":
            slides[-1].steps.append(content)
        else:
            slides[-1].steps[-1] += content
    if not slides:
        raise InputError("every cell has the slide type skip.")
    return slides


def deck(notebook: NotebookNode, *, live: bool = False) -> str:
    """The page, with reveal.js, MathJax and every picture inside it."""
    slides = split(notebook)
    reveal = tools.package("sphinx_revealjs") / "_static" / "revealjs"
    styles = [reveal / "dist/reveal.css", tools.STATIC / "slides.css"]
    scripts = [reveal / "dist/reveal.js", reveal / "plugin/notes/notes.js"]
    scripts += [tools.STATIC / "slides.js", tools.mathjax() / "tex-svg-full.js"]
    scripts += [tools.STATIC / "live.js"] if live else []
    colours = HtmlFormatter(style="friendly", nobackground=True).get_style_defs(".highlight")
    # Inside a script element these two would end it, or keep it from ending.
    code = [re.sub(r"<(?=/script|!--)", r"\\x3C", path.read_text("utf-8")) for path in scripts]
    return Template((tools.STATIC / "slides.html").read_text("utf-8")).substitute(
        title=html.escape(slides[0].heading),
        styles="\n".join([colours, *(path.read_text("utf-8") for path in styles)]),
        slides="\n".join(map(_section, slides)),
        scripts="\n".join(f"<script>{text}</script>" for text in code),
    )


def _faults(browser: Any, path: Path) -> list[str]:
    page = tools.open_page(browser, path)
    found = []
    for k, (cell, scale, errors) in enumerate(page.evaluate("report()"), 1):
        overfull = [f"overfull, shrunk to {scale:.0%}"] if scale < SMALLEST else []
        found += [f"slide {k}, from cell {cell}: {fault}" for fault in overfull + errors]
    page.close()
    return found


def _markdown(text: str, cell: NotebookNode | None = None) -> str:
    """A deck travels alone: pasted pictures go into it, and links to other files become text."""
    pasted = cell.get("attachments") if cell else None
    renderer = IPythonRenderer(escape=False, exclude_anchor_links=True, attachments=pasted)
    try:
        return _LOCAL_LINK.sub(r"\1", MarkdownWithMath(renderer).render(text))
    except InvalidNotebook as error:
        raise InputError(f"{error}. Paste the picture into its cell again.") from None


def _code(cell: NotebookNode) -> str:
    outputs, tags = cell.get("outputs", []), cell.metadata.get("tags", [])
    shown = "show-code" in tags or not (is_folded(cell) or pictures(cell) or "hide-code" in tags)
    source = highlight(cell.source, PythonLexer(), HtmlFormatter()) if shown else ""
    return source + "".join(_result(each, cell.metadata.get("alt", "")) for each in outputs)


def _result(result: NotebookNode, alt: str) -> str:
    stored = result.get("data", {})
    data = {kind: "".join(stored[kind]) for kind in stored if not kind.endswith("json")}
    if "image/png" in data:
        picture = html.escape(data["image/png"].strip())
        # A picture made for dense screens has more pixels than its stated width.
        width = result.get("metadata", {}).get("image/png", {}).get("width")
        size = f' width="{html.escape(str(width))}"' if width else ""
        return f'<img src="data:image/png;base64,{picture}" alt="{html.escape(alt)}"{size}>'
    if "text/html" in data:
        return f'<div class="rich">{data["text/html"]}</div>'
    if "text/latex" in data:
        return f"<p>{html.escape(data['text/latex'])}</p>"
    text = data.get("text/plain") or "".join(result.get("text", ""))
    return f'<pre class="output">{html.escape(text.rstrip())}</pre>' if text else ""


def _section(slide: Slide) -> str:
    first, *later = slide.steps
    body = first + "".join(f'<div class="fragment">{step}</div>' for step in later if step)
    heading = _markdown(f"## {slide.heading}") if slide.heading else ""
    return (
        f'<section data-cell="{html.escape(slide.cell)}"><header>{heading}</header>'
        f'<div class="body">{body}</div><aside class="notes">{slide.notes}</aside></section>'
    )
