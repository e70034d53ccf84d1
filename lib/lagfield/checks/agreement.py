"""Make a verdict say what the grader will say, or else why the two may differ."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from lagfield.checks import notebook as nb
from lagfield.checks.history import History, Run
from lagfield.checks.verdict import BLANK, CORRECT, DOUBTFUL, WRONG, Verdict
from lagfield.core.validation import InputError

if TYPE_CHECKING:
    from nbformat import NotebookNode

_MEND = "The grader starts afresh, so mend any fault, then run the cells again from the top."


@dataclass(frozen=True)
class Answer:
    """The variables that a check reads, and the ids of the cells meant for them, if known."""

    names: list[str]
    cell_ids: Collection[str]

    def own_runs(self, history: History) -> list[Run]:
        """The last run of each answer cell of this question."""
        runs = history.latest.values()
        if self.cell_ids:
            return [run for run in runs if {run.answer_id, run.cell} & {*self.cell_ids}]
        marked = [run for run in runs if run.answer_id]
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
    # A sheet of format 1 is followed only from its first check, so a setter may be unknown.
    if stopped and (verdict.sign == BLANK or not setters):
        return Verdict(WRONG, f"Your answer's cell stopped with {stopped}. Mend that first.")
    if any(map(_is_edited_since, own)):
        return Verdict(DOUBTFUL, "You have changed your answer since you ran it. Run it again.")
    if variable := edited_since(setters, history):
        advice = "Run the cells again from the top."
        return Verdict(DOUBTFUL, f"You have changed the cell that sets {variable}. {advice}")
    if own or answer.cell_ids:
        for name, run in setters.items():
            if (placed := _by_place(verdict, name, run, own, history)) != verdict:
                return placed
    shared = next(filter(None, (history.set_twice(*each) for each in setters.items())), "")
    if shared and verdict.sign != BLANK and own:
        note = (
            f"Your answer uses {shared}, which several cells set. The grader takes the last one "
            f"above your answer, so it is safer to set {shared} in the answer cell."
        )
        return verdict.noting(note)
    if verdict.sign == CORRECT and (below := _set_below(setters, history)):
        note = f"Your answer uses {below} from a cell below it. Move that cell above your answer."
        return verdict.noting(f"{note} The grader may not find it otherwise.")
    return verdict


def _set_below(setters: dict[str, Run], history: History) -> str:
    """A variable that a cell took from a later one, as the notebook was last saved; or nothing."""
    needed = [run for each in setters.items() for _, run in history.needed_for(*each)]
    uses = [(name, run.cell, setter.cell) for run in needed for name, setter in run.uses.items()]
    saved = saved_notebook() if uses else None
    place = {cell.get("id"): k for k, cell in enumerate(saved.cells)} if saved else {}
    for name, user, setter in uses:
        if user in place and place.get(setter, 0) > place[user] and not history.is_import(name):
            return name
    return ""


def edited_since(setters: dict[str, Run], history: History) -> str:
    """A variable behind these whose cell was edited and saved after it ran; or nothing."""
    needed = (pair for each in setters.items() for pair in history.needed_for(*each))
    return next((name for name, run in needed if _is_edited_since(run)), "")


def _by_place(verdict: Verdict, name: str, run: Run, own: list[Run], history: History) -> Verdict:
    """The kernel is not told the order of the cells, so two that set one answer leave a doubt."""
    others = [each for each in history.latest.values() if each is not run]
    rivals = [each for each in others if name in each.sets - each.blanks]
    added_rival = any(not each.answer_id and each not in own for each in rivals)
    two_cells = (
        "The grader takes the last one above the check. Keep only the one in the answer cell."
    )
    if name in run.blanks:
        erased = f"You set {name} in another cell. Move that line to the answer cell, to check it."
        return verdict.noting(erased) if added_rival else verdict
    if any(each in own for each in rivals) or (run not in own and not own):
        if verdict.sign != CORRECT:
            return verdict.noting(f"This is the value that another cell gave {name}. {two_cells}")
        doubt = f"{name} is right, but it was set in another cell. {two_cells}"
        unseen = "Then run the answer cell. It is known by its first line, # answer: ..."
        return Verdict(DOUBTFUL, doubt, () if own else (unseen,))
    if verdict.sign != CORRECT:
        return verdict
    if run not in own:
        return verdict.noting(
            f"{name} is set outside its answer cell. Move it there, for Run All's sake."
        )
    return verdict.noting(f"Another cell also sets {name}. {two_cells}") if added_rival else verdict


def saved_at() -> int:
    """When the running notebook was last saved; 0 if its file is not known."""
    with suppress(OSError):
        return _own_file().stat().st_mtime_ns
    return 0


def saved_notebook() -> NotebookNode | None:
    """The running notebook as it was last saved."""
    return _read_once(_own_file(), saved_at())


@lru_cache(maxsize=1)
def _read_once(path: Path, _saved_at: int) -> NotebookNode | None:
    with suppress(InputError):
        return nb.read(path)
    return None


def _own_file() -> Path:
    """Jupyter's server names the notebook, and starts its kernel in the notebook's folder."""
    return Path(Path(os.environ.get("JPY_SESSION_NAME") or "unknown").name)


def _is_edited_since(run: Run) -> bool:
    """Whether the notebook has been saved, since this run, with other text in the cell."""
    saved = saved_notebook() if saved_at() != run.saved_at else None
    cells = [cell for cell in saved.cells if cell.get("id") == run.cell] if saved else []
    return any(cell.source.strip() != run.source.strip() for cell in cells)
