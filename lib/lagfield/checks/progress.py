"""`lf.progress`: how far a student is through the course, from the verdicts in the saved sheets."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from lagfield.checks import notebook as nb
from lagfield.checks import versions
from lagfield.checks.verdict import BLANK, CORRECT, DOUBTFUL, WRONG, source_digest
from lagfield.core.validation import InputError

_BAR = 12
_SIGNS = (CORRECT, WRONG, BLANK, DOUBTFUL)
_NO_VERDICT = ""  # a plain assert, or a wholly hidden check, shows none


@dataclass(frozen=True)
class _Standing:
    points: float
    maximum: float
    remark: str


def progress(folder: str | Path | None = None) -> None:
    """Print the points that each sheet showed when it was last saved. Nothing is run.

    `folder` holds the sheets. By default it is `exercises`, here or beside the present folder.
    """
    places = [Path(folder)] if folder else [Path("exercises"), Path("../exercises")]
    paths = next(filter(None, (sorted(place.glob("*.ipynb")) for place in places)), None)
    if paths is None:
        if folder:
            raise InputError(f"There is no sheet in the folder {folder}.")
        print("There is no sheet in a folder exercises here. Run this in the course folder.")
        return
    rows: dict[str, _Standing] = {}
    for path in paths:
        try:
            sheet = nb.read(path)
            if any(map(nb.is_test, sheet.cells)):
                rows[path.stem] = _standing(sheet)
        except InputError:
            rows[path.stem] = _Standing(0, 0, "cannot be read")
    width = max(map(len, rows), default=0)
    for name, row in rows.items():
        filled = int(_BAR * row.points / row.maximum) if row.maximum else 0
        bar = "#" * filled + "." * (_BAR - filled)
        print(f"{name:{width}}  {bar} {row.points:3g} / {row.maximum:<3g} {row.remark}".rstrip())
    points, maximum = sum(r.points for r in rows.values()), sum(r.maximum for r in rows.values())
    print(f"In all, {points:g} of {maximum:g} automatic points, as the sheets were last saved.")


def _standing(sheet: NotebookNode) -> _Standing:
    cells = [cell for cell in sheet.cells if nb.is_answer(cell)]
    answers = {name: c.source for c in cells for name in (nb.grade_id(c), str(c.get("id")))}
    tests = {nb.grade_id(cell): cell for cell in sheet.cells if nb.is_test(cell)}
    signs = {question: _sign(test, answers) for question, test in tests.items()}
    points = sum(nb.points(test) for question, test in tests.items() if signs[question] == CORRECT)
    maximum = sum(map(nb.points, tests.values())) + _points_deleted(sheet)
    counts = Counter(signs.values())
    if nb.own_record(sheet).get("blank") == versions.fingerprint(sheet):
        return _Standing(points, maximum, "not started")
    if points == maximum:
        return _Standing(points, maximum, "all correct")
    words = {WRONG: "to mend", BLANK: "to answer", DOUBTFUL: "to run and save"}
    words[_NO_VERDICT] = "left to the grader"
    remark = ", ".join(f"{counts[sign]} {words[sign]}" for sign in words if counts[sign])
    return _Standing(points, maximum, remark)


def _points_deleted(sheet: NotebookNode) -> float:
    """What the questions that the sheet had, and has no longer, were worth."""
    had, present = nb.own_record(sheet).get("questions"), nb.question_cells(sheet)
    lost = [had[name] for name in had if name not in present] if isinstance(had, dict) else []
    return sum(points for points in lost if isinstance(points, int | float))


def _sign(test: NotebookNode, answers: dict[str, str]) -> str:
    """The sign of the saved verdict, unless there is none or the answer was edited after it."""
    if not nb.check_title(test):
        return _NO_VERDICT
    try:  # the answer's own figures and displays may stand beside the verdict
        (output,) = (each for each in test["outputs"] if _first_sign(each) in _SIGNS)
        checked = output.get("metadata", {}).get("lagfield", {}).items()
    except (KeyError, ValueError, TypeError, AttributeError):
        return DOUBTFUL
    edited = any(source_digest(answers.get(name, "")) != digest for name, digest in checked)
    return DOUBTFUL if edited else _first_sign(output)


def _first_sign(output: NotebookNode) -> str:
    return "".join(output.get("data", {}).get("text/plain", ""))[:1]
