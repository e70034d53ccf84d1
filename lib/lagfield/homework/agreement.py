"""Make a verdict say what the grader will say, or else why the two may differ."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from lagfield._validate import InputError
from lagfield.homework import notebook as nb
from lagfield.homework.history import History, Run
from lagfield.homework.verdict import BLANK, CORRECT, DOUBTFUL, WRONG, Verdict

if TYPE_CHECKING:
    from nbformat import NotebookNode

_MEND = "The grader starts afresh, so mend that and run your answer again."


@dataclass(frozen=True)
class Answer:
    """The variables that a check reads, and the ids of the cells meant for them, if known."""

    names: list[str]
    cell_ids: Collection[str]

    def own_runs(self, history: History) -> list[Run]:
        """The last run of each answer cell of this question."""
        marked = [run for run in history.latest.values() if run.answer_id]
        if self.cell_ids:
            return [run for run in marked if run.answer_id in self.cell_ids]
        return [run for run in marked if set(re.findall(r"\w+", run.source)) & set(self.names)]

    def setters(self, history: History) -> dict[str, Run]:
        """The run that gave each variable its value."""
        return {name: history.setter[name] for name in self.names if name in history.setter}


def reconcile(verdict: Verdict, answer: Answer, history: History) -> Verdict:
    """The verdict on the variables' present values, corrected for how they came to have them."""
    setters, own = answer.setters(history), answer.own_runs(history)
    for name, run in setters.items():
        if reason := history.why_stale(name, run):
            return Verdict(WRONG, f"{reason} {_MEND}")
    stopped = next((run.error for run in own if run.error), "")
    if verdict.sign == BLANK and stopped:
        return Verdict(WRONG, f"Your answer's cell stopped with {stopped}. Mend that first.")
    if any(map(_is_edited_since, own)):
        return Verdict(DOUBTFUL, "You have changed your answer since you ran it. Run it again.")
    if own or answer.cell_ids:
        for name, run in setters.items():
            if (placed := _by_place(verdict, name, run, own, history)) != verdict:
                return placed
    shared = next(filter(None, (history.set_twice(*each) for each in setters.items())), "")
    if shared and verdict.sign == CORRECT and own:
        note = (
            f"Your answer uses {shared}, which several cells set. The grader takes the last one "
            f"above your answer, so it is safer to set {shared} in the answer cell."
        )
        return replace(verdict, notes=(*verdict.notes, note))
    return verdict


def _by_place(verdict: Verdict, name: str, run: Run, own: list[Run], history: History) -> Verdict:
    """The kernel is not told the order of the cells, so two that set one answer leave a doubt."""

    def noting(note: str) -> Verdict:
        return replace(verdict, notes=(*verdict.notes, note))

    others = [each for each in history.latest.values() if each is not run]
    rivals = [each for each in others if name in each.sets - each.blanks]
    added_rival = any(not each.answer_id for each in rivals)
    two_cells = (
        "The grader takes the last one above the check. Keep only the one in the answer cell."
    )
    if name in run.blanks:
        erased = f"You set {name} in another cell. Move that line to the answer cell, to check it."
        return noting(erased) if added_rival else verdict
    if any(each in own for each in rivals) or (run not in own and not own):
        if verdict.sign != CORRECT:
            return noting(f"This is the value that another cell gave {name}. {two_cells}")
        return Verdict(DOUBTFUL, f"{name} is right, but it was set in another cell. {two_cells}")
    if verdict.sign != CORRECT:
        return verdict
    if run not in own:
        return noting(f"{name} is set outside its answer cell. Move it there, for Run All's sake.")
    return noting(f"Another cell also sets {name}. {two_cells}") if added_rival else verdict


def saved_at() -> int:
    """When the running notebook was last saved; 0 if its file is not known."""
    with suppress(OSError):
        return _own_file().stat().st_mtime_ns
    return 0


def saved_notebook() -> NotebookNode | None:
    """The running notebook as it was last saved."""
    with suppress(InputError):
        return nb.read(_own_file())
    return None


def _own_file() -> Path:
    """Jupyter's server names the notebook, and starts its kernel in the notebook's folder."""
    return Path(Path(os.environ.get("JPY_SESSION_NAME") or "unknown").name)


def _is_edited_since(run: Run) -> bool:
    """Whether the notebook has been saved, since this run, with other text in the cell."""
    saved = saved_notebook() if saved_at() != run.saved_at else None
    cells = [cell for cell in saved.cells if cell.get("id") == run.cell] if saved else []
    return any(cell.source.strip() != run.source.strip() for cell in cells)
