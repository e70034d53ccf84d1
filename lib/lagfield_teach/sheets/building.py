"""Make the student's sheet from a solution, without ever overwriting answers."""

import copy
import re
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from lagfield.checks import bank, lines, versions
from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError

_VALUE = re.compile(r"""\.(?:value|formula|judge)\(\s*["'](\w+)["']""")
_IMPORTS_THE_LIBRARY = re.compile(r"^import lagfield as lf$", re.MULTILINE)


def make_sheet(solution: NotebookNode, stored_as: str = "") -> NotebookNode:
    """The student's sheet, in which each check is one line.

    `stored_as` is the name under which the library that goes with the sheet has its checks. By
    default they are looked for in this library, and packed into the sheet if it lacks them.
    """
    sheet, steps = without_answers(solution), _nbgrader_steps()
    _shorten_checks(sheet, bank.entries_of(solution), stored_as)
    for step in (steps.LockCells, steps.ComputeChecksums):
        sheet, _ = step().preprocess(sheet, {})
    sheet.metadata["lagfield"] = versions.label(sheet)
    return sheet


def without_answers(solution: NotebookNode) -> NotebookNode:
    """The solution without answers, reasoning, hidden tests and outputs, as in format 1."""
    steps = _nbgrader_steps()
    from nbgrader.nbgraderformat import MetadataValidator, ValidationError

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
        for cell in filter(nb.is_test, sheet.cells):  # only now, since the stubs are read from them
            cell.source = cell.source if nb.visible(cell.source) else ""
        for step in (steps.ClearHiddenTests, steps.ClearMarkScheme, steps.ClearOutput):
            sheet, _ = step().preprocess(sheet, resources)
    except (RuntimeError, ValidationError) as error:
        raise InputError(str(error).splitlines()[0]) from None
    if not any(nb.is_test(cell) or nb.is_written(cell) for cell in sheet.cells):
        raise InputError("no cell is marked as a test or as a written answer.")
    for cell in sheet.cells:
        cell.source = cell.source.rstrip()
    return sheet


def _nbgrader_steps() -> Any:
    try:
        from nbgrader import preprocessors
    except ImportError:
        raise InputError(
            "Building sheets needs nbgrader: run python course.py setup, or "
            'pip install ".[instructor]" if you do not use course.py.'
        ) from None
    return preprocessors


def _shorten_checks(sheet: NotebookNode, entries: list[bank.Entry], stored_as: str) -> None:
    """Replace each `lf.check` by one line, and add the lines that load them and count them."""
    setup = next((cell for cell in sheet.cells if _IMPORTS_THE_LIBRARY.search(cell.source)), None)
    if setup is None or setup.cell_type != "code" or nb.is_answer(setup) or nb.is_test(setup):
        return  # a sheet that does not use the library in the course's way stays as it is
    if name := stored_as or bank.installed_name(entries):
        setup.source += f"\n\n{lines.opening_line(name)}"
    else:
        setup.source += f"\n\n{lines.opening_line(packed=bank.pack(entries))}"
        setup.metadata.setdefault("jupyter", {})["source_hidden"] = True
    shortened = {
        entry.id: lines.check_line(entry.id, entry.title) for entry in entries if entry.code
    }
    for cell in filter(nb.is_test, sheet.cells):
        if nb.grade_id(cell) in shortened:
            cell.source = shortened[nb.grade_id(cell)]
            del cell.metadata["jupyter"]
    tally = new_code_cell(lines.TALLY, id="tally", metadata={"deletable": False, "editable": False})
    if sheet.get("nbformat_minor", 5) < 5:  # cells had no ids yet
        del tally["id"]
    sheet.cells.append(tally)


def sheet_from(solution: Path, stored_as: str = "") -> NotebookNode:
    """The same from a file, which any error names."""
    source = nb.read(solution)
    try:
        return make_sheet(source, stored_as)
    except InputError as error:
        raise InputError(f"{solution}: {error}") from None


def build(solution: Path, target: Path, *, write: bool) -> tuple[bool, str]:
    """Bring one sheet up to date, or only look. Returns whether it now is, and what was found."""
    checks = _checks_file(solution)
    sheet = sheet_from(solution, solution.stem if checks else "")
    if checks:
        content = bank.encode(bank.entries_of(nb.read(solution)))
        if not checks.exists() or checks.read_bytes() != content:
            if not write:
                return False, "its checks are stale: run lagfield build"
            checks.write_bytes(content)
    if target.exists():
        try:
            old = nb.read(target)
        except InputError as error:
            return False, f"left alone: {error} Move it away to build a new one."
        blank = nb.own_record(old).get("blank")
        untouched = blank == versions.fingerprint(old)
        if blank == sheet.metadata["lagfield"]["blank"] and _follows(old, sheet):
            return True, "up to date" if untouched else "up to date, and holds someone's work"
        if not untouched:
            return False, "stale, but left alone since it has been edited. Move it away first."
    if not write:
        return False, f"{'stale' if target.exists() else 'missing'}: run lagfield build"
    target.parent.mkdir(parents=True, exist_ok=True)
    nb.write(sheet, target)
    return True, "written"


def has_all_its_cells(sheet: NotebookNode, solution: NotebookNode) -> bool:
    """Whether erasing the student's work gives back the blank whose fingerprint the sheet holds."""
    try:
        blank = {cell.get("id"): cell for cell in without_answers(solution).cells}
    except InputError:
        return False
    kept = [cell for cell in sheet.cells if cell.get("id") in blank]
    erased = [blank[cell.get("id")] if _is_free(cell) else cell for cell in kept]
    return versions.fingerprint(NotebookNode(cells=erased)) == nb.own_record(sheet).get("blank")


def _is_free(cell: NotebookNode) -> bool:
    """Whether the student is meant to type in this cell."""
    return nb.is_answer(cell) or (cell.cell_type == "code" and not nb.grading(cell))


def _stub(cells: list[NotebookNode], k: int) -> str:
    """What replaces a solution: `name = ...` for each variable that the next check reads."""
    source = cells[k].source
    test = next((cell.source for cell in cells[k:] if nb.is_test(cell)), "")
    names = [n for n in dict.fromkeys(_VALUE.findall(test)) if re.search(rf"\b{n}\b", source)]
    if not names or re.search(r"^[ \t]+#+ *BEGIN SOLUTION", source, re.MULTILINE):
        return "# YOUR CODE HERE\n..."
    return "\n".join(["# YOUR CODE HERE", *(f"{name} = ..." for name in names)])


def _checks_file(solution: Path) -> Path | None:
    """Where the checks are stored, if this is one of the course's own solutions."""
    course = solution.resolve().parent.parent
    is_own = solution.resolve().parent.name == "solutions" and (course / bank.IN_A_COURSE).is_dir()
    return course / bank.IN_A_COURSE / f"{solution.stem}.json" if is_own else None


def _follows(old: NotebookNode, sheet: NotebookNode) -> bool:
    """Whether `old` has every cell of `sheet`, changed only where the student is to write."""

    def fixed(cell: NotebookNode) -> tuple[Any, ...]:
        return nb.grading(cell), None if _is_free(cell) else cell.source

    present = [fixed(cell) for cell in old.cells]
    return all(fixed(cell) in present for cell in sheet.cells)
