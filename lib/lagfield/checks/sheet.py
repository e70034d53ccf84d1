"""What a sheet calls: `open_sheet` at its top, a check under each answer, `tally` at its end."""

import builtins
import inspect
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from lagfield.checks import agreement, bank, individual, lines, versions
from lagfield.checks import notebook as nb
from lagfield.checks.agreement import Answer
from lagfield.checks.answers.question import (
    BrokenCheck,
    Incomplete,
    Question,
    Unanswered,
    WrongAnswer,
)
from lagfield.checks.bank import Entry
from lagfield.checks.scoreboard import Scoreboard
from lagfield.checks.tally import BLANK_ID, tally_lines
from lagfield.checks.verdict import BLANK, CORRECT, DOUBTFUL, WRONG, Output, Verdict
from lagfield.core.validation import InputError

# While either is set, a wrong answer raises, since that is how a grader knows. Otherwise it is
# only reported, so that Run All goes on to the end of the sheet.
GRADING = "LAGFIELD_GRADING"
_NBGRADER = "NBGRADER_EXECUTION"
# The variable under which a notebook keeps its `_Sheet`, and under which a stored check is run.
_SHEET, _CAPTURE = "_lagfield_sheet", "_lagfield_capture"
_OTHER_INPUTS = "The grader will also try your answer on inputs that you have not seen."

_Body = Callable[[Question], None]


class _Sheet:
    """A running notebook: its questions, its imports and its verdicts."""

    watching: "_Sheet | None" = None

    def __init__(self, namespace: dict[str, Any], entries: list[Entry]) -> None:
        self.namespace, self.entries = namespace, entries
        self.board: Scoreboard = Scoreboard(namespace)
        self.imports: dict[str, Any] = {}
        if _Sheet.watching:
            _Sheet.watching.board.close()
        _Sheet.watching = namespace[_SHEET] = self

    @staticmethod
    def of(namespace: dict[str, Any]) -> "_Sheet":
        return namespace.get(_SHEET) or _Sheet(namespace, [])

    def check(self, entry: Entry, *, show: bool) -> None:
        """Run a stored check as the grader does: with the imports and builtins intact."""
        names = {k: v for k, v in self.namespace.items() if k not in vars(builtins)}
        bodies: list[_Body] = []
        names |= {**self.imports, "__name__": "__main__", _CAPTURE: bodies.append}
        exec(compile(entry.code, "<check>", "exec"), names)
        verdict = _judge(entry.title, bodies[0])
        if verdict.sign == CORRECT and entry.hidden_tests:
            verdict = verdict.noting(_OTHER_INPUTS)
        if verdict.sign != BLANK and individual.PRACTICE in individual.DRAWN_FOR:
            verdict = verdict.noting(BLANK_ID)
        answer = Answer(lines.ANSWER_NAME.findall(entry.code), entry.answer_cells)
        self.board.enter(entry.id, entry.title, verdict, answer, show=show)


def check(title: str) -> Callable[[_Body], None]:
    """Run the decorated function at once as the check of one question, and show the verdict.

    This is how a solution writes a check. Being a function, it leaves no variable behind.

    Chapter 0 has two to try.

    >>> sd = 9
    >>> @lf.check("Question 1")
    ... def _(q):
    ...     q.value("sd", 3.0, mistakes={"This is the variance.": 9.0})
    ✗ Question 1: sd: This is the variance.
    """

    def run(body: _Body) -> None:
        if capture := body.__globals__.get(_CAPTURE):
            return capture(body)
        verdict = _judge(title, body)
        if _is_grading():
            Output(verdict.lines(title), verdict.sign)
            return
        source = ""
        with suppress(OSError):
            source = inspect.getsource(body)
        answer = Answer(lines.ANSWER_NAME.findall(source), ())
        _Sheet.of(body.__globals__).board.enter(title, title, verdict, answer)

    return run


def open_sheet(name: str = "", *, checks: str = "") -> None:
    """Load the checks of a sheet, and start to follow which cell sets which variable.

    `name` is a sheet of the course, such as "06_autoregression". Any other sheet passes its own
    `checks`, as `lagfield build` packed them.
    """
    namespace = sys._getframe(1).f_globals
    entries = bank.load(name, checks, Path())
    sheet = namespace.get(_SHEET)
    if sheet is None or sheet.entries != entries:
        sheet = _Sheet(namespace, entries)
        # Only now, since by the next Run All the student's own imports are among them.
        importable = ModuleType | FunctionType | type
        sheet.imports = {
            key: value
            for key, value in namespace.items()
            if isinstance(value, importable) and getattr(value, "__module__", "") != "__main__"
        }


def check_answer(question: str, title: str = "") -> None:
    """Check the answer to the question with this id, and show the verdict under `title`."""
    sheet = _Sheet.of(sys._getframe(1).f_globals)
    entry = next((e for e in sheet.entries if e.id == question), None) or bank.find(
        question, Path()
    )
    if not entry.code:
        raise InputError(f"The question {question!r} is marked only when it is graded.")
    sheet.check(replace(entry, title=title or entry.title), show=True)


def tally() -> None:
    """Show how many points the sheet's answers earn. The tally then keeps itself up to date."""
    if _is_grading():
        return
    sheet = _Sheet.of(sys._getframe(1).f_globals)
    if not sheet.entries:
        raise InputError("lf.tally() counts the points of a sheet. Run the sheet's first cell.")
    entries, board = _as_handed_out(sheet.entries), sheet.board
    board.on_change = lambda: None
    for entry in entries:
        if entry.code and not board.is_current(entry.id):
            sheet.check(entry, show=False)

    def summary() -> tuple[list[str], str]:
        signs = {e.id: found.sign for e in entries if (found := board.verdict(e.id))}
        blank_id = not str(sheet.namespace.get("student_id", "")).strip()
        colour = CORRECT if set(signs.values()) == {CORRECT} else BLANK
        return tally_lines(entries, signs, blank_id), colour

    output = Output(*summary())
    board.on_change = lambda: output.rewrite(*summary())


def _as_handed_out(entries: list[Entry]) -> list[Entry]:
    """The library may be newer than the sheet, and know more questions, under other numbers."""
    saved = agreement.saved_notebook()
    had = versions.recorded_questions(saved) if saved else None
    if not saved or not had or not set(had) <= {entry.id for entry in entries}:
        return entries
    titles = nb.question_titles(saved)
    return [replace(e, title=titles.get(e.id, e.title)) for e in entries if e.id in had]


def _is_grading() -> bool:
    return bool(os.environ.get(GRADING) or os.environ.get(_NBGRADER))


def _judge(title: str, body: _Body) -> Verdict:
    question = Question(body.__globals__)
    if not _is_grading():
        individual.DRAWN_FOR.clear()
    try:
        body(question)
    except WrongAnswer as failure:
        if _is_grading():
            raise failure.with_traceback(None) from None
        return Verdict(
            BLANK if isinstance(failure, Unanswered | Incomplete) else WRONG, str(failure)
        )
    except InputError as error:  # such as a student id that is not text
        if _is_grading():
            raise
        return Verdict(DOUBTFUL, str(error))
    if not question.mistakes_listed:
        raise BrokenCheck(f"{title} must test an answer and list at least one usual mistake.")
    return Verdict(CORRECT, "correct.")
