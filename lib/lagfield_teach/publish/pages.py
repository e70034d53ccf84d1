"""Make the notebooks into the site's pages: chapters, sheets to read, and worked solutions."""

import html
import json
import re
from pathlib import Path
from urllib.parse import quote

from nbformat import NotebookNode
from nbformat.v4 import new_output

from lagfield.checks import notebook as nb
from lagfield_teach.publish.cells import is_folded, pictures, widget_setting
from lagfield_teach.publish.frame_jobs import Widgets
from lagfield_teach.sheets.building import sheet_from

FRAMES = "frames"
_READING_COPY = (
    "*This is a reading copy, with the practice numbers. To type an id, to run code and to have "
    "your answers checked, open the sheet in JupyterLab.*"
)
_MARKS = re.compile(
    r"^ *(#+|<!--) *((BEGIN|END) (SOLUTION|MARK SCHEME)|answer:).*\n?", re.MULTILINE
)
_BLANKS = re.compile(r"^( *# YOUR CODE HERE|(\w+ = )?\.\.\.)$\n?", re.MULTILINE)
_SUMMARY_WITH_FORMULA = re.compile(r"<summary>([^\n]*\$[^\n]*)</summary>")


def chapter(path: Path, widgets: Widgets) -> NotebookNode:
    """A chapter to read. The caption of a widget's still carries the description of its frames."""
    folder, attributes = quote(f"../{FRAMES}/{path.stem}"), {}
    for k, widget in widgets.items():
        described = html.escape(json.dumps(widget, separators=(",", ":")))
        attributes[k] = f' data-folder="{folder}" data-frames="{described}"'
    return _for_myst(nb.read(path), attributes)


def questions(path: Path) -> NotebookNode:
    """A sheet to read: its questions, hints, practice numbers and pictures, without its checks."""
    sheet = sheet_from(path)
    originals = {_identity(cell): cell for cell in nb.read(path).cells}
    kept, answered = [], False
    for cell in sheet.cells:
        original = originals.get(_identity(cell))
        if original is None or nb.is_test(original) or nb.is_written(original):
            continue  # a cell that the solution lacks, such as the tally, serves the checks
        if nb.is_answer(cell):
            cell.source = _BLANKS.sub("", _MARKS.sub("", cell.source)).strip()
            answered = True
        elif cell.cell_type == "code":
            cell.source = original.source  # without the line that opens the sheet's checks
            if nb.is_individual(original):
                cell.outputs = original.outputs
                cell.metadata.jupyter = {"source_hidden": True}
            elif not answered:  # a picture under an answer may well show that answer
                cell.outputs = pictures(original)
        else:
            answered = False
        if cell.source:
            kept.append(cell)
    sheet.cells = kept
    sheet.cells[0].source = sheet.cells[0].source.replace("\n", f"\n\n{_READING_COPY}\n", 1)
    return _for_myst(sheet)


def answers(path: Path) -> NotebookNode:
    """A solution to read: reasoning and answers, without checks and grading marks."""
    solution = nb.read(path)
    solution.cells = [cell for cell in solution.cells if not nb.is_test(cell)]
    for cell in solution.cells:
        cell.source = _MARKS.sub("", cell.source).strip()
    solution.cells[0].source = solution.cells[0].source.replace("\n", " (solution)\n", 1)
    return _for_myst(solution)


def _identity(cell: NotebookNode) -> str:
    """What a cell of a sheet shares with its original. Older notebooks have no cell ids."""
    return str(cell.get("id") or nb.grade_id(cell) or cell.source.strip())


def _for_myst(notebook: NotebookNode, attributes: dict[int, str] | None = None) -> NotebookNode:
    """Say in MyST-NB's terms what is folded and what each picture shows, and caption each still.

    `attributes` holds further HTML attributes for the captions, by the index of their cells.
    """
    for k, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown":
            # Only between blank lines is the text inside an HTML tag read as Markdown.
            cell.source = _SUMMARY_WITH_FORMULA.sub(r"<summary>\n\n\1\n\n</summary>", cell.source)
        if "alt" in cell.metadata:
            cell.metadata.mystnb = {"image": {"alt": cell.metadata.alt}}
        if is_folded(cell):
            cell.metadata.tags = sorted({*cell.metadata.get("tags", []), "hide-input"})
        if setting := html.escape(widget_setting(cell)):
            extra = (attributes or {}).get(k, "")
            caption = f'<p class="still"{extra}>A still of the widget, at {setting}.</p>'
            cell.outputs.append(new_output("display_data", {"text/html": caption}))
    return notebook
