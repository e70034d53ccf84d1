"""The course as a static site, built by Sphinx and MyST-NB from the notebooks' stored outputs."""

import html
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_output

from lagfield._validate import InputError
from lagfield.homework import notebook as nb
from lagfield.homework.sheets import sheet_from
from lagfield.publish import output, reference, tools
from lagfield.publish.selection import STUDENT_PAGES, Selection, pack

TITLE = "Lagfield: time series, splines and kriging"
PDF = "lagfield.pdf"
_READING_COPY = (
    "*This is a reading copy, with the practice numbers. To type an id, to run code and to have "
    "your answers checked, open the sheet in JupyterLab.*"
)
_MARKS = re.compile(
    r"^ *(#+|<!--) *((BEGIN|END) (SOLUTION|MARK SCHEME)|answer:).*\n?", re.MULTILINE
)
_BLANKS = re.compile(r"^( *# YOUR CODE HERE|(\w+ = )?\.\.\.)$\n?", re.MULTILINE)
_SETTINGS: dict[str, Any] = {
    "project": "Lagfield",
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.viewcode", reference.__name__],
    "nb_execution_mode": "off",
    "myst_enable_extensions": ["dollarmath"],
    "myst_dmath_double_inline": True,
    "myst_heading_anchors": 3,
    "default_role": "code",
    "autodoc_member_order": "bysource",
    "autodoc_typehints": "none",
    "toc_object_entries_show_parents": "hide",
    "smartquotes": False,  # quotes and hyphens in docstrings are often code
    # The SVG output needs no font file, which some browsers refuse to load from a disk.
    "mathjax_path": "mathjax.js",
    "mathjax3_config": {"tex": {"packages": {"[-]": ["noundefined", "noerrors"]}}},
    "html_theme": "furo",
    "html_title": "Lagfield",
    "html_static_path": ["_static"],
    "html_css_files": ["site.css"],
    "html_js_files": ["site.js"],
    "html_copy_source": False,
    "html_show_copyright": False,
}


def build(chosen: Selection, scratch: Path, *, solutions: bool, pdf: bool) -> tuple[Path, str]:
    """Build in an empty folder. Returns the site's folder there, and Sphinx's warnings."""
    for name in ("myst_nb", "furo"):
        tools.package(name)
    source, site = scratch / "source", scratch / "site"
    for name, content in _sources(chosen, solutions, pdf).items():
        output.replace(source / name, content)
    done = subprocess.run(
        [sys.executable, "-m", "sphinx", "--quiet", "--jobs=auto", source, site],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    said = done.stderr.replace(f"{source}", "").strip()
    if done.returncode:
        raise InputError(f"Sphinx could not build the site.\n{said}")
    return site, said


def _sources(chosen: Selection, solutions: bool, pdf: bool) -> dict[str, bytes]:
    root = chosen.root
    manual = [*(f"docs/{name}.md" for name in STUDENT_PAGES), "data/README.md"]
    worked = chosen.solutions if solutions else []
    parts: dict[str, dict[str, Any]] = {
        "Chapters": {f"chapters/{p.name}": _captioned(nb.read(p)) for p in chosen.chapters},
        "Sheets and exams": {f"exercises/{p.name}": _questions(p) for p in chosen.solutions},
        "Solutions": {f"solutions/{p.name}": _captioned(_answers(p)) for p in worked},
        "Manual": {name: (root / name).read_text("utf-8") for name in manual},
        "Library reference": reference.pages(),
    }
    files = {
        "conf.py": "\n".join(f"{key} = {value!r}" for key, value in _SETTINGS.items()).encode(),
        "index.md": _index(parts, pdf).encode(),
        "_static/site.css": (tools.STATIC / "site.css").read_bytes(),
        "_static/site.js": (tools.STATIC / "site.js").read_bytes(),
        "_static/mathjax.js": (tools.mathjax() / "tex-svg-full.js").read_bytes(),
    }
    for folder in ("chapters/samples", "data/licences"):
        files |= {f"{folder}/{n}": content for n, content in output.contents(root / folder).items()}
    pages = {name: page for part in parts.values() for name, page in part.items()}
    return files | pack(pages, {*files, *pages})


def _index(parts: dict[str, dict[str, Any]], pdf: bool) -> str:
    download = f' It is also <a href="{PDF}">one PDF</a>.' if pdf else ""
    trees = [
        "\n".join(["```{toctree}", f":caption: {caption}", ":maxdepth: 1", "", *pages, "```"])
        for caption, pages in parts.items()
        if pages
    ]
    front = (tools.STATIC / "front.md").read_text("utf-8").strip()
    return "\n\n".join([f"# {TITLE}", front + download, *trees])


def _captioned(notebook: NotebookNode) -> NotebookNode:
    """Give each picture its alt text, and say under a widget's at which setting it stands."""
    for cell in notebook.cells:
        if "alt" in cell.metadata:
            cell.metadata.mystnb = {"image": {"alt": cell.metadata.alt}}
        for result in list(cell.get("outputs", [])):
            text = "".join(result.get("data", {}).get("text/plain", ""))
            if text.startswith("Interactive figure at "):
                setting = html.escape(text.removeprefix("Interactive figure at "))
                caption = f'<p class="still">A still of the widget, at {setting}.</p>'
                cell.outputs.append(new_output("display_data", {"text/html": caption}))
    return notebook


def _questions(path: Path) -> NotebookNode:
    """A sheet to read: its questions and practice numbers. The checks would give answers away."""
    sheet, solution = sheet_from(path), nb.read(path)
    for blank, cell in zip(sheet.cells, solution.cells, strict=True):
        if nb.is_individual(cell):
            blank.outputs = cell.outputs
            if "an array of shape" not in str(cell.outputs):  # else only the code gives the data
                blank.metadata.tags = ["remove-input"]
        if nb.is_answer(blank):
            blank.source = _BLANKS.sub("", _MARKS.sub("", blank.source)).strip()
    sheet.cells = [c for c in sheet.cells if c.source and not (nb.is_test(c) or nb.is_written(c))]
    sheet.cells[0].source = sheet.cells[0].source.replace("\n", f"\n\n{_READING_COPY}\n", 1)
    return sheet


def _answers(path: Path) -> NotebookNode:
    """A solution to read: reasoning and answers, without checks and grading marks."""
    solution = nb.read(path)
    solution.cells = [cell for cell in solution.cells if not nb.is_test(cell)]
    for cell in solution.cells:
        cell.source = _MARKS.sub("", cell.source).strip()
    solution.cells[0].source = solution.cells[0].source.replace("\n", " (solution)\n", 1)
    return solution
