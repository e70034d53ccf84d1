"""Run the chapters side by side, each in a process of its own, to get their widgets' frames."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError
from lagfield_teach.publish.cells import widget_setting

Widgets = dict[int, dict[str, Any]]
"""The descriptions of a chapter's widgets, by the index of their cells."""

_MOST_PROCESSES = 8
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def draw_frames(
    chapters: Sequence[Path], folder: Path, say: Callable[[str], object]
) -> dict[Path, Widgets]:
    """Write each chapter's frames into a folder of its name, under `folder`."""
    chapters = [path for path in chapters if any(map(widget_setting, nb.read(path).cells))]
    found = {}
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES)) as pool:
        results = pool.map(lambda path: _run(path, folder / path.stem), chapters)
        for path, widgets in zip(chapters, results, strict=True):
            sizes = [frame.stat().st_size for frame in (folder / path.stem).iterdir()]
            say(f"  {path.stem}: {len(sizes)} frames, {sum(sizes) / 1e6:.1f} MB")
            found[path] = widgets
    return found


def _run(chapter: Path, folder: Path) -> Widgets:
    folder.mkdir(parents=True)
    result = folder.with_name(f".{folder.name}.json")
    done = subprocess.run(
        [sys.executable, "-m", "lagfield_teach.publish.frames", chapter, folder, result],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, **_ONE_THREAD, "PYTHONIOENCODING": "utf-8"},
    )
    if not result.exists():
        cause = done.stderr.strip()[-2000:] or f"Python stopped with the code {done.returncode}."
        raise InputError(
            f"{chapter} did not run, so its widgets have no frames.\n{cause}\n"
            "With --no-frames the book is built from the stored outputs alone."
        )
    return {int(k): widget for k, widget in json.loads(result.read_bytes()).items()}
