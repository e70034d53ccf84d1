"""What was written against release 0.1.0, or stored by it, still works."""

import csv
import importlib
import inspect
import json
import pickle
import shutil
from functools import reduce

import pytest
from small_sheet import SOLUTION
from support import ROOT, SOLUTIONS

import lagfield as lf
from lagfield.checks import notebook as nb
from lagfield_teach import cli
from lagfield_teach.grading.marking import grade

RELEASE = ROOT / "tests/release_0_1_0"
FILLED, SHEET = RELEASE / "submissions/student.ipynb", "06_autoregression.ipynb"
CALLS = json.loads((RELEASE / "calls.json").read_text())


def rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_every_released_call_takes_its_arguments_in_their_places():
    for name, released in CALLS["calls"].items():
        found = reduce(getattr, name.split("."), lf)
        now = inspect.signature(found).parameters.values() if released else []
        positional = [p.name for p in now if p.kind <= p.POSITIONAL_OR_KEYWORD]
        assert set(released) <= {p.name for p in now}, name
        kept = [argument for argument in released if argument in positional]
        assert positional[: len(kept)] == kept, name
        added = [p for p in now if p.name not in released and p.kind is not p.VAR_KEYWORD]
        assert all(p.default is not p.empty for p in added), name


def test_the_released_modules_and_pickles_still_load():
    from lagfield.cli import main
    from lagfield.homework.checks import KnownMistake
    from lagfield.publish.slides import export
    from lagfield.temporal.arima import ARIMAFit, fit_arima

    assert main is cli.main and fit_arima is lf.fit_arima and callable(export)
    assert issubclass(KnownMistake, AssertionError)
    assert pickle.loads(b"clagfield.temporal.arima\nARIMAFit\n.") is ARIMAFit
    for name in lf.moved.NEW_PLACES:
        importlib.import_module(name)


def test_every_released_command_takes_its_flags():
    commands = cli._parser()._subparsers._group_actions[0].choices
    for name, flags in CALLS["commands"].items():
        assert set(flags) <= set(commands[name]._option_string_actions), name


def test_every_released_question_is_still_in_its_sheet():
    released = json.loads((ROOT / "lib/lagfield/checks/format_1.json").read_text()).values()
    now = [set(nb.question_cells(nb.read(path))) for path in SOLUTIONS]
    assert len(released) == 23 and all(any(set(old) <= new for new in now) for old in released)


def test_a_filled_sheet_keeps_every_mark_and_its_maximum(tmp_path):
    for name in ("grades.csv", "gradebook.csv", "written.csv"):
        shutil.copy(RELEASE / name, tmp_path)
    words = ["grade", FILLED.parent, "--solution", ROOT / "solutions" / SHEET, "--out", tmp_path]
    assert cli.main([*map(str, words), "--roster", str(RELEASE / "class.csv")]) == 0
    (then,), (now,) = rows(RELEASE / "grades.csv"), rows(tmp_path / "grades.csv")
    assert now == dict.fromkeys(now, "") | then | {"flags": "earlier version of the sheet"}
    for name in ("gradebook.csv", "written.csv"):
        assert rows(tmp_path / name) == rows(RELEASE / name)
    assert "earlier version" in (tmp_path / "feedback/student.html").read_text("utf-8")


def test_a_filled_sheet_is_still_checked_by_its_own_checks(capsys):
    assert cli.main(["check", str(FILLED)]) == 1
    (then,) = rows(RELEASE / "grades.csv")
    assert f"questions: {then['score']} / {then['max_score']}" in capsys.readouterr().out


def test_an_instructor_s_own_sheet_is_graded():
    marks = grade(nb.read(RELEASE / "private_sheet.ipynb"), SOLUTION).marks
    assert [(mark.passed, mark.answer[-8:]) for mark in marks[1:]] == [
        (True, "urn x**2"),
        (None, "Because."),
    ]
    assert "This is the variance." in marks[0].mistake


@pytest.mark.parametrize("command", ["edition --chapters 6 --out", "build --exercises"])
def test_an_update_leaves_a_filled_sheet_alone(tmp_path, monkeypatch, capsys, command):
    edition, course = tmp_path / "edition", tmp_path / "course"
    (edition / "exercises").mkdir(parents=True)
    shutil.copy(RELEASE / "edition_manifest.json", edition / ".lagfield-files.json")
    shutil.copy(FILLED, edition / "exercises" / SHEET)
    course.mkdir()
    shutil.copy(ROOT / "solutions" / SHEET, course)
    monkeypatch.chdir(ROOT)
    target = [edition] if "edition" in command else [edition / "exercises", "--solutions", course]
    cli.main([*command.split(), *map(str, target)])
    assert "left alone" in capsys.readouterr().out
    assert (edition / "exercises" / SHEET).read_bytes() == FILLED.read_bytes()
