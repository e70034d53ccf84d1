"""Read a notebook in nbgrader's format, and tell what each cell is for."""

import json
import re
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from lagfield._validate import InputError

_MARKER = re.compile(r"^\s*(?:#|<!--) *answer: *([\w-]+)", re.MULTILINE)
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
    return nbformat.from_dict(content)


def bare(notebook: NotebookNode) -> NotebookNode:
    """Only what grading reads, so that running or saving the notebook does not change it."""
    cells = [
        {key: cell.get(key) for key in ("cell_type", "id", "source")}
        | {"metadata": {"nbgrader": grading(cell)}}
        for cell in notebook.cells
    ]
    if sum(len(cell.source) for cell in notebook.cells) > 5_000_000 or len(cells) > 5000:
        raise InputError("its cells hold over 5 million characters, or number over 5,000.")
    return nbformat.from_dict({"cells": cells})


def _is_cell(cell: Any) -> bool:
    if not isinstance(cell, dict) or not isinstance(cell.get("cell_type"), str):
        return False
    source = cell.get("source")
    return isinstance(source, str | list) and all(isinstance(line, str) for line in source)


def write(notebook: NotebookNode, path: Path) -> None:
    """Replace the file in one step, so that an interruption cannot leave half of it."""
    scratch = path.with_name(f".{path.name}.tmp")
    scratch.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
    scratch.replace(path)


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
    return _MARKER.findall(cell.source)


def marker(cell: NotebookNode) -> str:
    """The comment by which an answer is found when all its metadata is lost."""
    text = f"answer: {grade_id(cell)}"
    return f"# {text}" if cell.cell_type == "code" else f"<!-- {text} -->"


def visible(source: str) -> str:
    """A test without its hidden part."""
    return _HIDDEN.sub("", source).rstrip()
