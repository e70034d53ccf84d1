"""Grade many submissions at once, here or on a Dask cluster, and remember each result."""

import hashlib
import json
import os
from collections.abc import Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from lagfield.checks import notebook as nb
from lagfield.core.progress import ProgressBar
from lagfield.core.validation import InputError
from lagfield_teach.grading import kernel, sandbox
from lagfield_teach.grading.kernel import Limits
from lagfield_teach.grading.marking import Result, grade
from lagfield_teach.platforms import tables
from lagfield_teach.platforms.submissions import Submission


@dataclass(frozen=True)
class Store:
    """Results on disk, each under a digest of everything that it depends on."""

    folder: Path
    solution: NotebookNode
    limits: Limits

    def path(self, notebook: NotebookNode) -> Path:
        """Where the result of this notebook is kept."""
        limits = self.limits.cell, self.limits.total, self.limits.memory, self.limits.boxed
        content = json.dumps([notebook, self.solution.cells, limits, _library()], sort_keys=True)
        return self.folder / f"{hashlib.sha256(content.encode()).hexdigest()[:32]}.json"

    @staticmethod
    def load(path: Path) -> Result | None:
        """The result kept there; None if it is absent or damaged."""
        try:
            return Result.from_json(json.loads(path.read_bytes()))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    @staticmethod
    def keep(path: Path, result: Result) -> None:
        """Store a result."""
        path.parent.mkdir(parents=True, exist_ok=True)
        tables.save(path, json.dumps(result.to_json()).encode())


def mark_one(
    notebook: NotebookNode, solution: NotebookNode, limits: Limits, library: str
) -> Result:
    """The job that a thread, or a cluster's worker, is given."""
    if library != _library():
        raise RuntimeError("a worker has another version of lagfield")
    try:
        return grade(notebook, solution, limits)
    except InputError as error:
        return Result(f"not graded: {error}")


def run_all(
    submissions: list[Submission],
    store: Store,
    most_megabytes: int,
    jobs: int | None,
    scheduler: str | None,
) -> tuple[list[Path | str], int]:
    """For each submission, the file of its result or why there is none; and how many were run.

    Only a few notebooks are in memory at a time, and each result is on disk as soon as it is known.
    """
    found: list[Path | str] = []
    running: dict[futures.Future[Result], tuple[int, Path]] = {}
    count = 0

    def collect() -> None:
        for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
            k, path = running.pop(future)
            try:
                store.keep(path, future.result())
            except Exception as error:  # one submission must not stop the class
                found[k] = f"the grader failed ({type(error).__name__}: {error})"
            bar.update()

    with (
        _executor(jobs, scheduler) as (executor, width),
        ProgressBar(len(submissions), "Grading") as bar,
    ):
        for k, submission in enumerate(submissions):
            try:
                notebook = nb.bare(submission.notebook(most_megabytes))
            except InputError as error:
                found.append(str(error))
                bar.update()
                continue
            found.append(path := store.path(notebook))
            if store.load(path):
                bar.update()
                continue
            running[
                executor.submit(mark_one, notebook, store.solution, store.limits, _library())
            ] = k, path
            count += 1
            while len(running) >= 2 * width:
                collect()
        while running:
            collect()
    return found, count


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[tuple[futures.Executor, int]]:
    if scheduler is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        width = jobs or min(cores or 1, 8)
        pool = futures.ThreadPoolExecutor(width)  # the threads only wait, each on its own process
        try:
            yield pool, width
        finally:
            kernel.STOP.set()
            pool.shutdown(cancel_futures=True)
            kernel.STOP.clear()
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: run python course.py setup, or pip install ".[cluster]" '
            "if you do not use course.py."
        ) from None
    with Client(scheduler, timeout=20, set_as_default=False) as client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(
                f"the scheduler at {scheduler} has no worker. Start one with dask worker."
            )
        yield client.get_executor(pure=False), jobs or threads


@cache
def _library() -> str:
    """A digest of the library's code, since a corrected check may change a mark."""
    files = sorted((f for p in sandbox.PACKAGES for f in p.rglob("*.py")), key=Path.as_posix)
    return hashlib.sha256(
        "".join(file.read_text(encoding="utf-8") for file in files).encode()
    ).hexdigest()
