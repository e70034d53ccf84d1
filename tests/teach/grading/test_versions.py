"""A sheet is marked out of the questions that it was handed out with."""

import copy

import pytest
from live_sheet import LiveSheet, kernel_in
from nbformat import v4
from small_sheet import SOLUTION, cell, filled, save
from support import ROOT

from lagfield.checks import bank, lines
from lagfield.checks import notebook as nb
from lagfield_teach.cli import main
from lagfield_teach.grading.marking import EARLIER, grade, totals
from lagfield_teach.sheets.building import make_sheet

RELEASE = ROOT / "tests/release_0_1_0"
NEW_CHECK = '@lf.check("Question 2")\ndef _(q):\n    q.value("new", 1, mistakes={"Zero.": 0})'


def longer():
    """The small solution with a new question 2, worth 5, before the old one."""
    solution = copy.deepcopy(SOLUTION)
    solution.cells[5].source = solution.cells[5].source.replace("Question 2", "Question 3")
    solution.cells[4:4] = [
        cell("new-text", "Set new.", v4.new_markdown_cell, locked=True),
        cell("new-answer", "### BEGIN SOLUTION\nnew = 1\n### END SOLUTION", solution=True),
        cell("new", NEW_CHECK, grade=True, locked=True, points=5),
    ]
    return solution


def without(sheet, *prefixes):
    sheet.cells = [each for each in sheet.cells if not each.id.startswith(prefixes)]
    return sheet


@pytest.mark.parametrize("format", [1, 2])
def test_an_earlier_sheet_is_marked_out_of_its_own_questions(format):
    sheet = filled("sd = 9") if format == 2 else nb.read(RELEASE / "private_sheet.ipynb")
    result = grade(nb.bare(sheet), nb.bare(longer()))
    assert totals(result.marks) == (2, 3) and result.flags == [EARLIER]
    assert [mark.title for mark in result.marks[:2]] == ["Question 1", "Question 2"]


@pytest.mark.parametrize("format", [1, 2])
def test_a_question_deleted_from_an_earlier_sheet_still_counts(format):
    sheet = filled() if format == 2 else nb.read(RELEASE / "private_sheet.ipynb")
    result = grade(without(sheet, "text", "a1", "sd"), longer())
    assert totals(result.marks) == (2, 3 if format == 2 else 8)  # format 1 leaves no evidence
    assert "no cell of sd" in result.flags[-1]


def unlisted(record):
    del record["questions"]["new"]


def as_if_of_format_1(record):
    record.clear()
    record.update(nb.read(RELEASE / "submissions/student.ipynb").metadata.lagfield)


@pytest.mark.parametrize("change", [len, unlisted, dict.clear, as_if_of_format_1])
def test_deleting_a_new_question_does_not_make_a_sheet_an_earlier_one(change):
    sheet = without(make_sheet(longer()), "new")
    change(sheet.metadata.lagfield)
    result = grade(sheet, longer())
    assert totals(result.marks) == (0, 8) and result.flags == ["no cell of new"]


def test_a_released_sheet_without_metadata_or_its_first_question_keeps_its_maximum():
    sheet = without(nb.read(RELEASE / "submissions/student.ipynb"), "ar_mean_and_forecast")
    for k, each in enumerate([sheet, *sheet.cells]):
        each.metadata, each.id = {}, f"c{k}"
    result = grade(sheet, nb.read(ROOT / "solutions/06_autoregression.ipynb"))
    assert totals(result.marks) == (37, 41)  # as release 0.1.0 marked it, question 1 being wrong
    assert result.flags == [EARLIER, "no cell of ar_mean_and_forecast"]


def test_check_counts_a_deleted_question(tmp_path, capsys):
    path = save(without(filled(), "text", "a1", "sd"), tmp_path / "s.ipynb")
    assert main(["check", str(path)]) == 1
    assert "2 / 3" in capsys.readouterr().out
    assert main(["progress", str(tmp_path)]) == 0 and "0 of 3" in capsys.readouterr().out


def test_the_tally_of_an_earlier_sheet_under_a_later_hand_out(tmp_path, capsys):
    (tmp_path / bank.IN_A_COURSE).mkdir(parents=True)
    (tmp_path / bank.IN_A_COURSE / "s.json").write_bytes(bank.encode(bank.entries_of(longer())))
    folder = tmp_path / "ex"
    folder.mkdir()
    with kernel_in(folder) as client:
        live = LiveSheet(client, folder, make_sheet(SOLUTION, "s"))
        assert lines.read_opening_line(live.cell("setup").source) == ("s", "")
        live.type("a1", "sd = 3")
        tally = live.run_all()
    assert "You have 1 of the 3" in tally and "Still to answer: question 2." in tally
    live.save()
    main(["check", str(live.path)])
    assert "1 / 3" in capsys.readouterr().out
    assert main(["check", str(save(live.sheet, folder / "far/s.ipynb"))]) == 2
    assert "no checks for the sheet 's'" in capsys.readouterr().err
