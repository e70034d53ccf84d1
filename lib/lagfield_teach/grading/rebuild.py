"""Put a student's answers back among the solution's own set-up cells and tests."""

from collections import defaultdict

from nbformat import NotebookNode

from lagfield.checks import lines
from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError


def student_cells(
    submission: NotebookNode, solution: NotebookNode
) -> dict[int, list[NotebookNode]]:
    """The student's cells, under the position of the solution's answer cell that they go with.

    A cell that the student added goes with the answer before it, unless a test or a question's
    text comes between: then it goes with the next answer. A pasted copy of an answer cell runs both
    just before its original, which so has the last word, and with the answer beside it. Cells
    after the last question come under the position one past the solution's end.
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
        if cell.source.strip() == lines.TALLY:
            continue
        if lines.read_opening_line(cell.source):
            cell = NotebookNode({**cell, "source": lines.without_opening_line(cell.source)})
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
    placed = {k: copies[k] + cells for k, cells in found.items()}
    return placed | {len(solution.cells): waiting}


def _position(cell: NotebookNode, cells: list[NotebookNode]) -> int | None:
    """Which of `cells` this is: by grade_id, else cell id, else a comment or its very text."""
    title, checked = nb.check_title(cell), lines.read_check_line(cell.source)
    clues = [
        lambda other: nb.grade_id(cell) and nb.grade_id(cell) == nb.grade_id(other),
        lambda other: cell.get("id") and cell.get("id") == other.get("id"),
        lambda other: nb.is_answer(other) and nb.grade_id(other) in nb.marked(cell),
        lambda other: checked and checked[0] == nb.grade_id(other),
        lambda other: nb.is_test(other) and title and title == nb.check_title(other),
        lambda other: (
            not nb.is_answer(other) and cell.source and cell.source == nb.visible(other.source)
        ),
    ]
    return next((k for clue in clues for k, other in enumerate(cells) if clue(other)), None)
