"""Set up Lagfield in .venv when needed, then run a command there.

  python course.py lab [ARGUMENTS]     open the course in JupyterLab
  python course.py check NOTEBOOK      try a saved sheet in a fresh kernel
  python course.py progress            show how far you are through the sheets
  python course.py grade SUBMISSIONS --solution NOTEBOOK --out DIR
  python course.py build [--check]     write the sheets from the solutions
  python course.py refresh NOTEBOOK... run chapters or solutions and store their outputs
  python course.py slides [NOTEBOOK]   export chapters as slides
  python course.py present NOTEBOOK    show its slides with live widgets
  python course.py book                build the site and the PDF
  python course.py edition --out PATH  make a student edition, as a folder or a zip
  python course.py test [ARGUMENTS]    run the tests
  python course.py setup               install all that any command needs, to work offline

Further arguments go to JupyterLab, lagfield or pytest. The first time that you use a command, it
installs the packages that it lacks. Nothing else needs the network.
"""

# The standard library alone, in syntax that an older Python can read far enough to be told so.
from __future__ import annotations

import ast
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
# Says what .venv holds, in four lines: the course folder, digests of the pinned versions and of
# JUPYTER_SETTINGS, and the extras installed. It is empty while .venv is being made.
STAMP = VENV / "lagfield-setup.txt"
AGAIN = "Then run the same command again: none of your notebooks has been touched."

UV = "uv==0.13.15"
PIP_INSTALL = [str(PYTHON), "-m", "pip", "install"]
PIP_INSTALL += ["--disable-pip-version-check", "--no-cache-dir", "--no-compile"]
# A student edition has the student's lock alone, under the name of the full one.
FULL_LOCK, STUDENT_LOCK = "requirements.lock", "requirements-student.lock"

COMMANDS = ("lab", "check", "progress", "grade", "refresh", "setup")
# The commands that a student edition lacks, and the extras of pyproject.toml that each one needs.
FULL_COURSE = {
    "build": {"instructor"},
    "edition": {"instructor"},
    "slides": {"publish"},
    "present": {"publish"},
    "book": {"instructor", "publish"},
    "test": {"instructor", "publish", "cluster", "test"},
}
EVERYTHING = FULL_COURSE["test"]

# Compiling every package to bytecode would take longer than installing it, and much more disk. So
# only what these imports load is compiled. Python compiles the rest on first use, but it cannot
# keep the result in the grader's read-only sandbox: name here all that the sheets commonly use.
WARM_UP = (
    "from scipy import fft, integrate, interpolate, ndimage, optimize, signal, stats; "
    "import pandas.plotting._matplotlib; from lagfield import *; import lagfield_teach.cli",
    "import matplotlib.pyplot, matplotlib.backends.backend_agg, matplotlib_inline.backend_inline; "
    "import sympy; sympy.simplify(sympy.sin(sympy.Symbol('x')) + 1); "
    "import IPython, ipywidgets, anywidget, ipykernel.kernelapp, jupyterlab.labapp",
)
# The tests start many Pythons, so for them all is compiled but the packages' own tests.
COMPILE_ALL = ["-m", "compileall", "-j0", "-x", r"site-packages.*\btests\b", str(VENV)]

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


def pip_settings() -> dict[str, str]:
    """The user's options for `pip install`, from pip's configuration files and its variables."""
    listing = subprocess.run(
        [str(PYTHON), "-m", "pip", "config", "list"],
        env={**environment(), "PYTHONIOENCODING": "utf-8", "PIP_QUIET": "0"},
        capture_output=True,
        encoding="utf-8",
        check=True,
    ).stdout
    settings = {}
    for section in ("global.", "install.", ":env:."):  # the later ones win
        for line in listing.splitlines():
            if line.startswith(section):
                name, _, quoted = line[len(section) :].partition("=")
                settings[name] = ast.literal_eval(quoted)
    return {name: value for name, value in settings.items() if value}


def uv_settings(settings: dict[str, str]) -> tuple[list[str], dict[str, str]]:
    """The options and variables with which `uv pip` fetches packages as pip would.

    uv reads none of pip's settings. They go into variables, which unlike arguments do not show a
    password to the machine's other users.
    """
    variables = {k: v for k, v in environment().items() if not k.startswith("UV_")}
    bundle = variables.get("REQUESTS_CA_BUNDLE") or variables.get("CURL_CA_BUNDLE", "")
    translated = {
        "UV_DEFAULT_INDEX": settings.get("index-url"),
        "UV_INDEX": " ".join(settings.get("extra-index-url", "").split()),
        "UV_INDEX_STRATEGY": "unsafe-best-match",  # uv's name for pip's rule: ask every index
        "UV_FIND_LINKS": ",".join(settings.get("find-links", "").split()),
        "UV_INSECURE_HOST": " ".join(settings.get("trusted-host", "").split()),
        "UV_SYSTEM_CERTS": "1",
        "SSL_CERT_FILE": os.path.expanduser(settings.get("cert", bundle)),
        "SSL_CLIENT_CERT": os.path.expanduser(settings.get("client-cert", "")),
        "HTTP_PROXY": settings.get("proxy"),
        "HTTPS_PROXY": settings.get("proxy"),
    }
    variables.update({name: value for name, value in translated.items() if value})
    options = ["--no-config", "--python", str(PYTHON)]
    if settings.get("no-index", "").lower() in ("1", "y", "yes", "t", "true", "on"):
        options.append("--no-index")
    return options, variables


def package_records() -> set[Path]:
    """The folders by which an installer knows that a package is in .venv."""
    patterns = ("lib/*/site-packages/*.dist-info", "Lib/site-packages/*.dist-info")
    return {record for pattern in patterns for record in VENV.glob(pattern)}


def attempt(command: list[str], variables: dict[str, str]) -> bool:
    """Run an installer, and say whether it succeeded."""
    before = package_records()
    succeeded = False
    try:
        succeeded = subprocess.call(command, cwd=ROOT, env=variables) == 0
    finally:
        if not succeeded:
            # These packages may be half written. Without a record, they will be written again.
            for record in package_records() - before:
                shutil.rmtree(record, ignore_errors=True)
    return succeeded


def fetch_uv(folder: str) -> str | None:
    """Have pip put uv into this folder. Returns the program, or None if it is not to be had."""
    options = ["--quiet", "--retries", "1", "--only-binary", ":all:", "--target", folder]
    if not attempt([*PIP_INSTALL, *options, UV], environment()):
        return None
    places = [os.path.join(folder, name) for name in ("bin", "Scripts")]
    return shutil.which("uv", path=os.pathsep.join(places))


def install_with_uv(*steps: list[str]) -> bool:
    """Run uv with each list of arguments, and say whether all went well. Nothing of uv is kept."""
    # From a cache on the same disk uv links the files, so they never take up room twice.
    with tempfile.TemporaryDirectory(prefix="uv-", dir=VENV, ignore_cleanup_errors=True) as scratch:
        uv = fetch_uv(scratch)
        if uv is None:
            return False
        try:
            options, variables = uv_settings(pip_settings())
            command = [uv, "pip", "install", *options, "--cache-dir", f"{scratch}/cache"]
            return all(attempt([*command, *step], variables) for step in steps)
        except (OSError, subprocess.CalledProcessError) as error:
            print(error, file=sys.stderr)  # for instance, this machine refuses to run uv
            return False


def install(*steps: list[str]) -> None:
    """Install with uv, or else with pip. Both leave alone a package that has the right version."""
    if not os.environ.get("LAGFIELD_NO_UV"):
        if install_with_uv(*steps):
            return
        print("\nThe fast installer, uv, did not work. Trying pip, which is slower.", flush=True)
    if not all(attempt([*PIP_INSTALL, *step], environment()) for step in steps):
        raise SetupError(
            "The packages could not be installed; pip's own message is above. Check the network "
            "connection and that 2 GB of disk are free. If pip found no version for this Python, "
            f"delete .venv and use a Python from 3.11 to 3.14. {AGAIN}"
        )


def arguments_for(extras: set[str]) -> list[str]:
    """What makes an installer add these extras, in their pinned versions."""
    if extras == EVERYTHING:
        return ["--no-deps", "--requirement", FULL_LOCK]
    import tomllib  # not at the top, since it came with Python 3.11

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listed = project["optional-dependencies"]
    return ["--constraint", FULL_LOCK, *(each for name in sorted(extras) for each in listed[name])]


def compile_bytecode(*jobs: list[str]) -> None:
    """Run Python with each list of arguments, side by side. A failure only costs time later."""
    print("Compiling, so that the course starts quickly.", flush=True)
    elsewhere = ("PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX", "PYTHONOPTIMIZE")
    variables = {k: v for k, v in environment().items() if k not in elsewhere}
    quiet = subprocess.DEVNULL
    running = [
        subprocess.Popen([str(PYTHON), "-P", *job], env=variables, stdout=quiet, stderr=quiet)
        for job in jobs
    ]
    for process in running:
        process.wait()


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def read_stamp() -> tuple[str, str, str, set[str]]:
    """The four lines of STAMP. Release 0.1.0 installed everything, and wrote only the first two."""
    lines = STAMP.read_text(encoding="utf-8").splitlines() if STAMP.is_file() else []
    folder, pins, settings, extras = (lines + [""] * 4)[:4]
    return folder, pins, settings, EVERYTHING if len(lines) == 2 else set(extras.split())


def finish(pins: str, settings: str, extras: set[str]) -> None:
    """Write Jupyter's settings, over any that a new package has brought, and then the stamp."""
    for name, values in JUPYTER_SETTINGS.items():
        (VENV / name).parent.mkdir(parents=True, exist_ok=True)
        (VENV / name).write_text(json.dumps(values, indent=2), encoding="utf-8")
    lines = [str(ROOT), pins, settings, " ".join(sorted(extras))]
    STAMP.write_text("\n".join(lines) + "\n", encoding="utf-8")


def set_up(extras: set[str] = EVERYTHING) -> None:
    """Add what .venv lacks of the student's packages and of these extras.

    When all is in place this takes a moment and no network.
    """
    has_both_locks = (ROOT / STUDENT_LOCK).is_file()
    student_lock = STUDENT_LOCK if has_both_locks else FULL_LOCK
    sources = (FULL_LOCK, student_lock, "pyproject.toml")
    pins = digest(b"".join((ROOT / name).read_bytes() for name in sources))
    settings = digest(repr(JUPYTER_SETTINGS).encode())

    folder, old_pins, old_settings, installed = read_stamp()
    ours = STAMP.is_file()
    # An environment that was left half made, or has been moved, cannot be trusted.
    fresh = not works() or (ours and folder != str(ROOT))
    # Extras that are there already follow the pinned versions too.
    kept = set() if fresh else installed
    wanted = (extras | kept) & EVERYTHING if has_both_locks else set()
    if fresh or pins != old_pins:
        print("Setting up the course in .venv. This takes about a minute, once.", flush=True)
        if fresh:
            create(ours)
        install(
            ["--no-deps", "--requirement", student_lock],
            ["--no-deps", "--no-build-isolation", "--editable", "."],
        )
        compile_bytecode(*(["-c", imports] for imports in WARM_UP))
        installed = set()
        finish(pins, settings, installed)  # so that JupyterLab opens even if an extra fails
    elif settings != old_settings:
        finish(pins, settings, installed)
    if not wanted <= installed:
        print(f"Adding the packages for: {', '.join(sorted(wanted))}.", flush=True)
        install(arguments_for(wanted))
        if wanted == EVERYTHING:
            compile_bytecode(COMPILE_ALL)
        finish(pins, settings, wanted)


def extras_for(command: str, arguments: list[str]) -> set[str]:
    # --sc is the shortest form of --scheduler that lagfield accepts.
    if command == "grade" and any(word.startswith("--sc") for word in arguments):
        return {"cluster"}
    return FULL_COURSE.get(command, set())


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
    if not words or words[0] not in (*COMMANDS, *FULL_COURSE):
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
        if command == "setup":
            set_up()
        else:
            set_up(extras_for(command, arguments))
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
