"""How a submission's process is started: a clean environment and, if it works here, bubblewrap."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from lagfield.io import datasets

PACKAGES = [Path(__file__).resolve().parents[2] / name for name in ("lagfield", "lagfield_teach")]
_SYSTEM = "/usr /bin /lib /lib64 /etc/ld.so.cache /etc/alternatives /etc/fonts /etc/localtime"
MARK = "LAGFIELD_SCRATCH"
"""The variable by which the processes of one submission are recognised."""


@cache
def is_available() -> bool:
    """Whether bubblewrap is installed, and the system lets it make its namespaces."""
    if not shutil.which("bwrap"):
        return False
    trial = [*_wrapper(()), sys.executable, "-c", ""]
    return subprocess.run(trial, capture_output=True).returncode == 0


def command(scratch: Path, megabytes: int, boxed: bool, hidden: Iterable[str]) -> list[str]:
    """In the box there is no network, and no file but the system's, Python's and `scratch`."""
    python = [sys.executable, "-P", "-m", "lagfield_teach.grading.worker", str(megabytes)]
    if not boxed:
        return python
    return [*_wrapper(hidden), "--bind", str(scratch), str(scratch), "--remount-ro", "/", *python]


def environment(scratch: Path) -> dict[str, str]:
    """Nothing of the instructor's own variables, which may hold passwords."""
    kept = {k: os.environ[k] for k in ("SYSTEMROOT", "LD_LIBRARY_PATH") if k in os.environ}
    folders = ("HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP", "MPLCONFIGDIR", "IPYTHONDIR", MARK)
    threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "MALLOC_ARENA_MAX")
    # Conda on Windows finds its libraries through these folders.
    paths = [Path(sys.executable).parent, Path(sys.prefix, "Library", "bin"), os.defpath]
    return kept | dict.fromkeys(folders, str(scratch)) | dict.fromkeys(threads, "1") | {
        "PATH": os.pathsep.join(map(str, paths)),
        "PYTHONPATH": os.pathsep.join([str(PACKAGES[0].parent), *_packages()]),
        "PYTHONUTF8": "1",
        "PYTHONHASHSEED": "0",
        "MPLBACKEND": "agg",
    }  # fmt: skip


@cache
def font_lists() -> list[Path]:
    """Matplotlib's list of fonts. Without a copy, it would search them for every submission."""
    import matplotlib.font_manager

    return list(Path(matplotlib.get_cachedir()).glob("fontlist-*.json"))


def _packages() -> list[str]:
    return [path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")]


def _wrapper(hidden: Iterable[str]) -> list[str]:
    python = [sys.base_prefix, sys.prefix, *_packages(), *map(str, PACKAGES), str(datasets.FOLDER)]
    python.append(str(Path(sys.executable).resolve().parents[1]))
    shown = [Path(path) for path in (*_SYSTEM.split(), *python)]
    words = [str(shutil.which("bwrap")), "--unshare-all", "--die-with-parent", "--cap-drop", "ALL"]
    words += ["--proc", "/proc", "--dev", "/dev"]
    # A private folder may lie inside a shown one, or the reverse, so mount the shallower first.
    mounts = {path: ["--ro-bind-try", str(path), str(path)] for path in shown}
    for path in (Path.home(), *map(Path, hidden)):
        if path.exists() and path not in mounts and any(path.is_relative_to(top) for top in shown):
            mounts[path] = (
                ["--tmpfs", str(path)] if path.is_dir() else ["--ro-bind", os.devnull, str(path)]
            )
    return words + [word for path in sorted(mounts) for word in mounts[path]]
