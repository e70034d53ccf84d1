"""Mark one notebook against a solution."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from nbformat import NotebookNode

from lagfield._validate import InputError
from lagfield.homework import notebook as nb
from lagfield.homework.kernel import Failure, Kernel, Limits, fresh_kernel
from lagfield.homework.question import KnownMistake, Unanswered, WrongAnswer
from lagfield.homework.rebuild import student_cells, title, written_title

_HINTS = {kind.__name__ for kind in (WrongAnswer, KnownMistake, Unanswered)}


@dataclass(frozen=True)
class Mark:
    """One question of one submission. `passed` is None for a written answer.

    `mistake` is the usual mistake that the check recognised, if any.
    """

    question: str
    title: str
    points: float
    passed: bool | None
    hint: str
    answer: str
    mistake: str = ""

    @property
    def score(self) -> float:
        """All of the points or none."""
        return self.points if self.passed else 0.0


@dataclass(frozen=True)
class Result:
    """The marks of one submission, or in `status` why it has none; and the student ids it used."""

    status: str
    marks: list[Mark] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Plain dicts and lists, to be stored."""
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Result":
        """The result that `to_json` stored."""
        return cls(stored["status"], [Mark(**mark) for mark in stored["marks"]], stored["ids"])


def questions(solution: NotebookNode) -> dict[str, float]:
    """The points of each auto-graded question, by its id."""
    tests = [cell for cell in solution.cells if nb.is_test(cell)]
    points = {nb.grade_id(cell): nb.points(cell) for cell in tests}
    if not tests:
        raise InputError("it has no check cells, so it is not an exercise sheet or a solution.")
    if len(points) < len(tests):
        raise InputError("two check cells have the same grade_id.")
    return points


def totals(marks: list[Mark]) -> tuple[float, float]:
    """The auto-graded score, and its maximum."""
    return sum(m.score for m in marks), sum(m.points for m in marks if m.passed is not None)


def grand_total(marks: list[Mark], by_hand: Mapping[str, float | None]) -> float | None:
    """The automatic score and the written marks, once all of those are given."""
    if not marks or None in by_hand.values():
        return None
    return totals(marks)[0] + sum(filter(None, by_hand.values()))


def grade(submission: NotebookNode, solution: NotebookNode, limits: Limits | None = None) -> Result:
    """Run the student's answers with the solution's tests. No test of the student's is trusted."""
    answers = student_cells(submission, solution)
    marks: list[Mark] = []
    steps: list[tuple[str, str]] = []
    troubles: list[str] = []
    first = min(
        k
        for k, cell in enumerate(solution.cells)
        if nb.is_answer(cell) or nb.is_test(cell) or nb.is_individual(cell)
    )
    with fresh_kernel(limits or Limits()) as kernel:
        for k, cell in enumerate(solution.cells):
            name, own = nb.grade_id(cell), answers.get(k, [])
            steps += [
                ("answer", c.source) for c in own if c.cell_type == "code" and c.source.strip()
            ]
            if nb.is_written(cell):
                text = "\n\n".join(c.source for c in own if c.cell_type != "code" or nb.marked(c))
                text = text.replace(nb.marker(cell), "").replace("YOUR ANSWER HERE", "").strip()
                heading = written_title(solution.cells, k)
                marks.append(Mark(name, heading, nb.points(cell), None, "", text))
            elif nb.is_answer(cell):
                if not own:
                    troubles.append("The answer cell of this question was not found.")
                elif all(c.cell_type != "code" for c in own):
                    troubles.append("The answer cell is no longer a code cell, so it was not run.")
            elif nb.is_test(cell):
                hint, mistake, lost = _question(kernel, steps, cell.source, troubles)
                # An earlier cell may have reused the name of an import or of a builtin.
                if hint and not lost and kernel.run("tidy") is None:
                    hint, mistake, _ = _question(kernel, steps, cell.source, troubles)
                code = "\n\n".join(source for role, source in steps if role == "answer")
                marks.append(
                    Mark(name, title(cell), nb.points(cell), not hint, hint, code, mistake)
                )
                steps, troubles = [], []
            elif cell.cell_type == "code" and k >= first:
                steps.append(("given", cell.source))
            elif cell.cell_type == "code" and (failure := kernel.run("setup", cell.source)):
                raise InputError(f"the sheet's own set-up cell {_sentence(failure)}")
        return Result("graded", marks, sorted(kernel.ids))


def _question(
    kernel: Kernel, steps: list[tuple[str, str]], test: str, troubles: list[str]
) -> tuple[str, str, bool]:
    """A hint, empty if the test passes; any known mistake; and whether the process was lost.

    The hint shows nothing of the test's hidden part.
    """
    troubles, lost = troubles.copy(), False
    for role, source in steps:
        failure = kernel.run(role, source)
        if failure and failure.name != "NotImplementedError":
            whose = "Your cell" if role == "answer" else "A cell given in the sheet"
            troubles.append(f"{whose} {_sentence(failure)}")
            lost |= failure.fatal
    if all(line.lstrip()[:1] in ("", "#") for line in test.splitlines()):  # on a student's sheet
        return " ".join([*troubles, "This question is checked only when it is graded."]), "", lost
    failure = kernel.run("test", test)
    if failure is None:
        return "", "", lost
    lost |= failure.fatal
    safe = failure.fatal or failure.name in (KnownMistake.__name__, Unanswered.__name__)
    if not safe and nb.visible(test) != test.rstrip():
        failure = kernel.run("test", nb.visible(test))
    if failure is None:
        hint = "Your answer passes the check on the sheet, but fails on other inputs."
        hint = hint if nb.visible(test) else "Your answer fails its check."
    elif failure.name == Unanswered.__name__:
        hint = "" if troubles else "Not answered."
    else:
        hint = failure.message if failure.name in _HINTS else f"The check {_sentence(failure)}"
    mistake = hint if failure and failure.name == KnownMistake.__name__ else ""
    return " ".join([*troubles, hint]).strip() or "The check failed.", mistake, lost


def _sentence(failure: Failure) -> str:
    if failure.fatal:
        return f"{failure.message}."
    if failure.name == "EOFError":
        return "called input(), and nobody is there to type."
    if failure.name == "SystemExit":
        return "called exit()."
    return f"raised {failure.name}: {failure.message}".rstrip(".: ") + "."
