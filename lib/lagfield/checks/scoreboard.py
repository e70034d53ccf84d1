"""The verdicts of a running notebook. A tick is taken back as soon as its answer changes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from lagfield.checks import agreement, individual
from lagfield.checks.agreement import Answer
from lagfield.checks.history import History, Run
from lagfield.checks.verdict import BLANK, CORRECT, DOUBTFUL, Output, Verdict, shell, source_digest

_CHANGED = Verdict(DOUBTFUL, "Something that this answer uses has changed. Run the check again.")


@dataclass
class _Checked:
    title: str
    verdict: Verdict
    answer: Answer
    setters: dict[str, Run]
    student: Any
    """The id that its individual numbers were drawn for; None if it has none."""
    output: Output | None


class Scoreboard:
    """`on_change` is called when a verdict is given or taken back."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace, running = namespace, shell()
        watched = running is not None and running.user_ns is namespace
        self._history = History(running, agreement.saved_at, self._review) if watched else None
        self._checked: dict[str, _Checked] = {}
        self.on_change: Callable[[], None] = lambda: None

    def close(self) -> None:
        """Stop watching the notebook."""
        if self._history:
            self._history.close()

    def verdict(self, question: str) -> Verdict | None:
        """The last verdict on a question."""
        return self._checked[question].verdict if question in self._checked else None

    def is_current(self, question: str) -> bool:
        """Whether checking the question again would be of no use."""
        checked = self._checked.get(question)
        if checked is None or self._history is None:
            return False
        if checked.verdict.sign == BLANK:
            return checked.setters == checked.answer.setters(self._history)
        return checked.verdict.sign == CORRECT

    def enter(
        self, question: str, title: str, verdict: Verdict, answer: Answer, *, show: bool = True
    ) -> None:
        """Take the verdict on the present values of the answer's variables."""
        setters, sources = {}, {}
        if history := self._history:
            verdict = agreement.reconcile(verdict, answer, history)
            setters = answer.setters(history)
            for run in answer.own_runs(history):
                cell = run.cell if run.cell in answer.cell_ids else run.answer_id
                sources[cell] = source_digest(run.source)
        output = self._checked[question].output if question in self._checked else None
        if show:
            output = Output(verdict.lines(title), verdict.sign, sources)
        elif output:
            output.rewrite(verdict.lines(title), verdict.sign, sources)
        student = self._student() if individual.DRAWN_FOR else None
        self._checked[question] = _Checked(title, verdict, answer, setters, student, output)
        self.on_change()

    def _student(self) -> str:
        return repr(self._namespace.get("student_id"))

    def _review(self) -> None:
        for question, checked in self._checked.items():
            if checked.verdict.sign == CORRECT and not self._still_holds(checked):
                self._checked[question] = replace(checked, verdict=_CHANGED)
                if checked.output:
                    checked.output.rewrite(_CHANGED.lines(checked.title), DOUBTFUL)
                self.on_change()

    def _still_holds(self, checked: _Checked) -> bool:
        assert self._history is not None
        if checked.student not in (None, self._student()):
            return False
        history, setters = self._history, checked.setters
        if any(history.why_stale(*each) for each in setters.items()):
            return False
        if agreement.edited_since(setters, history):
            return False
        return not any(map(history.ran_again_on_other_values, setters.values()))
