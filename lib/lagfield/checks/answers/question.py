"""The `q` of a check: it tests answers, and knows the usual mistakes by name."""

import copy
import dis
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np

from lagfield.checks import individual
from lagfield.checks.answers import borrowing, forms, wording
from lagfield.checks.answers.compare import Tolerance
from lagfield.checks.lines import TEST_METHODS

_EXACT = Tolerance(rtol=1e-8, atol=0)


class WrongAnswer(AssertionError):
    """The answer fails its check. The message is the hint."""


class KnownMistake(WrongAnswer):
    """The answer is one that the question lists as a usual mistake. The message shows no input."""


class Unanswered(WrongAnswer):
    """Every part of the question is still the placeholder."""


class Incomplete(WrongAnswer):
    """Some part is answered, but the first that is not yet right is still the placeholder."""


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
        self._names_read: list[str] = []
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
        near_misses: Mapping[str, Any] | None = None,
        hint: str = "",
        rtol: float = 1e-3,
        atol: float = 1e-9,
    ) -> None:
        """The variable `name` must equal `expected`; the default accepts four significant digits.

        `mistakes` maps the sentence that names a mistake to the value it leads to. `hint` is for
        any other wrong answer. The expected value is never shown. `near_misses` are mistakes that
        may fall within the tolerance: an answer is refused as one only if it has eight of its
        digits, so that a right answer passes however it was rounded.
        """
        tolerance, mistakes = Tolerance(rtol, atol), mistakes or {}
        near_misses = near_misses or {}
        self._list(mistakes, lambda wrong: tolerance.same(wrong, expected))
        self._list(near_misses, lambda wrong: _EXACT.same(wrong, expected))
        got = self._answer(name)
        if not _EXACT.rounded(got, expected):
            _name_mistake(name, near_misses, lambda wrong: _EXACT.same(got, wrong))
        if tolerance.same(got, expected):
            return
        _name_mistake(name, mistakes, lambda wrong: _EXACT.same(got, wrong))
        if tolerance.rounded(got, expected):
            digits = "at least four significant" if rtol >= 5e-4 else "more"
            raise WrongAnswer(f"{name} is rounded too much. Give {digits} digits.")
        _name_mistake(name, mistakes, lambda wrong: tolerance.same(got, wrong))
        if tolerance.close(got, expected):
            raise WrongAnswer(
                f"{name} is close. Keep more digits in every step, or look for a small slip."
            )
        _name_mistake(name, mistakes, lambda wrong: tolerance.rounded(got, wrong))
        raise WrongAnswer(f"{tolerance.describe(name, got, expected)} {hint}".strip())

    def formula(
        self,
        name: str,
        expected: Any,
        *,
        mistakes: Mapping[str, Any] | None = None,
        hint: str = "",
        start: int = 0,
        whole: str | Iterable[str] = (),
    ) -> None:
        """The variable `name`, a text or a SymPy expression, must be the function `expected`.

        Any equivalent form passes, and `expected` may be a list of formulas. The symbol n, and any
        named in `whole`, take whole values from `start` on. Others take values between 0 and 1.
        """
        from lagfield.checks.answers.formulas import Target

        target = Target(expected, start, whole.split() if isinstance(whole, str) else whole)
        mistakes = mistakes or {}
        self._list(mistakes, target.same)
        got = self._answer(name)
        if target.same(got):
            return
        _name_mistake(name, mistakes, lambda wrong: target.same(got, wrong))
        if target.rounded(got):
            raise WrongAnswer(f"{name} is close. Write exact numbers, such as 1/3 or sqrt(2).")
        raise WrongAnswer(f"{target.describe(name, got)} {hint}".strip())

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
        if _is_placeholder(got):
            raise self._still_to_do(name)
        self._names_read.append(name)
        try:
            return forms.settled(got)
        except Exception as error:  # a generator runs the student's code only now
            raise WrongAnswer(f"{name} {_raised(error)}") from None

    def _still_to_do(self, name: str) -> WrongAnswer:
        """The verdict on a question whose part `name` is the first without an answer."""
        advice = "" if name in self._namespace else f" Run the cell that defines {name}."
        right = [part for part in dict.fromkeys(self._names_read) if part != name]
        if right:
            done = f"{wording.together(right)} {'is' if len(right) == 1 else 'are'} right"
            return Incomplete(f"{done}; {name} is still to do.{advice}")
        later = [
            part
            for part in self._parts()
            if part != name and not _is_placeholder(self._namespace.get(part, ...))
        ]
        if later:
            waiting = f"Your {wording.together(later)} will be checked after it."
            return Incomplete(f"{name} is still to do. {waiting}{advice}")
        return Unanswered(f"not answered yet.{advice}")

    def _parts(self) -> list[str]:
        """The names of all the answers that the running check reads, those to come included."""
        names: list[str] = []
        for frame, _ in traceback.walk_stack(sys._getframe()):
            is_check = frame.f_code.co_name != "<module>" and frame.f_globals is not globals()
            if is_check and any(value is self for value in frame.f_locals.values()):
                names += _answer_names(frame.f_code)
        return list(dict.fromkeys(names))

    def _try(
        self, task: _Algorithm, cases: Sequence[tuple[Any, ...]], expected: list[Any], hint: str
    ) -> None:
        answer, tolerance = self._answer(task.name), task.tolerance
        if not callable(answer):
            raise WrongAnswer(f"{task.name} should be a function. Has the name been reused?")
        results = [_attempt(answer, case, task) for case in cases]
        for case, got, want in zip(cases, results, expected, strict=True):
            if not isinstance(got, Exception) and tolerance.same(got, want):
                continue
            call = wording.call(task.name, case)
            if isinstance(got, NotImplementedError):
                raise self._still_to_do(task.name)
            if isinstance(got, Exception):
                raise WrongAnswer(f"{call} {_raised(got)}{_line(got, answer)}")
            if all(result is None for result in results):
                raise WrongAnswer(f"{call} gives None. Is a return statement missing?")
            _name_mistake(
                task.name, task.mistakes, lambda wrong: _behaves(wrong, cases, results, tolerance)
            )
            pairs = zip(results, expected, strict=True)
            if all(tolerance.same(*pair) or tolerance.rounded(*pair) for pair in pairs):
                hint = "Do not round the result."
            raise WrongAnswer(f"{_wrong_result(call, got, want, tolerance)} {hint}".strip())


def is_stub(answer: Any) -> bool:
    """Whether `answer` is a function whose body does nothing."""
    if not hasattr(answer, "__code__"):
        return False
    steps = [s for s in dis.get_instructions(answer) if s.opname not in ("RESUME", "NOP")]
    return all(s.opname in ("LOAD_CONST", "RETURN_CONST", "RETURN_VALUE") for s in steps) and all(
        s.argval is None for s in steps
    )


def _is_placeholder(answer: Any) -> bool:
    only_raises = getattr(getattr(answer, "__code__", None), "co_names", ()) == (
        "NotImplementedError",
    ) and not any("RETURN" in step.opname for step in dis.get_instructions(answer))
    return answer is ... or is_stub(answer) or only_raises


def _answer_names(code: CodeType) -> Iterator[str]:
    """The literal first arguments of q.value and its kin. A check's source may not be at hand."""
    steps = [s for s in dis.get_instructions(code) if s.opname not in ("EXTENDED_ARG", "PUSH_NULL")]
    for method, argument in zip(steps, steps[1:], strict=False):
        is_method = method.opname in ("LOAD_ATTR", "LOAD_METHOD") and method.argval in TEST_METHODS
        if is_method and argument.opname == "LOAD_CONST" and isinstance(argument.argval, str):
            yield argument.argval


def _name_mistake(name: str, mistakes: Mapping[str, Any], made: Callable[[Any], bool]) -> None:
    for sentence, wrong in mistakes.items():
        if made(wrong):
            raise KnownMistake(f"{name}: {sentence}")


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
    return sentence and f"{name}: {wording.cut(sentence, 400)}"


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
    with borrowing.watching(
        task.allow, task.forbid, getattr(answer, "__globals__", {})
    ) as borrowed:
        try:
            result = forms.settled(answer(*arguments))
        except Exception as error:
            result = error
    if borrowed:
        raise KnownMistake(
            f"{task.name} calls {borrowed[0]}, which does the work for you. "
            "This question asks you to write that step yourself."
        )
    return result


def _wrong_result(call: str, got: Any, want: Any, tolerance: Tolerance) -> str:
    """Both results if they are short, and otherwise the first place where they differ."""
    if sentence := tolerance.wrong_form(f"the result of {call}", got, want):
        return sentence
    given, right = wording.in_full(got), wording.in_full(want)
    if len(given) + len(right) <= 100:
        return f"{call} gives {given}; it should give {right}."
    place, got, want = tolerance.first_difference(call, got, want)
    return f"{place} is {wording.brief(got, 40)}; it should be {wording.brief(want, 40)}."


def _raised(error: Exception) -> str:
    return f"raised {type(error).__name__}: {wording.cut(str(error), 140)}"


def _line(error: Exception, answer: Callable[..., Any]) -> str:
    """The last line of the student's own code that ran."""
    own = getattr(getattr(answer, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == own]
    return f" (in the line: {wording.cut(lines[-1], 80)})" if lines and lines[-1] else ""
