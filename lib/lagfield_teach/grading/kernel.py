"""Run cells in a fresh process within limits, and survive a cell that hangs or crashes."""

import json
import os
import queue
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil

from lagfield.core.validation import InputError
from lagfield_teach.grading import sandbox

STOP = threading.Event()
"""Set when the run is interrupted, so that every kernel ends at once."""


@dataclass(frozen=True)
class Limits:
    """Seconds for a cell and for a submission, and megabytes of memory.

    `boxed` asks for the sandbox, from which the `hidden` paths must be out of sight.
    """

    cell: int = 60
    total: int = 1200
    memory: int = 2000
    boxed: bool = False
    hidden: tuple[str, ...] = ()


@dataclass(frozen=True)
class Failure:
    """Why a cell did not run to its end. `fatal` means that the process was lost with it."""

    name: str
    message: str
    fatal: bool = False


class Kernel:
    """Runs one cell at a time. After a hang or a crash, the cells worth keeping are run again.

    `ids` gathers the student ids that the tests drew individual numbers for.
    """

    def __init__(self, scratch: Path, limits: Limits) -> None:
        self._scratch, self._limits = scratch, limits
        self._deadline = time.monotonic() + limits.total
        self._process: subprocess.Popen[bytes] | None = None
        self._kept: list[tuple[str, str]] = []
        self.ids: set[str] = set()

    def run(self, role: str, source: str = "") -> Failure | None:
        """None only when the process replies that the cell ran to its end.

        `role` names a method of the worker's `Session`. All but tests are kept.
        """
        while self._process is None:
            self._restart()
        failure = self._execute(role, source)
        if role != "test" and not (failure and failure.fatal):
            self._kept.append((role, source))
        return failure

    def close(self) -> None:
        """End the process, and every process that it started."""
        process, self._process = self._process, None
        if process is None:
            return
        with suppress(OSError):
            if sys.platform != "win32":
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
        with suppress(OSError):
            process.stdin.close()  # type: ignore[union-attr]
        for other in () if self._limits.boxed else psutil.process_iter():  # some leave the group
            with suppress(psutil.Error, OSError):
                if other.environ().get(sandbox.MARK) == str(self._scratch):
                    other.kill()

    def _restart(self) -> None:
        limits, started = self._limits, time.monotonic()
        self._process = subprocess.Popen(
            sandbox.command(self._scratch, limits.memory, limits.boxed, limits.hidden),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=self._scratch,
            env=sandbox.environment(self._scratch),
            start_new_session=True,
        )
        self._replies: queue.Queue[bytes] = queue.Queue()
        threading.Thread(
            target=_relay, args=(self._process.stdout, self._replies), daemon=True
        ).start()
        said = b""
        while (line := self._next(300)) and line.strip() != b"{}":
            said = line
        if not line:
            raise RuntimeError(f"Python did not start: {said.decode(errors='replace').strip()}")
        self._deadline += time.monotonic() - started  # starting is not the student's time
        for order in self._kept:
            failure = self._execute(*order)
            if failure and failure.fatal:
                self._kept.remove(order)
                return

    def _execute(self, role: str, source: str) -> Failure | None:
        assert self._process is not None and self._process.stdin is not None
        token, left = secrets.token_hex(8), self._deadline - time.monotonic()
        with suppress(OSError):
            self._process.stdin.write(
                json.dumps({"role": role, "source": source, "token": token}).encode() + b"\n"
            )
            self._process.stdin.flush()
        line = self._next(min(300 if role == "setup" else self._limits.cell, left))
        reply: Any = None
        with suppress(ValueError):
            reply = json.loads(line or b"")
        if line is None and time.monotonic() >= self._deadline:
            raise InputError(f"it ran for over {self._limits.total} s in all (--total-timeout).")
        if line is None:
            failure = Failure("Timeout", f"did not finish in {self._limits.cell} s", fatal=True)
        elif not isinstance(reply, dict) or reply.get("token") != token:
            failure = Failure("Crash", "ended the Python process", fatal=True)
        elif "MemoryError" in reply["name"] + reply["message"]:
            failure = Failure(
                "Memory", f"needed over {self._limits.memory} MB of memory", fatal=True
            )
        else:
            self.ids.update(reply["ids"] if role == "test" else ())
            # Python 3.13 has a private name for an unclosed bracket, and IPython invents a file's.
            name = reply["name"].replace("_IncompleteInputError", "SyntaxError")
            message = re.sub(r"\((\d+\.py|<[^>]*>), line", "(line", reply["message"])
            return Failure(name, message) if name else None
        self.close()
        return failure

    def _next(self, seconds: float) -> bytes | None:
        """The next line, empty if the process has ended; or None if it does not come in time."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            if STOP.is_set():
                raise KeyboardInterrupt
            with suppress(queue.Empty):
                return self._replies.get(timeout=0.2)
        return None


def _relay(stream: IO[bytes], replies: queue.Queue[bytes]) -> None:
    with stream:
        while (line := stream.readline(100_000)) and replies.qsize() < 1000:
            replies.put(line)
    replies.put(b"")


@contextmanager
def fresh_kernel(limits: Limits) -> Iterator[Kernel]:
    """A kernel in a scratch folder of its own."""
    if limits.boxed and not sandbox.is_available():
        raise RuntimeError("the sandbox needs bubblewrap, which does not work on this machine")
    with tempfile.TemporaryDirectory(prefix="lagfield-", ignore_cleanup_errors=True) as folder:
        for fonts in sandbox.font_lists():
            shutil.copy(fonts, folder)
        kernel = Kernel(Path(folder), limits)
        try:
            yield kernel
        finally:
            kernel.close()
