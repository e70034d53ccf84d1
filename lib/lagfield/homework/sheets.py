"""Make the student's sheet from a solution, without ever overwriting answers."""

import copy
import hashlib
import json
import re
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from lagfield._validate import InputError
from lagfield.homework import notebook as nb

_VALUE = re.compile(r"""\.(?:value|formula)\(\s*["'](\w+)["']""")


def make_sheet(solution: NotebookNode) -> NotebookNode:
    """The solution without its answers, reasoning, hidden tests and outputs."""
    try:
        from nbgrader import preprocessors as steps
        from nbgrader.nbgraderformat import MetadataValidator, ValidationError
    except ImportError:
        raise InputError(
            'Building sheets needs nbgrader: in the course folder, pip install ".[instructor]".'
        ) from None

    sheet, resources = copy.deepcopy(solution), {"language": "python"}
    try:
        MetadataValidator().validate_nb(sheet)
        for k, cell in enumerate(sheet.cells):
            clear = steps.ClearSolutions(code_stub={"python": _stub(sheet.cells, k)})
            clear.preprocess_cell(cell, resources, k)
            if nb.is_answer(cell) and nb.grade_id(cell) not in nb.marked(cell):
                first, _, rest = cell.source.partition("\n")
                stale = nb.marked(NotebookNode(source=first))  # copied from another question
                cell.source = f"{nb.marker(cell)}\n{rest if stale else cell.source}"
            if nb.is_test(cell):
                cell.metadata.setdefault("jupyter", {})["source_hidden"] = True
        for step in (steps.ClearHiddenTests, steps.ClearMarkScheme, steps.ClearOutput):
            sheet, _ = step().preprocess(sheet, resources)
    except (RuntimeError, ValidationError) as error:
        raise InputError(str(error).splitlines()[0]) from None
    if not any(nb.is_test(cell) or nb.is_written(cell) for cell in sheet.cells):
        raise InputError("no cell is marked as a test or as a written answer.")
    for cell in sheet.cells:
        cell.source = cell.source.rstrip()
    for step in (steps.LockCells, steps.ComputeChecksums):
        sheet, _ = step().preprocess(sheet, resources)
    sheet.metadata["lagfield"] = {"blank": _fingerprint(sheet)}
    return sheet


def sheet_from(solution: Path) -> NotebookNode:
    """The same from a file, which any error names."""
    source = nb.read(solution)
    try:
        return make_sheet(source)
    except InputError as error:
        raise InputError(f"{solution}: {error}") from None


def build(solution: Path, target: Path, *, write: bool) -> tuple[bool, str]:
    """Bring one sheet up to date, or only look. Returns whether it now is, and what was found."""
    sheet = sheet_from(solution)
    if target.exists():
        try:
            old = nb.read(target)
        except InputError as error:
            return False, f"left alone: {error} Move it away to build a new one."
        blank = old.metadata.get("lagfield", {}).get("blank")
        untouched = blank == _fingerprint(old)
        if blank == sheet.metadata["lagfield"]["blank"] and _follows(old, sheet):
            return True, "up to date" if untouched else "up to date, and holds someone's work"
        if not untouched:
            return False, "stale, but left alone since it has been edited. Move it away first."
    if not write:
        return False, f"{'stale' if target.exists() else 'missing'}: run lagfield build"
    target.parent.mkdir(parents=True, exist_ok=True)
    nb.write(sheet, target)
    return True, "written"


def _stub(cells: list[NotebookNode], k: int) -> str:
    """What replaces a solution: `name = ...` for each variable that the next check reads."""
    source = cells[k].source
    test = next((cell.source for cell in cells[k:] if nb.is_test(cell)), "")
    names = [n for n in dict.fromkeys(_VALUE.findall(test)) if re.search(rf"\b{n}\b", source)]
    if not names or re.search(r"^[ \t]+#+ *BEGIN SOLUTION", source, re.MULTILINE):
        return "# YOUR CODE HERE\n..."
    return "\n".join(["# YOUR CODE HERE", *(f"{name} = ..." for name in names)])


def _fingerprint(sheet: NotebookNode) -> str:
    """Changes with any typing, and not with running or saving the notebook."""
    text = json.dumps([[cell.cell_type, cell.source] for cell in sheet.cells if cell.source])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _follows(old: NotebookNode, sheet: NotebookNode) -> bool:
    """Whether `old` has every cell of `sheet`, changed only where the student is to write."""

    def fixed(cell: NotebookNode) -> tuple[Any, ...]:
        free = nb.is_answer(cell) or (cell.cell_type == "code" and not nb.grading(cell))
        return nb.grading(cell), None if free else cell.source

    present = [fixed(cell) for cell in old.cells]
    return all(fixed(cell) in present for cell in sheet.cells)
