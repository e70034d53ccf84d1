"""Set up Lagfield in .venv when needed, then run a command there.

  python course.py lab [ARGUMENTS]     open the course in JupyterLab
  python course.py check NOTEBOOK      try a saved sheet in a fresh kernel
  python course.py grade SUBMISSIONS --solution NOTEBOOK --out DIR
  python course.py build [--check]     write the sheets from the solutions
  python course.py refresh NOTEBOOK... run chapters or solutions and store their outputs
  python course.py slides [NOTEBOOK]   export chapters as slides
  python course.py present NOTEBOOK    show its slides with live widgets
  python course.py book                build the site and the PDF
  python course.py edition --out PATH  make a student edition, as a folder or a zip
  python course.py test [ARGUMENTS]    run the tests
  python course.py setup               only install

Further arguments go to JupyterLab, lagfield or pytest. Only the set-up needs the network.
"""

# The standard library alone, in syntax that an older Python can read far enough to be told so.
from __future__ import annotations

import hashlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
# Says for which folder and which pinned versions .venv is complete; empty while it is being made.
STAMP = VENV / "lagfield-setup.txt"
AGAIN = "Then run the same command again: none of your notebooks has been touched."

COMMANDS = ("lab", "check", "grade", "refresh", "setup")
# These need the solutions, or packages that a student edition does not install.
FULL_COURSE = ("build", "slides", "present", "book", "edition", "test")

_NBGRADER = ("formgrader", "validate_assignment", "assignment_list", "course_list")
# nbgrader is installed to build sheets, and its own menus would only greet a student with errors.
JUPYTER_SETTINGS = {
    "etc/jupyter/jupyter_server_config.d/nbgrader.json": {
        "ServerApp": {
            "jpserver_extensions": {f"nbgrader.server_extensions.{n}": False for n in _NBGRADER}
        }
    },
    "etc/jupyter/labconfig/page_config.json": {
        "disabledExtensions": {
            "@jupyter/nbgrader": True,
            "@jupyterlab/apputils-extension:announcements": True,
        }
    },
    "share/jupyter/lab/settings/overrides.json": {
        "@jupyterlab/docmanager-extension:plugin": {
            "defaultViewers": {"markdown": "Markdown Preview"}
        }
    },
    "etc/jupyter/jupyter_lab_config.json": {
        "LabApp": {
            "default_url": "/lab/tree/chapters/00_start.ipynb",
            "extension_manager": "readonly",
        }
    },
}


class SetupError(Exception):
    """The set-up cannot go on. The message says what to do."""


def environment() -> dict[str, str]:
    """The variables of a shell in which .venv is active."""
    variables = {k: v for k, v in os.environ.items() if k not in ("PYTHONHOME", "PIP_USER")}
    path = os.pathsep.join([str(BIN), os.environ.get("PATH", "")])
    return {**variables, "PATH": path, "VIRTUAL_ENV": str(VENV), "JUPYTER_PREFER_ENV_PATH": "1"}


def works() -> bool:
    """Whether the Python of .venv still starts; upgrading the system's own can break it."""
    probe = "import importlib.util as u, sys; assert sys.version_info >= (3, 11); "
    try:
        done = subprocess.run(
            [str(PYTHON), "-c", probe + "assert u.find_spec('pip')"],
            env=environment(),
            capture_output=True,
        )
    except OSError:
        return False
    return done.returncode == 0


def create(ours: bool) -> None:
    """Make an empty .venv, replacing only one that this script made."""
    if not ours and VENV.exists() and (VENV.is_file() or any(VENV.iterdir())):
        raise SetupError(
            f"{VENV} exists but is not a working environment with pip. Rename or delete it. {AGAIN}"
        )
    clear = ["--clear"] if ours else []
    try:
        failed = subprocess.call([sys.executable, "-m", "venv", *clear, str(VENV)])
    finally:
        if VENV.is_dir():
            STAMP.write_text("")
    if failed:
        raise SetupError(
            "Python could not create .venv. Check that you may write in this folder; on Debian or "
            f"Ubuntu, install the package python3-venv. {AGAIN}"
        )


def pip(*arguments: str) -> None:
    command = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--no-deps"]
    if subprocess.call([*command, *arguments], cwd=ROOT, env=environment()):
        raise SetupError(
            "The packages could not be installed; pip's own message is above. Check the network "
            "connection and that 2 GB of disk are free. If pip found no version for this Python, "
            f"delete .venv and use Python 3.11, 3.12 or 3.13. {AGAIN}"
        )


def set_up() -> None:
    """Do whatever is still to do. When all is in place this takes a moment and no network."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml"))
    wanted = [str(ROOT), hashlib.sha256(pins + repr(JUPYTER_SETTINGS).encode()).hexdigest()]
    ours = STAMP.is_file()
    found = STAMP.read_text(encoding="utf-8").splitlines() if ours else []
    working = works()
    if working and found == wanted:
        return
    print("Setting up the course in .venv. This takes a few minutes, once.", flush=True)
    # An environment that was left half made, or has been moved, cannot be trusted.
    if not working or (ours and found[:1] != wanted[:1]):
        create(ours)
    pip("--requirement", "requirements.lock")
    pip("--no-build-isolation", "--editable", ".")
    for name, settings in JUPYTER_SETTINGS.items():
        (VENV / name).parent.mkdir(parents=True, exist_ok=True)
        (VENV / name).write_text(json.dumps(settings, indent=2), encoding="utf-8")
    STAMP.write_text("\n".join(wanted), encoding="utf-8")


def hand_out() -> None:
    """In an edition that came as a zip, copy each blank sheet that exercises/ does not have yet."""
    for blank in sorted((ROOT / "blank").glob("*.ipynb")):
        sheet = ROOT / "exercises" / blank.name
        if not os.path.lexists(sheet):
            sheet.parent.mkdir(exist_ok=True)
            scratch = sheet.with_name(f".{sheet.name}.tmp")
            scratch.write_bytes(blank.read_bytes())
            scratch.replace(sheet)


def run(module: str, arguments: list[str], folder: Path) -> int:
    """Hand over to a program of .venv, which deals with Ctrl-C itself."""
    command = [str(PYTHON), "-m", module, *arguments]
    os.chdir(folder)
    if os.name != "nt":
        os.execve(PYTHON, command, environment())
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command, env=environment())


def main(words: list[str]) -> int:
    if not words or words[0] not in COMMANDS + FULL_COURSE:
        print(__doc__)
        return 0 if words[:1] in ([], ["-h"], ["--help"]) else 2
    command, arguments = words[0], words[1:]
    try:
        if tuple(sys.version_info) < (3, 11):
            raise SetupError(
                f"The course needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
                "Install a newer Python and start course.py with it."
            )
        if command in FULL_COURSE and not (ROOT / "solutions").is_dir():
            raise SetupError(f"{command} needs the full course, and this is a student edition.")
        hand_out()
        set_up()
    except KeyboardInterrupt:
        print("\nThe set-up was interrupted. Run the same command again.", file=sys.stderr)
        return 130
    except SetupError as error:
        print(f"\n{error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"\nThe set-up stopped: {error}. Put that right. {AGAIN}", file=sys.stderr)
        return 1

    if command == "setup":
        print("The course is ready: python course.py lab")
        return 0
    if command == "lab":
        as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # as in most containers
        return run("jupyterlab", ["--allow-root"] * as_root + arguments, ROOT)
    if command == "test":
        workers = min(os.cpu_count() or 1, 4)
        return run("pytest", ["-n", str(workers), *arguments], ROOT)
    return run("lagfield", [command, *arguments], Path.cwd())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
