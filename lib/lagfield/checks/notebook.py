"""Read a notebook in nbgrader's format, and tell what each cell is for."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lagfield.checks import lines
from lagfield.core.validation import InputError

if TYPE_CHECKING:
    from nbformat import NotebookNode

_DRAWS = re.compile(r"^@\w+\.individual\b", re.MULTILINE)
_HIDDEN = re.compile(r"^[^\n]*BEGIN HIDDEN TESTS.*?END HIDDEN TESTS[^\n]*\n?", re.M | re.S)


def read(path: Path) -> NotebookNode:
    """The notebook as stored. Missing ids and metadata are tolerated, and nothing is made up."""
    try:
        return parse(path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from None


def parse(raw: bytes, name: str) -> NotebookNode:
    """The same, from the bytes of the file `name`."""
    try:
        content = json.loads(raw)  # JSON's own rule settles UTF-8, -16 and marks
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not a whole notebook file ({error}). It may be cut short, or saved in "
            "another format: save it again from JupyterLab as .ipynb."
        ) from None
    cells = content.get("cells") if isinstance(content, dict) else None
    if not isinstance(cells, list) or not all(map(_is_cell, cells)):
        raise InputError(f"{name} is not a Jupyter notebook: it has no valid list of cells.")
    for holder in (content, *cells):
        if not isinstance(holder.get("metadata"), dict):
            holder["metadata"] = {}
    for cell in cells:
        cell["source"] = "".join(cell["source"]).replace("\r\n", "\n")
    return node(content)


def bare(notebook: NotebookNode) -> NotebookNode:
    """Only what grading reads, so that running or saving the notebook does not change it."""
    cells = [
        {key: cell.get(key) for key in ("cell_type", "id", "source")}
        | {"metadata": {"nbgrader": grading(cell)}}
        for cell in notebook.cells
    ]
    if sum(len(cell.source) for cell in notebook.cells) > 5_000_000 or len(cells) > 5000:
        raise InputError("its cells hold over 5 million characters, or number over 5,000.")
    return node({"cells": cells, "metadata": {"lagfield": own_record(notebook)}})


def node(content: dict[str, Any]) -> NotebookNode:
    """A notebook, or a cell, whose keys are also its attributes."""
    import nbformat  # it takes over a second to load, which a check should not wait for

    return nbformat.from_dict(content)


def _is_cell(cell: Any) -> bool:
    if not isinstance(cell, dict) or not isinstance(cell.get("cell_type"), str):
        return False
    source = cell.get("source")
    return isinstance(source, str | list) and all(isinstance(line, str) for line in source)


def write(notebook: NotebookNode, path: Path) -> None:
    """Replace the file in one step, so that an interruption cannot leave half of it."""
    import nbformat

    scratch = path.with_name(f".{path.name}.tmp")
    scratch.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
    scratch.replace(path)


def own_record(notebook: NotebookNode) -> dict[str, Any]:
    """What a sheet records about itself in its metadata; nothing for any other notebook."""
    found = notebook.get("metadata", {}).get("lagfield")
    return found if isinstance(found, dict) else {}


def grading(cell: NotebookNode) -> dict[str, Any]:
    """The cell's nbgrader metadata."""
    found = cell.metadata.get("nbgrader")
    return found if isinstance(found, dict) else {}


def grade_id(cell: NotebookNode) -> str:
    """The cell's lasting name, or an empty string."""
    return str(grading(cell).get("grade_id", ""))


def points(cell: NotebookNode) -> float:
    """What the cell's question is worth."""
    found = grading(cell).get("points", 0)
    if not isinstance(found, int | float) or not 0 <= found < float("inf"):
        raise InputError(f"the points of cell {grade_id(cell)} are {found!r}, not a number.")
    return float(found)


def is_answer(cell: NotebookNode) -> bool:
    """A cell that the student fills in, with code or with words."""
    return bool(grading(cell).get("solution"))


def is_written(cell: NotebookNode) -> bool:
    """An answer that a person marks."""
    return is_answer(cell) and bool(grading(cell).get("grade"))


def is_test(cell: NotebookNode) -> bool:
    """A cell that earns points by running to its end."""
    return cell.cell_type == "code" and bool(grading(cell).get("grade")) and not is_answer(cell)


def is_individual(cell: NotebookNode) -> bool:
    """A cell that draws numbers from the student's id."""
    return cell.cell_type == "code" and bool(_DRAWS.search(cell.source)) and not is_answer(cell)


def marked(cell: NotebookNode) -> list[str]:
    """The answers that the cell's marker comments claim it holds."""
    return lines.ANSWER_MARKER.findall(cell.source)


def marker(cell: NotebookNode) -> str:
    """The comment by which an answer is found when all its metadata is lost."""
    text = f"answer: {grade_id(cell)}"
    return f"# {text}" if cell.cell_type == "code" else f"<!-- {text} -->"


def visible(source: str) -> str:
    """A test without its hidden part; nothing if that leaves a check that tests no answer."""
    shown, hidden_parts = _HIDDEN.subn("", source)
    is_bare = hidden_parts and lines.CHECK_TITLE.search(shown) and not lines.TEST_CALL.search(shown)
    return "" if is_bare else shown.rstrip()


def check_title(cell: NotebookNode) -> str:
    """What a check calls its question, such as "Question 3"."""
    if line := lines.read_check_line(cell.source):
        return line[1]
    found = lines.CHECK_TITLE.search(cell.source)
    return found[1] if found else ""


def question_title(cells: list[NotebookNode], k: int) -> str:
    """The same for cell `k`. A written answer has its title in the text before it."""
    if not is_written(cells[k]):
        return check_title(cells[k])
    found = re.match(r"#+ *(Question \d+)", cells[k - 1].source) if k else None
    return found[1] if found else "Written answer"


def question_titles(notebook: NotebookNode) -> dict[str, str]:
    """The title of each question that has one, by its id."""
    cells = notebook.cells
    titles = {q: question_title(cells, at[-1]) for q, at in question_cells(notebook).items()}
    return {question: title for question, title in titles.items() if title}


def question_cells(notebook: NotebookNode) -> dict[str, list[int]]:
    """For each question's id, the positions of its cells. The last is its check or written answer.

    A question starts at the last text before its numbers or its answer. What stands between two
    questions, such as a heading or a cell that loads data, belongs to neither.
    """
    found: dict[str, list[int]] = {}
    positions: list[int] = []
    text = None
    for k, cell in enumerate(notebook.cells):
        if not positions and (is_individual(cell) or is_answer(cell) or is_test(cell)):
            positions = [k] if text is None else [text, k]
        elif positions:
            positions.append(k)
        elif cell.cell_type == "markdown" and k:
            text = k
        if is_test(cell) or is_written(cell):
            found.setdefault(grade_id(cell), positions)
            text, positions = None, []
    return found
