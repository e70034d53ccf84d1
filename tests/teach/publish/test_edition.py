"""A student edition has no answers in it, starts by itself, and never replaces a student's work."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output
from support import ROOT, SOLUTIONS, broken_links

from lagfield.checks import bank
from lagfield.checks import notebook as nb
from lagfield_teach.cli import main
from lagfield_teach.publish.selection import pack

SHEET = "exercises/07_lake_huron.ipynb"


@pytest.fixture(autouse=True)
def in_the_course(monkeypatch):
    monkeypatch.chdir(ROOT)


def edition(target, chapters="7"):
    return main(["edition", "--out", str(target), "--chapters", chapters])


def names(folder):
    return sorted(path.name[:2] for path in folder.glob("*.ipynb"))


def answer(path):
    sheet = nb.read(path)
    cell = next(cell for cell in sheet.cells if nb.grade_id(cell) == "huron_fitted_fall-answer")
    cell.source = "fitted_fall = 97 * 0.0242"
    nb.write(sheet, path)
    return path.read_bytes()


def launcher(folder):
    spec = importlib.util.spec_from_file_location("course", folder / "course.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.set_up = lambda: None
    return module


def test_a_chapter_saved_from_jupyterlab_is_published_with_its_stills():
    view = "application/vnd.jupyter.widget-view+json"
    shown = new_output("display_data", {view: {"model_id": "1"}, "image/png": "AAAA"})
    saved = new_notebook(cells=[new_code_cell("w", outputs=[shown], metadata={"alt": "a curve"})])
    (result,) = nb.parse(pack({"a.ipynb": saved}, ())["a.ipynb"], "a").cells[0].outputs
    assert list(result.data) == ["image/png"] and result.metadata["image/png"].alt == "a curve"


def test_no_file_of_the_whole_edition_holds_a_solution_or_a_hidden_test(tmp_path):
    assert main(["edition", "--out", str(tmp_path)]) == 0
    assert names(tmp_path / "exercises") == [path.name[:2] for path in SOLUTIONS]
    assert not {"solutions", "tests"} & {path.name for path in tmp_path.iterdir()}
    for path in SOLUTIONS:
        solution, sheet = nb.read(path), nb.read(tmp_path / "exercises" / path.name)
        regions = 0
        for worked, blank in zip(solution.cells, sheet.cells[:-1], strict=True):
            assert not blank.get("outputs") and "BEGIN" not in blank.source
            for secret in re.findall(r"BEGIN [A-Z ]+.*?\n(.*?)\n[^\n]*END ", worked.source, re.S):
                assert secret.strip() not in blank.source, worked.id
                regions += 1
        assert regions > 20
        stored = bank.load(path.stem, "", tmp_path / "exercises")
        assert not any("more_cases" in e.code or "HIDDEN" in e.code for e in stored)
    assert broken_links(tmp_path) == []


def test_only_the_chosen_chapters_and_no_link_to_the_others(tmp_path):
    (tmp_path / ".git").mkdir()  # a new repository, as for a hub
    assert edition(tmp_path, "5-7, 23") == 0
    assert names(tmp_path / "chapters") == ["00", "05", "06", "07", "A_"]
    stored = sorted(path.name[:2] for path in (tmp_path / bank.IN_A_COURSE).iterdir())
    assert stored == ["05", "06", "07", "23"]
    assert names(tmp_path / "exercises") == ["05", "06", "07", "23"]
    assert broken_links(tmp_path) == []
    start = (tmp_path / "chapters/00_start.ipynb").read_text("utf-8")
    assert "(07_lake_huron.ipynb)" in start and "| 17. Kriging |" in start


def test_making_a_folder_again_updates_all_but_the_students_work(tmp_path, capsys):
    course, folder = tmp_path / "course", tmp_path / "edition"
    shutil.copytree(
        ROOT,
        course,
        ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "build", "__pycache__"),
    )
    os.chdir(course)
    answer(course / SHEET)  # the instructor's own try is not handed out
    edition(folder, "5-7")
    assert b"97 * 0.0242" not in (folder / SHEET).read_bytes()
    work = answer(folder / SHEET)
    (folder / "exercises/mine.ipynb").write_text("mine")
    (folder / "exercises/08_arma.ipynb").write_text("mine too")
    for path in (course / "solutions").glob("0[67]*"):
        path.write_text(path.read_text("utf-8").replace("Question 2.", "Question two."), "utf-8")

    for chapters in ("6-8", "6-8", "6"):
        assert edition(folder, chapters) == 0
        assert f"{SHEET}: left alone" in capsys.readouterr().out
        assert (folder / SHEET).read_bytes() == work
    assert names(folder / "exercises") == ["06", "07", "08", "mi"]
    assert (folder / "exercises/08_arma.ipynb").read_text() == "mine too"
    assert "Question two." in (folder / "exercises/06_autoregression.ipynb").read_text("utf-8")


def test_unpacking_a_later_zip_keeps_the_answers(tmp_path, capsys):
    archive, folder = tmp_path / "week.zip", tmp_path / "lagfield"
    edition(archive)
    shutil.unpack_archive(archive, tmp_path)
    assert launcher(folder).main(["setup"]) == 0
    work = answer(folder / SHEET)
    assert edition(archive, "7-8") == 0
    shutil.unpack_archive(archive, tmp_path)
    assert launcher(folder).main(["setup"]) == 0
    assert names(folder / "exercises") == ["07", "08"] and (folder / SHEET).read_bytes() == work
    assert launcher(folder).main(["test"]) == 1 and "student edition" in capsys.readouterr().err


def test_what_is_not_an_earlier_edition_is_refused(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    archive = tmp_path / "week.zip"
    edition(archive)
    with zipfile.ZipFile(archive, "a") as opened:
        opened.writestr(f"lagfield/{SHEET}", "my answers")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for target in (tmp_path, tmp_path / "notes.txt", archive, ROOT):
        assert edition(target) == 2 and "earlier student edition" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize("chapters", ["", "7-5", "1-99", "seven", "1;2", "1,,2"])
def test_a_bad_list_of_chapters_is_explained(tmp_path, chapters, capsys):
    assert edition(tmp_path, chapters) == 2
    assert re.search("as in 1-4,7|no chapter or exam", capsys.readouterr().err)
    assert not any(tmp_path.iterdir())


@pytest.mark.publishing
def test_a_zip_installs_and_runs_with_nothing_of_this_environment(tmp_path):
    """The launcher makes its own environment from the student's pins, so this needs the network."""
    edition(tmp_path / "week.zip", "7,22")
    shutil.unpack_archive(tmp_path / "week.zip", tmp_path / "Mes études")
    folder = tmp_path / "Mes études/lagfield"
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "VIRTUAL_ENV"))}

    def course(*words):
        command = [sys._base_executable, "course.py", *words]
        return subprocess.run(command, cwd=folder, env=clean, capture_output=True, encoding="utf-8")

    done = course("setup")
    assert done.returncode == 0, done.stderr
    assert not list(folder.glob(".venv/**/site-packages/nbgrader"))
    answer(folder / SHEET)
    said = course("check", SHEET).stdout
    assert len(re.findall("^passed", said, re.M)) == 1 and "Not answered" in said
    done = course("refresh", *map(str, sorted((folder / "chapters").glob("*.ipynb"))))
    assert done.returncode == 0, done.stderr
    assert course("lab", "--version").stdout.startswith("4.")
