"""Which of a solution's questions a filled-in sheet had when it was handed out.

Sheets gain questions. A question that a sheet never had is not counted against the student, and one
that they deleted still is.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lagfield.checks import lines
from lagfield.checks import notebook as nb

if TYPE_CHECKING:
    from nbformat import NotebookNode

# A sheet of format 1 does not list its questions. These are the released ones, by fingerprint.
_FORMAT_1 = Path(__file__).with_name("format_1.json")


def fingerprint(sheet: NotebookNode) -> str:
    """Changes with any typing, and not with running or saving the notebook."""
    return _digest([[cell.cell_type, cell.source] for cell in sheet.cells if cell.source])


def label(sheet: NotebookNode) -> dict[str, Any]:
    """What a blank sheet records about itself, in its metadata."""
    points = {q: nb.points(sheet.cells[at[-1]]) for q, at in nb.question_cells(sheet).items()}
    record = {"blank": fingerprint(sheet), "questions": points, "version": _digest(sorted(points))}
    return {"format": 2, **record}


def recorded_questions(sheet: NotebookNode) -> list[str] | None:
    """The ids of the questions that it was handed out with, or None if that is not known."""
    record = nb.own_record(sheet)
    if isinstance(listed := record.get("questions"), dict):
        return list(listed) if record.get("version") == _digest(sorted(listed)) else None
    if any(_is_of_format_2(cell) for cell in sheet.cells):
        return None
    released: dict[str, list[str]] = json.loads(_FORMAT_1.read_bytes())
    if record:
        return released.get(str(record.get("blank")))
    # Some editors drop a notebook's metadata. Its questions then tell which sheet it is.
    names = _names_in(sheet)
    return next((each for each in released.values() if names & set(each)), None)


def present_questions(sheet: NotebookNode, solution: NotebookNode) -> list[str]:
    """The solution's questions of which the sheet still has some cell."""
    names = _names_in(sheet)
    return [
        question
        for question, positions in nb.question_cells(solution).items()
        if names & {question, f"{question}-text"}
        or names & {nb.grade_id(solution.cells[k]) for k in positions}
    ]


def cut_to(solution: NotebookNode, questions: Collection[str]) -> NotebookNode:
    """The solution with only these questions."""
    others = [at for q, at in nb.question_cells(solution).items() if q not in questions]
    dropped = {k for positions in others for k in positions}
    cells = [cell for k, cell in enumerate(solution.cells) if k not in dropped]
    return nb.node({**solution, "cells": cells})


def _names_in(sheet: NotebookNode) -> set[str]:
    names = set()
    for cell in sheet.cells:
        checked = lines.read_check_line(cell.source) or ("",)
        names |= {nb.grade_id(cell), str(cell.get("id") or ""), *nb.marked(cell), checked[0]}
    return (names | {name.removesuffix("-answer") for name in names}) - {""}


def _is_of_format_2(cell: NotebookNode) -> bool:
    return bool(lines.read_check_line(cell.source) or lines.read_opening_line(cell.source))


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
