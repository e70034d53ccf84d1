"""course.py installs what a command needs and recovers from failure. The installers are fakes."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

STUDENT = ["uv requirements-student.lock", "uv ."]
FIRST_RUN = ["venv", "fetch uv", *STUDENT]
NBGRADER_SETTINGS = "etc/jupyter/jupyter_server_config.d/nbgrader.json"


def load(folder):
    spec = importlib.util.spec_from_file_location("course", folder / "course.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Launcher:
    """course.py in a folder of its own. `mishaps` says how each installer misbehaves."""

    def __init__(self, folder, monkeypatch):
        for name in ("course.py", "pyproject.toml", *(path.name for path in ROOT.glob("*.lock"))):
            shutil.copy(ROOT / name, folder)
        (folder / "solutions").mkdir()
        self.folder, self.venv, self.mishaps = folder, folder / ".venv", {}
        self.module = load(folder)
        self.module.works = self.module.BIN.exists
        self.module.pip_settings = dict
        self.module.compile_bytecode = lambda *jobs: None
        self.module.run = self.start
        monkeypatch.setattr(subprocess, "call", self.call)
        monkeypatch.delenv("LAGFIELD_NO_UV", raising=False)

    def __call__(self, *words, status=0):
        """Run a command. Returns the installers that it called, each with its last argument."""
        self.calls, self.commands = [], []
        assert self.module.main(list(words)) == status
        return self.calls

    def start(self, module, arguments, folder):
        self.started = [module, *arguments]
        return 0

    def call(self, command, **_):
        self.commands.append(command)
        if command[2] == "venv":
            self.calls.append("venv" + " --clear" * ("--clear" in command))
            self.module.BIN.mkdir(parents=True, exist_ok=True)
            return 0
        if command[-1] == self.module.UV:
            installer = "fetch uv"
            self.calls.append(installer)
            uv = Path(command[command.index("--target") + 1], "bin", "uv")
            uv.parent.mkdir()
            uv.with_suffix(".exe" if os.name == "nt" else "").touch(0o755)
        else:
            installer = "pip" if command[2] == "pip" else "uv"
            self.calls.append(f"{installer} {command[-1]}")
        return self.mishaps.get(installer, lambda: 0)()

    def change_the_pins(self):
        with open(self.folder / "requirements.lock", "a") as lock:
            lock.write("another==1\n")


@pytest.fixture
def course(tmp_path, monkeypatch):
    return Launcher(tmp_path, monkeypatch)


def fail():
    return 1


def interrupt():
    raise KeyboardInterrupt


def refuse():
    raise PermissionError("blocked by policy")


OFFLINE = {"fetch uv": fail, "pip": fail}


@pytest.mark.parametrize("command", ["lab", "check", "progress", "refresh", "grade"])
def test_a_student_gets_the_short_list_once_and_nothing_of_uv_stays(course, command):
    assert course(command) == FIRST_RUN
    assert course(command) == course("lab") == []
    assert not list(course.venv.glob("uv*"))


def test_progress_goes_to_lagfield(course):
    course("progress", "my sheets")
    assert course.started == ["lagfield", "progress", "my sheets"]


@pytest.mark.parametrize(
    ("words", "added"),
    [
        (["build"], {"nbgrader"}),
        (["edition"], {"nbgrader"}),
        (["slides"], {"sphinx"}),
        (["present"], {"sphinx"}),
        (["book"], {"nbgrader", "sphinx"}),
        (["grade", "--scheduler=here"], {"distributed"}),
    ],
)
def test_a_command_adds_only_what_it_needs_in_the_pinned_versions(course, words, added):
    course("lab")
    assert len(course(*words)) == 2
    arguments = course.commands[-1]
    names = {argument.split(">=")[0] for argument in arguments}
    assert names & {"nbgrader", "sphinx", "distributed", "pytest"} == added
    assert arguments[arguments.index("--constraint") + 1] == "requirements.lock"
    assert course(*words) == course("lab") == []


def test_extras_add_up(course):
    course("build")
    course("slides")
    assert course("book") == course("build") == []


def test_after_setup_every_command_works_offline(course):
    assert course("setup") == [*FIRST_RUN, "fetch uv", "uv requirements.lock"]
    course.mishaps = OFFLINE
    for command in (*course.module.COMMANDS, *course.module.FULL_COURSE):
        assert course(command, "--scheduler=here") == []


def test_an_edition_installs_its_one_lock(course, capsys):
    (course.folder / "solutions").rmdir()
    (course.folder / "requirements-student.lock").replace(course.folder / "requirements.lock")
    assert course("setup") == ["venv", "fetch uv", "uv requirements.lock", "uv ."]
    assert course("grade", "--scheduler=here") == course("build", status=1) == []
    assert "student edition" in capsys.readouterr().err


@pytest.mark.parametrize("mishaps", [{"fetch uv": fail}, {"uv": fail}, {"uv": refuse}])
def test_pip_takes_over_from_uv(course, mishaps):
    course.mishaps = mishaps
    assert course("lab")[-2:] == ["pip requirements-student.lock", "pip ."]
    assert course("lab") == []


def test_uv_can_be_declined(course, monkeypatch):
    monkeypatch.setenv("LAGFIELD_NO_UV", "1")
    assert course("lab") == ["venv", "pip requirements-student.lock", "pip ."]


@pytest.mark.parametrize(
    ("mishaps", "status", "advice"),
    [(OFFLINE, 1, "network"), ({"uv": interrupt}, 130, "interrupted")],
)
def test_a_failed_set_up_says_what_to_do_and_starts_clean(course, capsys, mishaps, status, advice):
    course.mishaps = mishaps
    course("lab", status=status)
    message = capsys.readouterr().err
    assert advice in message and "same command again" in message
    course.mishaps = {}
    assert course("lab") == ["venv --clear", "fetch uv", *STUDENT]


def test_a_failed_addition_costs_the_student_nothing(course):
    course("lab")
    course.mishaps = OFFLINE
    course("build", status=1)
    assert course("lab") == []
    course.mishaps = {}
    assert len(course("build")) == 2


def test_a_half_written_package_does_not_count_as_installed(course):
    course("lab")
    packages = course.venv / "lib/python3/site-packages"
    (packages / "numpy-2.dist-info").mkdir(parents=True)

    def stop_halfway():
        (packages / "nbgrader-1.dist-info").mkdir()
        interrupt()

    course.mishaps = {"uv": stop_halfway}
    course("build", status=130)
    assert [path.name for path in packages.iterdir()] == ["numpy-2.dist-info"]


def test_nbgrader_stays_switched_off_when_it_arrives_later(course):
    course("lab")
    settings = course.venv / NBGRADER_SETTINGS
    course.mishaps = {"uv": lambda: settings.write_text("{}") and 0}
    course("build")
    assert set(json.loads(settings.read_text())["ServerApp"]["jpserver_extensions"].values()) == {
        False
    }


def test_new_settings_need_no_installer(course):
    course("build")
    course.module.JUPYTER_SETTINGS["etc/new.json"] = {"a": 1}
    assert course("lab") == course("build") == []
    assert json.loads((course.venv / "etc/new.json").read_text()) == {"a": 1}


def test_new_pins_are_installed_in_place_for_the_extras_too(course):
    course("build")
    course.change_the_pins()
    assert course("lab")[:3] == ["fetch uv", *STUDENT]
    assert course.calls[-1].startswith("uv nbgrader") and course("build") == []


def test_the_environment_of_the_first_release_is_kept_whole(course):
    course.module.BIN.mkdir(parents=True)
    course.module.STAMP.write_text(f"{course.module.ROOT}\n{'0' * 64}", encoding="utf-8")
    assert course("lab") == ["fetch uv", *STUDENT, "fetch uv", "uv requirements.lock"]
    assert course("test") == []


def test_a_moved_environment_is_made_again(course):
    course("build")
    stamp = course.module.STAMP
    stamp.write_bytes(b"elsewhere" + stamp.read_bytes())
    assert course("lab") == ["venv --clear", "fetch uv", *STUDENT]
    assert len(course("build")) == 2


def test_a_folder_of_the_users_is_never_cleared(course, capsys):
    course.venv.mkdir()
    (course.venv / "notes.txt").write_text("mine")
    assert course("setup", status=1) == [] and "Rename or delete" in capsys.readouterr().err


def test_uv_is_given_the_settings_of_the_real_pip(tmp_path, monkeypatch):
    (tmp_path / "pip.conf").write_text(
        "[global]\nindex-url = https://global.invalid\ncert = /from/the/file.pem\n"
        "proxy = http://proxy.invalid:3128\n"
        "extra-index-url =\n  https://a.invalid\n  https://b.invalid\n"
        "[install]\nindex-url = https://me:it's=secret@install.invalid\nno-index = yes\n"
        "[download]\nindex-url = https://download.invalid\n"
    )
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    monkeypatch.setenv("PIP_CERT", "/from/the/variable.pem")
    monkeypatch.setenv("UV_LINK_MODE", "symlink")  # would point into a cache that is deleted
    module = load(ROOT)
    module.PYTHON = sys.executable
    options, variables = module.uv_settings(module.pip_settings())
    assert variables["UV_DEFAULT_INDEX"] == "https://me:it's=secret@install.invalid"
    assert variables["UV_INDEX"] == "https://a.invalid https://b.invalid"
    assert variables["SSL_CERT_FILE"] == "/from/the/variable.pem"
    assert variables["HTTPS_PROXY"] == "http://proxy.invalid:3128"
    assert "--no-index" in options and "secret" not in str(options)
    assert "UV_LINK_MODE" not in variables


def test_the_warm_up_runs():
    """The launcher ignores a failure there, so a renamed module would go unnoticed."""
    subprocess.run([sys.executable, "-c", "\n".join(load(ROOT).WARM_UP)], check=True)
