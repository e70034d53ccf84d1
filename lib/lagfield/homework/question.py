"""The `q` of a check: it tests answers, and knows the usual mistakes by name."""

import copy
import cProfile
import dis
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType, SimpleNamespace
from typing import Any

import numpy as np

from lagfield.homework import formulas, individual
from lagfield.homework.compare import Tolerance

_LIBRARIES = ("lagfield.temporal", "lagfield.spatial", "lagfield._system", "statsmodels")


class WrongAnswer(AssertionError):
    """The answer fails its check. The message is the hint."""


class KnownMistake(WrongAnswer):
    """The answer is one that the question lists as a usual mistake. The message shows no input."""


class Unanswered(WrongAnswer):
    """The answer is still the placeholder."""


class Incomplete(WrongAnswer):
    """What is answered may be right, but a part of the question is still the placeholder."""


class BrokenCheck(Exception):
    """The fault is in the check, not in the answer."""


@dataclass(frozen=True)
class _Algorithm:
    name: str
    reference: Callable[..., Any]
    mistakes: Mapping[str, Callable[..., Any]]
    tolerance: Tolerance
    allow: frozenset[str]
    forbid: frozenset[str]


class Question:
    """The `q` that a check receives. Answers are looked up by name in the student's notebook."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        self._algorithm: _Algorithm | None = None
        self.mistakes_listed = 0
        self._answers_found = 0
        self._own_numbers = False

    def given(self, name: str) -> SimpleNamespace:
        """The student's numbers from the `lf.individual` function `name`, drawn afresh."""
        if name not in self._namespace:
            raise Unanswered(f"not answered yet. Run the cell that defines {name}.")
        self._own_numbers = individual.student_id(self._namespace) != individual.PRACTICE
        fresh, shown = individual.draw(name, self._namespace), self._namespace[name]
        if isinstance(shown, SimpleNamespace) and shown._id != fresh._id:
            raise WrongAnswer(f"Your id has changed: run the cell that defines {name} again.")
        return fresh

    def value(
        self,
        name: str,
        expected: Any,
        *,
        mistakes: Mapping[str, Any] | None = None,
        hint: str = "",
        rtol: float = 1e-3,
        atol: float = 1e-9,
    ) -> None:
        """The variable `name` must equal `expected`; the default accepts four significant digits.

        `mistakes` maps the sentence that names a mistake to the value it leads to. `hint` is for
        any other wrong answer. The expected value is never shown.
        """
        tolerance, mistakes = Tolerance(rtol, atol), mistakes or {}
        self._list(mistakes, lambda wrong: tolerance.same(wrong, expected))
        got = self._answer(name)
        if tolerance.same(got, expected):
            return
        for sentence, wrong in mistakes.items():
            if tolerance.same(got, wrong):
                raise KnownMistake(f"{name}: {sentence}")
        fault = tolerance.describe(got, expected) or "is not the expected value"
        raise WrongAnswer(f"{name} {fault}. {hint}".strip())

    def formula(
        self,
        name: str,
        expected: Any,
        *,
        mistakes: Mapping[str, Any] | None = None,
        hint: str = "",
        start: int = 0,
    ) -> None:
        """The variable `name`, a text or a SymPy expression, must be the function `expected`.

        Any equivalent form passes. The symbol n takes whole values from `start` on, and any other
        symbol takes values between 0 and 1.
        """
        mistakes = mistakes or {}
        self._list(mistakes, lambda wrong: not formulas.fault(wrong, expected, start))
        got = self._answer(name)
        if fault := formulas.fault(got, expected, start):
            for sentence, wrong in mistakes.items():
                if not formulas.fault(got, wrong, start):
                    raise KnownMistake(f"{name}: {sentence}")
            raise WrongAnswer(f"{name} {fault}. {hint}".strip())

    def function(
        self,
        name: str,
        reference: Callable[..., Any],
        cases: Sequence[tuple[Any, ...]],
        *,
        mistakes: Mapping[str, Callable[..., Any]] | None = None,
        hint: str = "",
        allow: Iterable[str] = (),
        forbid: Iterable[str] = (),
        rtol: float = 1e-6,
        atol: float = 1e-9,
    ) -> None:
        """The function `name` must agree with `reference` on each tuple of arguments in `cases`.

        `mistakes` maps a sentence to a function that makes that mistake. The answer may not call
        lagfield's methods or statsmodels, except the functions and classes named in `allow`, nor
        any other library's function named in `forbid`.
        """
        tolerance, mistakes = Tolerance(rtol, atol), mistakes or {}
        expected = _results(reference, cases)
        self._list(mistakes, lambda wrong: _behaves(wrong, cases, expected, tolerance))
        self._algorithm = _Algorithm(
            name, reference, mistakes, tolerance, frozenset(allow), frozenset(forbid)
        )
        self._try(self._algorithm, cases, expected, hint)

    def judge(
        self,
        name: str,
        fault: Callable[[Any], str | None],
        *,
        mistakes: Sequence[Any],
        hint: str = "",
    ) -> None:
        """The variable `name` may be any answer in which `fault` finds nothing wrong.

        `fault(answer)` returns None, or a sentence that says what is wrong. If it raises an error,
        the answer is taken to have the wrong form. `mistakes` lists answers that it must refuse.
        """
        examples = {f"example {k} for {name}.": wrong for k, wrong in enumerate(mistakes, 1)}
        self._list(examples, lambda wrong: _judged(name, fault, wrong) is None)
        if sentence := _judged(name, fault, self._answer(name)):
            raise WrongAnswer(f"{sentence} {hint}".strip())

    def more_cases(self, cases: Sequence[tuple[Any, ...]]) -> None:
        """Try the last `function` on other arguments, as hidden tests do."""
        if self._algorithm is None:
            raise BrokenCheck("more_cases must come after function.")
        self._try(self._algorithm, cases, _results(self._algorithm.reference, cases), "")

    def _list(self, mistakes: Mapping[str, Any], passes: Callable[[Any], bool]) -> None:
        for sentence, wrong in mistakes.items():
            # With one student's numbers a mistake may be harmless, which is no fault of theirs.
            if not self._own_numbers and passes(wrong):
                raise BrokenCheck(f"This listed mistake would pass: {sentence}")
        self.mistakes_listed += len(mistakes)

    def _answer(self, name: str) -> Any:
        got = self._namespace.get(name, ...)
        if got is ... or is_stub(got):
            if self._answers_found:
                raise Incomplete(f"right so far, but {name} is still to do.")
            missing = f" Run the cell that defines {name}." * (name not in self._namespace)
            raise Unanswered(f"not answered yet.{missing}")
        self._answers_found += 1
        return got

    def _try(
        self, task: _Algorithm, cases: Sequence[tuple[Any, ...]], expected: list[Any], hint: str
    ) -> None:
        answer, tolerance = self._answer(task.name), task.tolerance
        if not callable(answer):
            raise WrongAnswer(f"{task.name} should be a function; has the name been reused?")
        results = [_attempt(answer, case, task) for case in cases]
        for case, got, want in zip(cases, results, expected, strict=True):
            if not isinstance(got, Exception) and tolerance.same(got, want):
                continue
            call = f"{task.name}({', '.join(map(_brief, case))})"
            if isinstance(got, NotImplementedError):
                raise Unanswered("not answered yet.")
            if isinstance(got, Exception):
                raise WrongAnswer(f"{call} raised {type(got).__name__}: {got}{_line(got, answer)}")
            if all(result is None for result in results):
                raise WrongAnswer(f"{call} gives None. Is a return statement missing?")
            for sentence, wrong in task.mistakes.items():
                if _behaves(wrong, cases, results, tolerance):
                    raise KnownMistake(f"{task.name}: {sentence}")
            fault = tolerance.describe(got, want)
            said = f" The result {fault}." if fault else ""
            if fault and fault.startswith("should be"):
                raise WrongAnswer(f"The result of {call} {fault}. {hint}".strip())
            raise WrongAnswer(
                f"{call} gives {_brief(got)}; it should give {_brief(want)}.{said} {hint}".strip()
            )


def is_stub(answer: Any) -> bool:
    """Whether `answer` is a function whose body does nothing."""
    if not hasattr(answer, "__code__"):
        return False
    steps = [s for s in dis.get_instructions(answer) if s.opname not in ("RESUME", "NOP")]
    return all(s.opname in ("LOAD_CONST", "RETURN_CONST", "RETURN_VALUE") for s in steps) and all(
        s.argval is None for s in steps
    )


def _judged(name: str, fault: Callable[[Any], str | None], answer: Any) -> str | None:
    """The message for an answer in which `fault` finds something wrong, or which it cannot read."""
    try:
        sentence = fault(answer)
    except (WrongAnswer, BrokenCheck):
        raise
    except Exception:
        return f"{name} does not have the form that the question asks for."
    if sentence is not None and not (isinstance(sentence, str) and sentence):
        raise BrokenCheck(f"The judge of {name} must return None or a sentence.")
    return sentence and f"{name}: {sentence}"


def _results(function: Callable[..., Any], cases: Sequence[tuple[Any, ...]]) -> list[Any]:
    if not cases or not all(isinstance(case, tuple) for case in cases):
        raise BrokenCheck("cases must be a non-empty list of tuples of arguments.")
    return [function(*copy.deepcopy(case)) for case in cases]


def _behaves(
    wrong: Callable[..., Any],
    cases: Sequence[tuple[Any, ...]],
    results: list[Any],
    tolerance: Tolerance,
) -> bool:
    """Whether a mistaken function gives `results`. Where it fails, anything counts as alike."""
    compared = 0
    for case, result in zip(cases, results, strict=True):
        try:
            with np.errstate(all="ignore"):
                value = wrong(*copy.deepcopy(case))
        except Exception:
            continue
        if isinstance(result, Exception) or not tolerance.same(result, value):
            return False
        compared += 1
    if not compared:
        raise BrokenCheck("A listed mistake raises an error on every case.")
    return True


def _attempt(answer: Callable[..., Any], case: tuple[Any, ...], task: _Algorithm) -> Any:
    """The answer's result on a copy of the arguments, or the error it raised."""
    arguments = copy.deepcopy(case)
    with _borrowing(task, getattr(answer, "__globals__", {})) as borrowed:
        try:
            result = answer(*arguments)
        except Exception as error:
            result = error
    if borrowed:
        raise KnownMistake(
            f"{task.name} calls {borrowed[0]}, which does the work for you. "
            "This question asks you to write that step yourself."
        )
    return result


@contextmanager
def _borrowing(task: _Algorithm, own: dict[str, Any]) -> Iterator[list[str]]:
    """Record calls that are not allowed. Watching calls, not the source, sees through aliases."""
    borrowed: list[str] = []

    def in_library(frame: FrameType | None) -> bool:
        return frame is not None and str(frame.f_globals.get("__name__")).startswith(_LIBRARIES)

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event != "call":
            return
        name = frame.f_code.co_qualname.split(".")[0]
        if in_library(frame):
            public = not name.startswith(("_", "<")) and name not in ("Correlogram", *task.allow)
        else:
            public = name in task.forbid and frame.f_globals.get("__name__") != "__main__"
            public = public and frame.f_globals is not own
        if public and not any(in_library(f) for f, _ in traceback.walk_stack(frame.f_back)):
            borrowed.append(name)

    previous = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield borrowed
    finally:
        if isinstance(previous, cProfile.Profile):  # not a function, so it has to restore itself
            sys.setprofile(None)
            previous.enable()
        else:
            sys.setprofile(previous)


def _line(error: Exception, answer: Callable[..., Any]) -> str:
    """The last line of the student's own code that ran."""
    own = getattr(getattr(answer, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == own]
    return f" (in the line: {lines[-1]})" if lines and lines[-1] else ""


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_brief, value))})"
    if isinstance(value, float | np.floating):
        return f"{value:.7g}"
    if isinstance(value, np.generic):
        return str(value)
    if hasattr(value, "__array__") or isinstance(value, list):
        array = np.asarray(value, dtype=object)
        if array.ndim == 0:
            return _brief(array.item())
        shown = ", ".join(map(_brief, array[:8]))
        return f"[{shown}{f', ... {len(array)} in all' * (len(array) > 8)}]"
    return repr(value)[:200]
