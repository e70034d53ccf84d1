"""A tick in the notebook means points from the grader, and the tally and progress count ticks."""

import copy

import pytest
from live_sheet import LiveSheet, kernel_in
from nbformat import v4
from small_sheet import SOLUTION, SQUARE, cell, filled, save

import lagfield as lf
from lagfield_teach.cli import main
from lagfield_teach.grading.marking import grade
from lagfield_teach.sheets.building import make_sheet, without_answers


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("k")
    with kernel_in(folder) as client:
        yield client, folder


@pytest.fixture
def live(kernel):
    sheet = LiveSheet(*kernel, make_sheet(SOLUTION))
    assert sheet.run_all().startswith("You have 0 of the 3 points")
    return sheet


def broken_by_a_syntax_error(live):
    live.answer("a1", "sd = 3")
    live.answer("a1", "sd = (3")


def broken_by_an_error_above_it(live):
    live.answer("a1", "sd = 3")
    live.answer("a1", "1 / 0\nsd = 3")


def followed_by_an_error(live):
    live.answer("a1", "sd = 3")
    live.answer("a1", "sd = 3\n1 / 0")


def never_run_without_an_error(live):
    live.answer("a1", "sd = three")


def renamed(live):
    live.answer("a1", "sd = 3")
    live.answer("a1", "std = 3")


def typed_below_the_check(live):
    live.run(live.add("sd = 3", after="sd"))


def typed_at_the_very_end(live):
    live.run(live.add("other, sd = 1, 3", after="tally"))


def typed_in_the_next_answer(live):
    live.answer("a2", f"sd = 3\n{SQUARE}")


def corrected_below_the_check(live):
    live.answer("a1", "sd = 9")
    live.run(live.add("sd = 3", after="sd"))


def corrected_in_place_below_the_check(live):
    live.answer("a1", "sd = [9]")
    live.run(live.add("sd[0] = 3", after="sd"))


def overwritten_below_the_check(live):
    live.answer("a1", "sd = 3")
    live.run(live.add("sd = 4", after="sd"))


def erased_by_the_placeholder(live):
    live.add("sd = 3", after="text")
    live.run_all()


def using_a_cell_above(live):
    live.run(live.add("variance = 9", after="text"))
    live.answer("a1", "sd = variance ** 0.5")


def using_a_cell_below(live):
    live.run(live.add("variance = 9", after="why"))
    live.answer("a1", "sd = variance ** 0.5")


def using_a_variable_that_two_cells_set(live):
    live.run(live.add("variance = 16", after="text"))
    using_a_cell_below(live)


def using_a_deleted_cell(live):
    using_a_cell_above(live)
    live.delete("added-0")


def using_a_cell_changed_since(live):
    using_a_cell_above(live)
    live.answer("added-0", "variance = 16")


def using_a_function_that_uses_a_deleted_cell(live):
    live.run(live.add("k = 3", after="text"), live.add("def g(): return k", after="added-0"))
    live.answer("a1", "sd = g()")
    live.delete("added-0")


def using_an_import_repeated_in_a_deleted_cell(live):
    live.run(live.add("import lagfield as lf", after="text"))
    live.answer("a1", "sd = 3 * lf.ARMA().sigma2")
    live.delete("added-0")


def using_its_own_earlier_run(live):
    live.answer("a1", "sd = 2")
    live.answer("a1", "sd = sd + 1")


def timed(live):
    live.answer("a1", "sd = 3")
    live.cell("a1").source = "%%time\nsd = 1 + 2"
    live.run("a1")


def saved_but_not_run(live):
    live.answer("a1", "sd = 3")
    live.type("a1", "sd = 4")
    live.save()


def with_an_import_and_a_builtin_reused(live):
    live.answer("a1", "sd = 3\nlen = max = 0")


def captured(live):
    live.answer("a1", "sd = 3")
    live.run(live.add("%%capture\nprint(1)", after="sd"))
    live.delete("added-0")


def followed_by_an_empty_cell(live):
    live.answer("a1", "sd = 3")
    live.run(live.add(" ", after="sd"))


def timed_twice_on_its_line(live):
    live.answer("a1", "%time sd = 3")
    live.answer("a1", "%time sd = 1 + 2")


def with_a_loop_that_looks_back(live):
    for last in (3, 4):
        live.answer("a1", f"for k in range({last}):\n    if k: sd = before + 1\n    before = k")


def with_a_sum_that_is_never_started(live):
    live.answer("a1", "sd = 0")
    live.answer("a1", "for k in range(3):\n    sd += k")


def named_like_an_import(live):
    live.answer("a1", "from statistics import stdev as sd")
    live.run("setup")
    live.answer("a1", "sd = 3")


def spoilt_by_a_later_use_of_its_variable(live):
    using_a_cell_above(live)
    live.run(live.add("variance = 16", after="why"), "a1")


def begun_and_then_using_a_cell_below(live):
    live.run(live.add("term = 3", after="why"))
    live.save()
    live.answer("a1", "sd = 0\nsd += term")


def using_a_cell_emptied_and_saved(live):
    using_a_cell_above(live)
    live.type("added-0", "")
    live.save()


@pytest.mark.parametrize(
    ("work", "said", "earns"),
    [
        (broken_by_a_syntax_error, "✗ Question 1: The cell that sets sd stopped with Syntax", 0),
        (broken_by_an_error_above_it, "stopped with ZeroDivisionError", 0),
        (followed_by_an_error, "✓", 1),
        (never_run_without_an_error, "stopped with NameError", 0),
        (renamed, "no longer sets it", 0),
        (typed_below_the_check, "✓ Question 1: correct.\nsd is set outside its answer cell", 1),
        (typed_at_the_very_end, "✓", 1),
        (typed_in_the_next_answer, "✓", 1),
        (corrected_below_the_check, "△ Question 1: sd is right, but it was set in another", 0),
        (corrected_in_place_below_the_check, "△", 0),
        (overwritten_below_the_check, "the value that another cell gave sd", 1),
        (erased_by_the_placeholder, "You set sd in another cell", 1),
        (using_a_cell_above, "✓", 1),
        (using_a_cell_below, "✓", 1),
        (using_a_variable_that_two_cells_set, "✓ Question 1: correct.\nYour answer uses var", 0),
        (using_a_deleted_cell, "variance was set by a cell that you have deleted", 0),
        (using_a_cell_changed_since, "The cell that sets variance has changed", 0),
        (using_a_function_that_uses_a_deleted_cell, "k was set by a cell that you have del", 0),
        (using_an_import_repeated_in_a_deleted_cell, "✓", 1),
        (using_its_own_earlier_run, "its own earlier run", 0),
        (timed, "✓", 1),
        (saved_but_not_run, "changed your answer since you ran it", 0),
        (with_an_import_and_a_builtin_reused, "✓", 1),
        (begun_and_then_using_a_cell_below, "✓ Question 1: correct.\nYour answer uses term", 0),
        (captured, "✓", 1),
        (followed_by_an_empty_cell, "✓", 1),
        (timed_twice_on_its_line, "✓", 1),
        (with_a_loop_that_looks_back, "✓", 1),
        (with_a_sum_that_is_never_started, "its own earlier run", 0),
        (named_like_an_import, "✓", 1),
        (spoilt_by_a_later_use_of_its_variable, "variance, which several cells set", 1),
        (using_a_cell_emptied_and_saved, "changed the cell that sets variance", 0),
    ],
)
def test_the_notebook_agrees_with_the_grader_or_says_why_not(live, work, said, earns):
    work(live)
    verdict = live.run("sd")
    assert said in verdict and ("✓" in verdict) == ("✓" in said)
    assert grade(live.sheet, SOLUTION).marks[0].passed == earns


def test_a_function_whose_helper_stands_below_its_check(live):
    live.run(live.add("def times(a, b): return a * b", after="square"))
    live.answer("a2", "def f(x): return times(x, x)")
    assert live.run("square").startswith("✓") and "inputs that you have not" in live.said("square")
    mark = grade(live.sheet, SOLUTION).marks[1]
    assert mark.passed and "below its check" in mark.hint


def test_a_tick_is_taken_back_at_once_and_the_tally_follows(live):
    live.answer("a1", "sd = 3")
    live.answer("a2", SQUARE)
    assert live.run("sd").startswith("✓") and "You have 1 of the 3" in live.said("tally")
    assert "You have 3 of the 3" in live.run("tally") and live.said("square").startswith("✓")
    live.run("a1")
    assert live.said("sd").startswith("✓")
    live.answer("a1", "sd = 3 +")
    assert live.said("sd").startswith("△") and "You have 2 of the 3" in live.said("tally")
    assert live.run("tally").splitlines() == [
        "You have 2 of the 3 points that the checks can give.",
        "✓ Correct: question 2.",
        "✗ Not right yet: question 1.",
        "Marked by a person, for 4 more points: Written answer.",
    ]
    live.answer("a1", "sd = 3")
    assert live.run_all().startswith("You have 3 of the 3")


@pytest.mark.parametrize("cell_id", ["a1", "5f3c9e"])
def test_an_answer_typed_over_its_marker_comment(kernel, cell_id, tmp_path, capsys):
    solution = copy.deepcopy(SOLUTION)
    solution.cells[2].id = cell_id
    live = LiveSheet(*kernel, make_sheet(solution))
    live.cell(cell_id).source = "sd = 3"
    assert live.run("setup", cell_id, "sd") == "✓ Question 1: correct."
    lf.progress(save(live.sheet, tmp_path / "s.ipynb").parent)
    assert "1 of 3" in capsys.readouterr().out


def test_a_saved_edit_takes_the_tick_back_at_the_next_run(live):
    live.answer("a1", "sd = 3")
    live.run("sd")
    live.type("a1", "sd = 4")
    live.save()
    live.run("a2")
    assert live.said("sd").startswith("△") and "You have 0 of" in live.said("tally")


def test_letters_for_numbers_are_called_text(live):
    live.answer("a1", "sd = ['a', 'b']")
    assert "a list that holds text" in live.run("sd")


def test_an_interrupted_answer_gets_no_tick(live):
    live.answer("a1", "sd = 3\nraise KeyboardInterrupt")
    assert "✓" not in live.run("sd") and "interrupted" in live.said("sd")


def test_an_answer_run_again_on_other_values_loses_its_tick(live):
    using_a_cell_above(live)
    live.run("sd", "added-0", "a1")
    assert live.said("sd").startswith("✓")
    live.run(live.add("variance = 16", after="added-0"), "a1")
    assert live.said("sd").startswith("△")


def test_the_tally_sees_a_mended_helper_and_progress_a_later_edit(live, tmp_path, capsys):
    live.run(live.add("def times(a, b): return a + b", after="sd"))
    live.answer("a2", "def f(x): return times(x, x)")
    assert live.run("square").startswith("✗")
    live.answer("added-0", "def times(a, b): return a * b")
    assert "You have 2 of the 3" in live.run("tally")
    live.type("a2", "def f(x): return 0")
    lf.progress(save(live.sheet, tmp_path / "s.ipynb").parent)
    assert "0 of 3" in capsys.readouterr().out


def test_progress_with_a_check_that_shows_more_and_a_plain_assert(kernel, tmp_path, capsys):
    solution = copy.deepcopy(SOLUTION)
    solution.cells[3].source = "assert sd == 3"
    live = LiveSheet(*kernel, make_sheet(solution))
    live.type("a1", "sd = 3")
    live.type("a2", "def f(x):\n    display(x)\n    return x * x")
    live.run_all()
    lf.progress(save(live.sheet, tmp_path / "s.ipynb").parent)
    assert "2 / 3   1 left to the grader" in capsys.readouterr().out


def test_a_check_whose_whole_body_is_hidden_is_left_to_the_grader(kernel):
    solution = copy.deepcopy(SOLUTION)
    head, body = solution.cells[3].source.rsplit("\n", 1)
    solution.cells[3].source = f"{head}\n### BEGIN HIDDEN TESTS\n{body}\n### END HIDDEN TESTS"
    live = LiveSheet(*kernel, make_sheet(solution))
    assert "sd = ..." in live.cell("a1").source
    live.type("a1", "sd = 4")
    assert "Marked only by the grader, for 1 more point" in live.run_all()
    assert not live.cell("sd").outputs
    assert grade(live.sheet, solution).marks[0].hint == "Your answer fails its check."


def test_a_first_answer_of_format_1_that_is_broken_later(kernel):
    live = LiveSheet(*kernel, without_answers(SOLUTION))
    live.type("a1", "sd = 3")
    assert live.run("setup", "a1", "sd").startswith("✓")
    live.answer("a1", "sd = (3")
    assert "SyntaxError" in live.run("sd")


def test_a_sheet_of_format_1_has_true_ticks_too(kernel):
    live = LiveSheet(*kernel, without_answers(SOLUTION))
    live.run_all()
    live.answer("a1", "sd = 3")
    assert live.run("sd").startswith("✓")
    live.answer("a1", "sd = (3")
    assert "SyntaxError" in live.run("sd")


def test_a_blank_id_is_pointed_out_and_a_new_id_takes_the_tick_back(kernel, capsys):
    solution = copy.deepcopy(SOLUTION)
    numbers = "@lf.individual\ndef own(rng):\n    return {'k': rng.randint(1000)}"
    solution.cells[3].source = solution.cells[3].source.replace("3.0", "q.given('own').k")
    solution.cells.insert(2, cell("numbers", numbers, locked=True))
    solution.cells.insert(1, v4.new_code_cell('student_id = ""', id="id"))
    live = LiveSheet(*kernel, make_sheet(solution))
    live.type("a1", "sd = own.k")
    assert "id is blank" in live.run_all() and "id is blank" in live.said("sd")
    live.save()
    main(["check", str(live.path)])
    assert "id is blank" in capsys.readouterr().out

    live.answer("id", 'student_id = "A17"')
    assert live.said("sd").startswith("△")
    assert "id is blank" not in live.run_all() and live.said("sd") == "✓ Question 1: correct."
    live.save()
    main(["check", str(live.path)])
    assert "id is blank" not in capsys.readouterr().out


def test_progress_counts_the_saved_ticks_that_still_hold(live, tmp_path, monkeypatch, capsys):
    folder = tmp_path / "exercises"
    live.answer("a1", "sd = 9")
    live.answer("a2", SQUARE)
    live.run_all()
    save(live.sheet, folder / "1_begun.ipynb")
    live.type("a2", "def f(x): return 0")
    save(live.sheet, folder / "2_edited.ipynb")
    save(filled(), folder / "3_unrun.ipynb")
    save(make_sheet(SOLUTION), folder / "4_blank.ipynb")
    save(v4.new_notebook(), folder / "notes.ipynb")
    (folder / "5_cut.ipynb").write_text("{")
    monkeypatch.chdir(tmp_path)
    assert main(["progress"]) == 0
    printed = capsys.readouterr().out
    assert [" ".join(line.split()) for line in printed.splitlines()] == [
        "1_begun ########.... 2 / 3 1 to mend",
        "2_edited ............ 0 / 3 1 to mend, 1 to run and save",
        "3_unrun ............ 0 / 3 2 to run and save",
        "4_blank ............ 0 / 3 not started",
        "5_cut ............ 0 / 0 cannot be read",
        "In all, 2 of 12 automatic points, as the sheets were last saved.",
    ]
    (tmp_path / "chapters").mkdir()
    monkeypatch.chdir(tmp_path / "chapters")
    lf.progress()
    assert capsys.readouterr().out == printed
    assert main(["progress", "nowhere"]) == 2
