"""Put a student's answers back among the solution's own set-up cells and tests."""

import re
from collections import defaultdict

from nbformat import NotebookNode

from lagfield._validate import InputError
from lagfield.homework import notebook as nb

_TITLE = re.compile(r"""^@\w+\.check\(\s*["'](.+?)["']""", re.MULTILINE)


def title(test: NotebookNode) -> str:
    """What the check calls its question, such as "Question 3"."""
    found = _TITLE.search(test.source)
    return found[1] if found else ""


def written_title(cells: list[NotebookNode], k: int) -> str:
    """The same for the written answer in cell `k`, from the heading of the text before it."""
    found = re.match(r"#+ *(Question \d+)", cells[k - 1].source) if k else None
    return found[1] if found else "Written answer"


def skeleton(sheet: NotebookNode) -> NotebookNode:
    """A filled-in sheet without added or pasted cells, to stand for the solution in a dry run."""
    firsts: dict[str, NotebookNode] = {}
    for cell in sheet.cells:
        if nb.grade_id(cell):
            firsts.setdefault(nb.grade_id(cell), cell)
    return NotebookNode(cells=list(firsts.values()))


def student_cells(
    submission: NotebookNode, solution: NotebookNode
) -> dict[int, list[NotebookNode]]:
    """The student's cells, under the position of the solution's answer cell that they go with.

    A cell that the student added goes with the answer before it, unless a test or a question's
    text comes between: then it goes with the next answer. A pasted copy of an answer cell runs both
    just before its original, which so has the last word, and with the answer beside it.
    """
    found: dict[int, list[NotebookNode]] = defaultdict(list)
    waiting: list[NotebookNode] = []
    current: int | None = None
    copies: dict[int, list[NotebookNode]] = defaultdict(list)
    started = False
    foreign, ids = 0, [cell.get("id") for cell in submission.cells]

    def is_copy(cell: NotebookNode, k: int) -> bool:
        original = solution.cells[k].get("id")
        return k in found or (original in ids and original != cell.get("id"))

    for cell in submission.cells:
        k = _position(cell, solution.cells)
        if k is not None and not nb.is_answer(solution.cells[k]) and nb.marked(cell):
            k = _position(NotebookNode(source=cell.source, metadata={}), solution.cells)
        if k is None and (nb.is_answer(cell) or nb.marked(cell)):
            foreign += 1
        if k is None:
            if current is not None:
                found[current].append(cell)
            elif cell.cell_type == "code":
                waiting.append(cell)
        elif k != current and nb.is_answer(solution.cells[k]) and is_copy(cell, k):
            copies[k].append(cell)
            if cell.cell_type == "code":
                (waiting if current is None else found[current]).append(cell)
        elif nb.is_answer(solution.cells[k]):
            found[k] += [*waiting, cell]
            current, waiting, started = k, [], True
        else:
            current = None
            if nb.is_individual(solution.cells[k]) and not started:
                # What stands above the first question's numbers, the id included, runs before them.
                found[k], waiting = found[k] + waiting, []
            if cell.cell_type == "code" and not nb.is_test(solution.cells[k]):
                if cell.source != solution.cells[k].source:
                    waiting.append(cell)  # an import added to the set-up cell, say
    if sum(nb.is_answer(solution.cells[k]) for k in found) <= foreign:
        raise InputError("its answer cells are not those of this sheet. Is it another one?")
    return {k: copies[k] + cells for k, cells in found.items()}


def _position(cell: NotebookNode, cells: list[NotebookNode]) -> int | None:
    """Which of `cells` this is: by grade_id, else cell id, else a comment or its very text."""
    clues = [
        lambda other: nb.grade_id(cell) and nb.grade_id(cell) == nb.grade_id(other),
        lambda other: cell.get("id") and cell.get("id") == other.get("id"),
        lambda other: nb.is_answer(other) and nb.grade_id(other) in nb.marked(cell),
        lambda other: nb.is_test(other) and title(cell) and title(cell) == title(other),
        lambda other: not nb.is_answer(other) and cell.source == nb.visible(other.source),
    ]
    return next((k for clue in clues for k, other in enumerate(cells) if clue(other)), None)
