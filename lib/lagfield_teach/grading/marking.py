"""Mark one notebook against a solution."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nbformat import NotebookNode

from lagfield.checks import lines, versions
from lagfield.checks import notebook as nb
from lagfield.checks.answers.question import Incomplete, KnownMistake, Unanswered, WrongAnswer
from lagfield.core.validation import InputError
from lagfield_teach.grading.kernel import Failure, Kernel, Limits, fresh_kernel
from lagfield_teach.grading.rebuild import student_cells
from lagfield_teach.sheets import building

_HINTS = {kind.__name__ for kind in (WrongAnswer, KnownMistake, Unanswered, Incomplete)}
_NO_ATTEMPT = {Unanswered.__name__, Incomplete.__name__}
EARLIER = "earlier version of the sheet"
_FOUND_BELOW = (
    "Part of this answer was found below its check. Keep it above, so that Run All works."
)
_Steps = list[tuple[str, str]]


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
    """The marks of one submission, or in `status` why it has none.

    `ids` are the student ids that it used, and `flags` says what deserves the instructor's look.
    """

    status: str
    marks: list[Mark] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Plain dicts and lists, to be stored."""
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Result":
        """The result that `to_json` stored."""
        marks = [Mark(**mark) for mark in stored["marks"]]
        return cls(stored["status"], marks, stored["ids"], stored.get("flags", []))


@dataclass(frozen=True)
class _Attempt:
    """One run of a question. `hint` is empty if it passed, and never shows a hidden test."""

    hint: str = ""
    mistake: str = ""
    process_lost: bool = False
    lacks_a_variable: bool = False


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
    """Run the student's answers with the solution's tests. No test of the student's is trusted.

    A sheet from before the solution gained questions is marked out of those that it had.
    """
    present = versions.present_questions(submission, solution)
    had = _questions_handed_out(submission, solution, present)
    is_earlier = len(had) < len(nb.question_cells(solution))
    with fresh_kernel(limits or Limits()) as kernel:
        marks = _run(submission, versions.cut_to(solution, had), kernel)
    if is_earlier:  # its questions may have had other numbers
        titles = nb.question_titles(submission)
        marks = [replace(mark, title=titles.get(mark.question, mark.title)) for mark in marks]
    flags = [EARLIER] * is_earlier
    if missing := [question for question in had if question not in present]:
        flags.append(f"no cell of {', '.join(missing)}")
    return Result("graded", marks, sorted(kernel.ids), flags)


def _questions_handed_out(
    submission: NotebookNode, solution: NotebookNode, present: list[str]
) -> list[str]:
    """Where the sheet gives no evidence that it lacked a question, it is taken to have had it."""
    everything = list(nb.question_cells(solution))
    if not present or present == everything:
        return everything
    recorded = versions.recorded_questions(submission)
    if recorded is not None and set(present) <= set(recorded):
        return [question for question in everything if question in recorded]
    is_of_format_1 = list(nb.own_record(submission)) == ["blank"]
    return (
        present
        if is_of_format_1 and building.has_all_its_cells(submission, solution)
        else everything
    )


def _run(submission: NotebookNode, solution: NotebookNode, kernel: Kernel) -> list[Mark]:
    answers = student_cells(submission, solution)
    marks: list[Mark] = []
    steps: _Steps = []
    troubles: list[str] = []
    unfinished: list[tuple[int, int, _Steps]] = []  # the mark's place, the test's, and the cells
    first = min(
        k
        for k, cell in enumerate(solution.cells)
        if nb.is_answer(cell) or nb.is_test(cell) or nb.is_individual(cell)
    )
    for k, cell in enumerate(solution.cells):
        name, own = nb.grade_id(cell), answers.get(k, [])
        steps += _code_steps(own)
        if nb.is_written(cell):
            text = "\n\n".join(c.source for c in own if c.cell_type != "code" or nb.marked(c))
            text = text.replace(nb.marker(cell), "").replace("YOUR ANSWER HERE", "").strip()
            heading = nb.question_title(solution.cells, k)
            marks.append(Mark(name, heading, nb.points(cell), None, "", text))
        elif nb.is_answer(cell):
            if not own:
                troubles.append("The answer cell of this question was not found.")
            elif all(c.cell_type != "code" for c in own):
                troubles.append("The answer cell is no longer a code cell, so it was not run.")
        elif nb.is_test(cell):
            tried = _question(kernel, steps, cell.source, troubles)
            # An earlier cell may have reused the name of an import or of a builtin.
            if tried.hint and not tried.process_lost and kernel.run("tidy") is None:
                tried = _question(kernel, steps, cell.source, troubles)
            if tried.lacks_a_variable and not tried.process_lost:
                unfinished.append((len(marks), k, steps))
            outcome = not tried.hint, tried.hint, _code(steps), tried.mistake
            marks.append(Mark(name, nb.check_title(cell), nb.points(cell), *outcome))
            steps, troubles = [], []
        elif cell.cell_type == "code" and k >= first:
            steps.append(("given", cell.source))
        elif cell.cell_type == "code" and (failure := kernel.run("setup", cell.source)):
            raise InputError(f"the sheet's own set-up cell {_sentence(failure)}")

    not_run = steps + _code_steps(answers[len(solution.cells)])
    for place, k, steps in unfinished:
        test, mark = solution.cells[k].source, marks[place]
        below = _code_steps([c for at in sorted(answers) if at > k for c in answers[at]])
        names = lines.ANSWER_NAME.findall(test)
        late = [step for step in below if any(_assigns(step[1], name) for name in names)]
        wanted = re.findall(r"NameError: name '(\w+)'", mark.hint)
        if late or any(re.search(rf"\b{name}\b", _code(below)) for name in wanted):
            while not_run:
                kernel.run(*not_run.pop(0))
            if not _question(kernel, steps + late, test, []).hint:
                marks[place] = replace(
                    mark, passed=True, hint=_FOUND_BELOW, answer=_code(steps + late)
                )
    return marks


def _code_steps(cells: list[NotebookNode]) -> _Steps:
    return [("answer", c.source) for c in cells if c.cell_type == "code" and c.source.strip()]


def _code(steps: _Steps) -> str:
    return "\n\n".join(source for role, source in steps if role == "answer")


def _assigns(source: str, name: str) -> bool:
    """Whether the code has `name = ...`, `a, name = ...` or `def name`."""
    return bool(re.search(rf"\bdef +{name}\b|(?<![\w.]){name}\b[\w ,)\]:]{{0,200}}=(?!=)", source))


def _question(kernel: Kernel, steps: _Steps, test: str, troubles: list[str]) -> _Attempt:
    troubles, lost = troubles.copy(), False
    for role, source in steps:
        failure = kernel.run(role, source)
        if failure and failure.name != "NotImplementedError":
            whose = "Your cell" if role == "answer" else "A cell given in the sheet"
            troubles.append(f"{whose} {_sentence(failure)}")
            lost |= failure.fatal
    if all(line.lstrip()[:1] in ("", "#") for line in test.splitlines()):  # on a student's sheet
        return _Attempt(" ".join([*troubles, "This question is checked only when it is graded."]))
    failure = kernel.run("test", test)
    if failure is None:
        return _Attempt()
    lost |= failure.fatal
    # A wrong answer gets no second try further down, or two guesses would be better than one.
    lacks_a_variable = failure.name in _NO_ATTEMPT or "raised NameError" in failure.message
    safe = failure.fatal or failure.name in (KnownMistake.__name__, *_NO_ATTEMPT)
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
    hint = " ".join([*troubles, hint]).strip() or "The check failed."
    return _Attempt(hint, mistake, lost, lacks_a_variable)


def _sentence(failure: Failure) -> str:
    if failure.fatal:
        return f"{failure.message}."
    if failure.name == "EOFError":
        return "called input(), and nobody is there to type."
    if failure.name == "SystemExit":
        return "called exit()."
    return f"raised {failure.name}: {failure.message}".rstrip(".: ") + "."
