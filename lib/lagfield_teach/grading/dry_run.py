"""`lagfield check`: grade a saved sheet against its own checks, as a student can."""

from dataclasses import replace
from pathlib import Path

from nbformat import NotebookNode

from lagfield.checks import bank, lines, versions
from lagfield.checks import notebook as nb
from lagfield_teach.grading import marking
from lagfield_teach.grading.kernel import Limits
from lagfield_teach.grading.marking import Mark, Result

_DELETED = "Its check has been deleted. The grader has its own, and still counts the question."


def dry_run(sheet: NotebookNode, folder: Path, limits: Limits) -> Result:
    """The marks that the checks give to a sheet, which is saved in `folder`."""
    openings = filter(None, (lines.read_opening_line(cell.source) for cell in sheet.cells))
    opening = next(openings, None)
    entries = bank.load(*opening, folder) if opening else []
    tests = _stand_in_for_the_solution(sheet, {entry.id: entry.code for entry in entries})
    marking.questions(tests)
    result = marking.grade(sheet, tests, limits)
    titles, had = nb.question_titles(sheet), versions.recorded_questions(sheet)
    marks = [replace(mark, title=titles.get(mark.question, mark.title)) for mark in result.marks]
    marked = {mark.question for mark in marks}
    for entry in entries:
        if not entry.written and entry.id not in marked and (had is None or entry.id in had):
            marks.append(Mark(entry.id, entry.title, entry.points, False, _DELETED, ""))
    return replace(result, marks=marks)


def _stand_in_for_the_solution(sheet: NotebookNode, checks: dict[str, str]) -> NotebookNode:
    """The sheet without added or pasted cells, and with its checks written out."""
    firsts: dict[str, NotebookNode] = {}
    for cell in sheet.cells:
        if name := nb.grade_id(cell):
            source = checks.get(name) or lines.without_opening_line(cell.source)
            firsts.setdefault(name, NotebookNode({**cell, "source": source}))
    return NotebookNode(cells=list(firsts.values()))
