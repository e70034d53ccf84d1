"""What holds for every chapter and sheet. nbval, besides, runs them and compares their outputs."""

import copy
import re
import subprocess
import sys
from collections import Counter

import nbformat
import pytest
from support import CHAPTERS, IN_CI, ROOT, SOLUTIONS, broken_links

from lagfield.checks import notebook as nb
from lagfield_teach.cli import main
from lagfield_teach.grading.marking import grade, questions, totals
from lagfield_teach.sheets.building import make_sheet, sheet_from
from lagfield_teach.sheets.refresh import client_for


def short(path):
    return f"{path.parent.name}/{path.stem}"


def as_shipped(path):
    """A notebook in its stored form. JupyterLab adds Python's version when a reader saves one."""
    notebook = nbformat.read(path, 4)
    if "version" in notebook.metadata.get("language_info", {}):
        assert not IN_CI, "saved from JupyterLab: run python course.py refresh on it"
        pytest.skip("you have saved your own version of this notebook")
    return notebook


def test_the_sheets_are_not_stale(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    assert main(["build", "--check"]) == 0
    assert not IN_CI or "someone's work" not in capsys.readouterr().out


@pytest.mark.parametrize("path", SOLUTIONS, ids=short)
def test_a_solution_earns_full_marks(path):
    solution = nb.read(path)
    submission = copy.deepcopy(solution)
    next(c for c in submission.cells if c.source.startswith("student_id")).source = "student_id = 7"
    result = grade(submission, solution)
    marks = result.marks
    assert result.ids == ["7"]
    assert [mark.hint for mark in marks if mark.passed is False] == []
    assert sum(mark.passed is True for mark in marks) >= 10
    assert 1 <= sum(mark.passed is None for mark in marks) <= 2
    assert [mark.title for mark in marks] == [f"Question {k + 1}" for k in range(len(marks))]


def joined(notebooks, *between):
    """One long notebook, since starting a Python for each blank sheet costs more than its run."""
    whole = nbformat.v4.new_notebook()
    for k, notebook in enumerate(notebooks):
        for cell in [*map(nbformat.v4.new_code_cell, between), *notebook.cells]:
            cell.id = f"{k}-{cell.id}"
            whole.cells.append(cell)
    return whole


def test_blank_sheets_earn_nothing():
    solutions = joined(map(nb.read, SOLUTIONS))
    marks = grade(joined(map(sheet_from, SOLUTIONS)), solutions).marks
    assert totals(marks) == (0, sum(questions(solutions).values()))
    assert {mark.hint for mark in marks if mark.passed is False} == {"Not answered."}


def test_run_all_reaches_the_end_of_each_blank_sheet_calmly():
    sheets = client_for(joined(map(sheet_from, SOLUTIONS), "%reset -f")).execute(cleanup_kc=True)
    tallies = [cell.outputs[0].data["text/plain"] for cell in sheets.cells if "tally" in cell.id]
    for path, tally in zip(SOLUTIONS, tallies, strict=True):
        maximum = sum(questions(nb.read(path)).values())
        assert tally.startswith(f"You have 0 of the {maximum:g} ") and "id is blank" in tally
    for cell in filter(nb.is_test, sheets.cells):
        (output,) = cell.outputs
        said = output.data["text/plain"]
        assert re.fullmatch(r"○ Question \d+: not answered yet\.", said), cell.id


@pytest.mark.parametrize("path", SOLUTIONS, ids=short)
def test_a_sheet_shows_nothing_of_its_checks(path):
    sheet = sheet_from(path)
    for cell in filter(nb.is_test, sheet.cells):
        assert re.fullmatch(r'lf\.check_answer\("\w+", "Question \d+"\)', cell.source), cell.id
    assert sheet.cells[1].source.endswith(f'lf.open_sheet("{path.stem}")')
    assert sheet.cells[-1].source == "lf.tally()"


def test_a_copied_question_loses_its_old_marker():
    solution = nb.read(SOLUTIONS[0])
    k = next(k for k, cell in enumerate(solution.cells) if nb.marked(cell))
    solution.cells[k].metadata.nbgrader.grade_id = "renamed-answer"
    assert nb.marked(make_sheet(solution).cells[k]) == ["renamed-answer"]


def test_question_ids_are_unique_across_the_course():
    ids = Counter(nb.grade_id(cell) for path in SOLUTIONS for cell in nb.read(path).cells)
    assert [name for name, count in ids.items() if name and count > 1] == []


@pytest.mark.parametrize("path", CHAPTERS + SOLUTIONS, ids=short)
def test_a_notebook_is_stored_run_and_reads_without_a_kernel(path):
    notebook = as_shipped(path)
    nbformat.validate(notebook)
    assert path.stat().st_size < 1_600_000
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    # nbval compares nothing in a cell that is stored unrun.
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        kinds = {kind for output in cell.outputs for kind in output.get("data", {})}
        assert "image/png" not in kinds or cell.metadata.get("alt"), cell.id
        assert "lf.explore(" not in cell.source or "image/png" in kinds, cell.id
        assert not any("widget" in kind for kind in kinds), cell.id
        assert not any(output.get("name") == "stderr" for output in cell.outputs), cell.id


@pytest.mark.parametrize(
    "path", [path for path in CHAPTERS if path.stem[:2] not in ("00", "22", "A_")], ids=short
)
def test_a_chapter_has_widgets_and_links_to_its_sheet(path):
    text = "\n".join(cell.source for cell in nb.read(path).cells)
    assert text.count("lf.explore(") >= 2 and f"(../exercises/{path.name})" in text


def test_links_lead_somewhere():
    assert broken_links(ROOT) == []


def test_a_stored_number_that_is_out_of_date_fails(tmp_path):
    notebook = as_shipped(ROOT / "chapters/07_lake_huron.ipynb")
    for figure in ("580.202037", "-0.0242011", "0.790842", "0.502418", "0.4993"):
        assert any(figure in str(cell.get("outputs")) for cell in notebook.cells)
    last = next(k for k, c in enumerate(notebook.cells) if "580.202037" in str(c.get("outputs")))
    del notebook.cells[last + 1 :]
    path = tmp_path / "altered.ipynb"
    path.write_text(nbformat.writes(notebook).replace("580.202037", "580.202038"), "utf-8")
    options = ["-c", ROOT / "pyproject.toml", "-p", "conftest", "-p", "no:cacheprovider"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, path], cwd=ROOT, capture_output=True
    )
    assert b"Cell outputs differ" in done.stdout and b"1 failed" in done.stdout
