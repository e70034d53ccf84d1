"""The process in which one submission runs. It takes orders on its input, one JSON line each.

Cells run in IPython, as they did for the student. All that they print or display is discarded.
"""

import builtins
import contextlib
import json
import os
import queue
import signal
import sys
import threading
import types
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import lagfield
from lagfield.checks import individual, sheet
from lagfield.checks.answers import question


class Shell(InteractiveShell):
    """An IPython with no screen, that `exit()` does not end."""

    def enable_gui(self, gui: Any = None) -> None:
        pass

    def ask_exit(self) -> None:
        raise SystemExit

    def showtraceback(self, *_: Any, **__: Any) -> None:
        pass


class Session:
    """The student's variables, and what keeps their accidents from the sheet's cells."""

    def __init__(self) -> None:
        config = Config({"HistoryManager": {"enabled": False}})
        self.shell = Shell.instance(config=config, ast_node_interactivity="none")
        self.names, self.builtins = self.shell.user_ns, vars(builtins).copy()
        self.own = {name for name in self.names if name in self.builtins}
        self.imports: dict[str, Any] = {}
        self.modules = {module: vars(module).copy() for module in (lagfield, sheet, question)}

    def setup(self, source: str) -> None:
        """One of the sheet's first cells. The modules that it imports are remembered."""
        before = self.names.copy()
        self.answer(source)
        for name, value in self.names.items():
            defined = isinstance(value, types.ModuleType | types.FunctionType | type)
            if defined and before.get(name) is not value:
                self.imports[name] = value
                if isinstance(value, types.ModuleType):
                    self.modules[value] = vars(value).copy()

    def answer(self, source: str) -> None:
        """A student's cell. A placeholder left in it does not erase an answer given elsewhere."""
        before = self.names.copy()
        try:
            self.shell.run_cell(source, silent=True).raise_error()
        finally:
            for name, value in before.items():
                now = self.names.get(name)
                if now is not value and (
                    now is ... or isinstance(now, types.FunctionType) and question.is_stub(now)
                ):
                    self.names[name] = value

    def test(self, source: str) -> dict[str, Any]:
        """Run a cell of the sheet on a copy of the variables, with imports and builtins intact."""
        for module, saved in self.modules.items():
            vars(module).update(saved)
        for name in lagfield.LATER:
            vars(lagfield).pop(name, None)
        os.environ[sheet.GRADING] = "1"
        names = {**self.names, **self.imports}
        for name in self._shadowed():
            del names[name]
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            exec(self.shell.transform_cell(source), names)
        return names

    def given(self, source: str) -> None:
        """A later cell of the sheet, whose results the student uses."""
        found = self.test(source)
        self.names.update({k: v for k, v in found.items() if self.imports.get(k, ...) is not v})

    def tidy(self, _: str) -> None:
        """Undo the reuse of an import's or a builtin's name; raise if there is none to undo."""
        changed = {k: v for k, v in self.imports.items() if self.names.get(k) is not v}
        shadowed = self._shadowed()
        if not changed and not shadowed:
            raise LookupError
        self.names.update(changed)
        for name in shadowed:
            del self.names[name]

    def _shadowed(self) -> list[str]:
        return list(self.names.keys() & self.builtins.keys() - self.own - self.imports.keys())


def _listen(orders: Iterable[str], waiting: queue.SimpleQueue[str]) -> None:
    """Pass the orders on; and when the grader is gone, do not outlive it."""
    for order in orders:
        waiting.put(order)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def main(megabytes: int) -> None:
    orders, replies = open(os.dup(0), encoding="utf-8"), open(os.dup(1), "w", encoding="utf-8")
    for stream in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    waiting: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, waiting), daemon=True).start()
    session, dumps, loads, me = Session(), json.dumps, json.loads, os.getpid()
    if sys.platform != "win32":
        import resource

        for limit, size in (
            (resource.RLIMIT_DATA, megabytes),
            (resource.RLIMIT_FSIZE, 200),
            (resource.RLIMIT_CORE, 0),
        ):
            with contextlib.suppress(ValueError, OSError):  # a stricter limit may be in force
                resource.setrlimit(limit, (size * 10**6,) * 2)
    reply: dict[str, Any] = {}
    while os.getpid() == me:  # a forked copy must not answer
        replies.write(dumps(reply) + "\n")
        replies.flush()
        order = loads(waiting.get())
        reply = {"token": order["token"], "name": "", "message": ""}
        individual.DRAWN_FOR.clear()
        try:
            getattr(session, order["role"])(order["source"])
        except BaseException as error:
            reply["name"] = (
                "MemoryError" if isinstance(error, MemoryError) else type(error).__name__
            )
            with contextlib.suppress(Exception):
                reply["message"] = str(error)[:2000]
        reply["ids"] = [who[:100] for who in individual.DRAWN_FOR][:5]
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
