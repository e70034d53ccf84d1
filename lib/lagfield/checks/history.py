"""Remember which cell set each variable, so that a check can tell a stale answer from a real one.

A running notebook keeps every variable that was ever set. The grader starts afresh, and runs only
the cells as they now stand. The two differ when a cell was edited, deleted or stopped by an error.
"""

import ast
import dis
import re
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

from lagfield.checks.answers.question import is_stub
from lagfield.checks.lines import ANSWER_MARKER


@dataclass(eq=False)
class Run:
    """One execution of one cell."""

    cell: str
    source: str
    answer_id: str
    """The id in the cell's comment `# answer: ...`, if it has, or ever had, one."""
    error: str
    saved_at: int
    """When the notebook's file had last been saved."""
    sets: set[str] = field(default_factory=set)
    blanks: set[str] = field(default_factory=set)
    """Those of `sets` that it left as placeholders."""
    uses: dict[str, "Run"] = field(default_factory=dict)
    """For each variable that the cell read, the run that had set it."""
    functions_use: set[str] = field(default_factory=set)
    """The variables that its functions look up whenever they are called."""


class History:
    """The runs of one IPython session. `after_run` is called whenever a cell has ended."""

    def __init__(
        self, shell: Any, saved_at: Callable[[], int], after_run: Callable[[], None]
    ) -> None:
        self._shell, self._saved_at, self._after_run = shell, saved_at, after_run
        self._at_start, self._before = dict(shell.user_ns), dict(shell.user_ns)
        self._depth = 0  # a magic such as %%capture runs a cell within a cell
        self.latest: dict[str, Run] = {}
        """The last run of each cell that has not been deleted."""
        self.setter: dict[str, Run] = {}
        """The run that gave each variable its present value."""
        shell.events.register("pre_run_cell", self._cell_starts)
        shell.events.register("post_run_cell", self._cell_ends)

    def close(self) -> None:
        """Stop watching."""
        self._shell.events.unregister("pre_run_cell", self._cell_starts)
        self._shell.events.unregister("post_run_cell", self._cell_ends)

    def why_stale(self, name: str, run: Run) -> str:
        """Why a fresh start might not give `name` the value that `run` gave it; or nothing."""
        for variable, setter in self.needed_for(name, run):
            if reason := self._what_changed(variable, setter):
                return reason
            for used, earlier in setter.uses.items():
                if earlier.cell == setter.cell and not self.is_import(used):
                    return (
                        f"A cell uses the value of {used} that its own earlier run left behind. "
                        f"Give {used} its first value in that cell."
                    )
        return ""

    def set_twice(self, name: str, run: Run) -> str:
        """A variable behind `name` whose value depends on the order of the cells; or nothing."""
        needed = list(self.needed_for(name, run))
        cells = {setter.cell for _, setter in needed}
        unused = [each for each in self.latest.values() if each.cell not in cells]
        return next((v for v, _ in needed[1:] if any(v in each.sets for each in unused)), "")

    def ran_again_on_other_values(self, run: Run) -> bool:
        """Whether the cell of `run` has since taken one of its variables from another cell."""
        now = self.latest.get(run.cell, run)
        return any(
            now.uses.get(name, then).cell != then.cell and not self.is_import(name)
            for name, then in run.uses.items()
        )

    def needed_for(self, name: str, run: Run) -> Iterator[tuple[str, Run]]:
        """The variable itself and all that it was computed from, each with the run that set it."""
        waiting, seen = [(name, run)], set()
        while waiting:
            name, run = waiting.pop()
            if (name, run) not in seen and not self.is_import(name):
                seen.add((name, run))
                yield name, run
                waiting += run.uses.items()
                waiting += [(n, self.setter[n]) for n in sorted(run.functions_use & {*self.setter})]

    def is_import(self, name: str) -> bool:
        """Whether this is one of the sheet's imports, which no other cell is needed for."""
        value = self._at_start.get(name)
        is_import = callable(value) or isinstance(value, type(re))
        return is_import and self._shell.user_ns.get(name) is value

    def _what_changed(self, name: str, run: Run) -> str:
        now = self.latest.get(run.cell)
        if now is None:
            return f"{name} was set by a cell that you have deleted."
        if now.error == "KeyboardInterrupt":
            return f"The cell that sets {name} was interrupted. The grader needs it to finish."
        if name in now.sets:
            edited = now.source != run.source
            return f"The cell that sets {name} has changed since it was used." * edited
        if now.error:
            return f"The cell that sets {name} stopped with {now.error}, so {name} is out of date."
        return f"{name} is left over from an earlier run: its cell no longer sets it."

    def _cell_starts(self, _: Any) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        self._before = dict(self._shell.user_ns)
        request = getattr(self._shell, "parent_header", None) or {}
        for cell in request.get("metadata", {}).get("deletedCells", ()):
            self.latest.pop(cell, None)

    def _cell_ends(self, result: Any) -> None:
        # An empty cell ends without having started.
        if result is not None and result.info is not None and not result.info.raw_cell.strip():
            return
        self._depth = max(self._depth - 1, 0)
        if self._depth or result is None or result.info is None:
            return
        source, error = result.info.raw_cell, result.error_before_exec or result.error_in_exec
        answer_id = next(iter(ANSWER_MARKER.findall(source)), "")
        cell = result.info.cell_id or answer_id or source  # not every front end names its cells
        if not answer_id and cell in self.latest:
            answer_id = self.latest[cell].answer_id
        # Python 3.13 has a private name for an unclosed bracket.
        kind = type(error).__name__.replace("_IncompleteInputError", "SyntaxError")
        run = Run(cell, source, answer_id, kind if error else "", self._saved_at())
        if not result.error_before_exec:
            self._follow(run, _line_of(error))
        variables = self._shell.user_ns
        run.sets |= {name for name, new in variables.items() if self._before.get(name) is not new}
        run.sets = {name for name in run.sets if name in variables and not name.startswith("_")}
        run.blanks = {n for n in run.sets if variables[n] is ... or is_stub(variables[n])}
        self.latest[cell] = run
        self.setter = {name: old for name, old in self.setter.items() if name in variables}
        self.setter.update(dict.fromkeys(run.sets, run))
        self._before = {}
        self._after_run()

    def _follow(self, run: Run, stopped_at: float) -> None:
        """Read from the cell's code what it used and set, before the line where it stopped."""
        body = re.sub(r"\A\s*%%.*", "", run.source)  # a cell magic, such as %%time
        body = re.sub(r"(?m)^([ \t]*)%time +", r"\1", body)
        try:
            tree = ast.parse(self._shell.transform_cell(body))
            code = compile(tree, "<cell>", "exec", dont_inherit=True)
        except (SyntaxError, ValueError):
            return
        for step in dis.get_instructions(code):
            if step.positions and (step.positions.lineno or 0) >= stopped_at:
                continue
            if step.opname in ("STORE_NAME", "STORE_GLOBAL"):
                run.sets.add(step.argval)
            elif step.opname in ("LOAD_NAME", "LOAD_GLOBAL"):
                self._note_use(run, step.argval)
            elif isinstance(step.argval, CodeType):
                for name in _globals_read(step.argval):
                    if step.argval.co_name.endswith(("comp>", "expr>")):  # it runs at once
                        self._note_use(run, name)
                    else:
                        run.functions_use.add(name)
        run.functions_use -= run.sets
        for name in _carried_round_a_loop(tree) & {*run.uses}:
            if run.uses[name].cell == run.cell:
                del run.uses[name]
        for name in _entries_assigned(tree) & {*run.uses}:
            run.sets.add(name)
            earlier = run.uses[name]
            if earlier.cell == run.cell and name in earlier.uses:  # assigning twice is harmless
                run.uses[name] = earlier.uses[name]

    def _note_use(self, run: Run, name: str) -> None:
        if name not in run.sets and name in self.setter:
            run.uses.setdefault(name, self.setter[name])


def _line_of(error: BaseException | None) -> float:
    """The line of the cell at which it stopped; infinity if it ran to its end."""
    if error is None:
        return float("inf")
    frames = traceback.walk_tb(error.__traceback__)
    return next((line for frame, line in frames if frame.f_code.co_name == "<module>"), 0)


def _globals_read(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _globals_read(step.argval)


def _carried_round_a_loop(tree: ast.Module) -> set[str]:
    """The variables that a loop sets and reads only under an `if`, as in `if k > 0: use(last)`."""
    carried: set[str] = set()
    for loop in (node for node in ast.walk(tree) if isinstance(node, ast.For | ast.While)):
        branches = [node for node in ast.walk(loop) if isinstance(node, ast.If | ast.IfExp)]
        guarded = {node for branch in branches for node in ast.walk(branch)}
        guarded -= {node for branch in branches for node in ast.walk(branch.test)}
        updated = {node.target for node in ast.walk(loop) if isinstance(node, ast.AugAssign)}
        names = {node for node in ast.walk(loop) if isinstance(node, ast.Name)}
        stores = {node for node in names if isinstance(node.ctx, ast.Store)} - updated
        always_read = {node.id for node in names - stores - guarded}
        carried |= {node.id for node in stores} - always_read
    return carried


def _entries_assigned(tree: ast.Module) -> set[str]:
    """The variables that the cell changes in place, as in `x[0] = 1`."""
    statements = [each for each in tree.body if not isinstance(each, ast.FunctionDef)]
    return {
        node.value.id
        for statement in statements
        for node in ast.walk(statement)
        if isinstance(node, ast.Subscript)
        and isinstance(node.ctx, ast.Store)
        and isinstance(node.value, ast.Name)
    }
