"""lagfield build, check and refresh."""

import copy
import os
import subprocess
import sys

import nbformat
import pytest
from nbformat import v4
from small_sheet import SOLUTION, filled, save
from support import ROOT

from lagfield_teach.cli import main
from lagfield_teach.grading.marking import grade, totals
from lagfield_teach.sheets.building import make_sheet


@pytest.fixture
def course(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(SOLUTION, tmp_path / "solutions/s.ipynb")
    return tmp_path


def test_build_hides_the_solution_and_notices_a_change(course):
    assert main(["build", "--check"]) == 1 and not (course / "exercises").exists()
    assert main(["build"]) == main(["build", "--check"]) == 0
    sheet = nbformat.read("exercises/s.ipynb", 4)
    assert "SECRET" not in str(sheet)
    assert sheet.cells[2].source == "# answer: a1\n# YOUR CODE HERE\nsd = ..."
    assert sheet.cells[3].source == 'lf.check_answer("sd", "Question 1")'
    assert not sheet.cells[3].metadata.editable and "variance" not in str(sheet)

    changed = copy.deepcopy(SOLUTION)
    changed.cells[3].metadata.nbgrader.points = 5
    save(changed, course / "solutions/s.ipynb")
    assert main(["build", "--check"]) == 1
    assert main(["build"]) == main(["build", "--check"]) == 0


def test_build_never_overwrites_answers(course, capsys):
    path = save(filled(), course / "exercises/s.ipynb")
    work = path.read_bytes()
    assert main(["build"]) == 0
    changed = copy.deepcopy(SOLUTION)
    changed.cells[0].source += "\nimport numpy"
    save(changed, course / "solutions/s.ipynb")
    assert main(["build"]) == 1
    assert "left alone" in capsys.readouterr().out and path.read_bytes() == work
    path.write_bytes(work[:200])
    assert main(["build"]) == 1 and path.read_bytes() == work[:200]


def test_a_sheet_whose_check_was_edited_is_stale(course):
    sheet = make_sheet(SOLUTION)
    sheet.cells[3].source += "  # edited"
    save(sheet, course / "exercises/s.ipynb")
    assert main(["build", "--check"]) == 1


def test_check_goes_question_by_question_and_leaves_the_file(course, capsys):
    sheet = filled("sd = 9")
    sheet.cells.insert(1, v4.new_code_cell("scratch work"))
    sheet.cells.append(copy.deepcopy(sheet.cells[6]) | {"id": "pasted"})
    path = save(nbformat.from_dict(sheet), course / "mine.ipynb")
    before = path.read_bytes()
    assert main(["check", "mine.ipynb"]) == 1
    out = capsys.readouterr().out
    assert "NOT YET  Question 1" in out and "This is the variance." in out
    assert "passed   Question 2" in out and "2 / 3" in out
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("check nowhere.ipynb", "cannot be read"),
        ("check pointless.ipynb", "points of cell sd are None"),
        ("check plain.ipynb", "no check cells"),
        ("build --solutions nowhere", "no notebook in nowhere"),
        ("build --exercises solutions", "different folders"),
        ("grade nowhere --solution solutions/s.ipynb --out o", "not a folder"),
        ("grade solutions --solution sheet.ipynb --out o", "Pass its solution"),
        ("grade solutions --solution faulty.ipynb --out o", "fails its own question sd"),
    ],
)
def test_a_bad_command_line(course, capsys, command, message):
    faulty = copy.deepcopy(SOLUTION)
    faulty.cells[2].source = "sd = 4"
    pointless = filled()
    pointless.cells[3].metadata.nbgrader.points = None
    save(pointless, course / "pointless.ipynb")
    plain = v4.new_notebook(cells=[v4.new_code_cell("1")])
    for name, notebook in {"faulty": faulty, "plain": plain, "sheet": filled()}.items():
        save(notebook, course / f"{name}.ipynb")
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err and not (course / "o").exists()


def test_refresh_stores_a_still_picture_and_spares_a_failing_notebook(course):
    source = "import lagfield as lf\nlf.explore(lambda ax, k: ax.plot([0, k]), k=(1, 3))"
    path = course / "c.ipynb"
    save(v4.new_notebook(cells=[v4.new_code_cell(source, metadata={"alt": "A line."})]), path)
    assert main(["refresh", "c.ipynb"]) == 0
    (output,) = nbformat.read(path, 4).cells[0].outputs
    assert set(output.data) == {"image/png", "text/plain"}
    assert output.metadata["image/png"]["alt"] == "A line."
    before = save(v4.new_notebook(cells=[v4.new_code_cell("1 / 0")]), path).read_bytes()
    assert main(["refresh", "c.ipynb"]) == 2 and path.read_bytes() == before


def test_nbgrader_itself_takes_the_solution_and_gives_the_same_marks(course, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), os.pathsep)  # for its alembic

    def nbgrader(*words):
        done = subprocess.run([sys.executable, "-m", "nbgrader", *words], capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    if os.name == "nt":
        pytest.skip("nbgrader leaves read-only files that Windows cannot clean up")
    solution = nbformat.read(ROOT / "solutions/07_lake_huron.ipynb", 4)
    save(solution, course / "source/hw/s.ipynb")
    nbgrader("generate_assignment", "hw")
    assert "BEGIN SOLUTION" not in (course / "release/hw/s.ipynb").read_text()
    sheet = make_sheet(solution)
    for mine, theirs in zip(sheet.cells[:24], solution.cells, strict=False):
        mine.source = theirs.source if mine.id.endswith("-answer") else mine.source
    sheet.cells[2].source = 'student_id = "A17"'
    save(sheet, course / "submitted/a/hw/s.ipynb")
    nbgrader("autograde", "hw")
    from nbgrader.api import Gradebook

    ours, maximum = totals(grade(sheet, solution).marks)
    with Gradebook(f"sqlite:///{course}/gradebook.db") as book:
        assert 0 < book.find_submission("hw", "a").code_score == ours < maximum


def test_a_private_sheet_may_hide_a_whole_check(course, capsys):
    private = copy.deepcopy(SOLUTION)
    hidden = f"### BEGIN HIDDEN TESTS\n{private.cells[3].source}\n### END HIDDEN TESTS"
    private.cells[3].source = hidden
    save(private, course / "private/exam.ipynb")
    assert main("build --solutions private --exercises handout".split()) == 0
    sheet = nbformat.read("handout/exam.ipynb", 4)
    assert "3.0" not in str(sheet)
    sheet.cells[2].source = "sd = 9"
    save(sheet, course / "in/a.ipynb")
    main(["check", "in/a.ipynb"])
    assert "passed" not in capsys.readouterr().out
    assert main("grade in --solution private/exam.ipynb --out marks".split()) == 0
    assert "a,graded,0,3" in (course / "marks/grades.csv").read_text()
