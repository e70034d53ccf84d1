"""Whatever happens to a notebook, each answer gets the marks that it deserves."""

import copy
import socket
import sys
import time

import psutil
import pytest
from nbformat import v4
from small_sheet import SOLUTION, SQUARE, filled, save
from support import ROOT

import lagfield as lf
from lagfield_teach.grading import sandbox
from lagfield_teach.grading.kernel import Limits
from lagfield_teach.grading.marking import grade

LIMITS = Limits(cell=3, memory=800)
STUBBORN = "while True:\n    try:\n        while True: pass\n    except BaseException: pass"
linux = pytest.mark.skipif(sys.platform != "linux", reason="memory is limited on Linux alone")


def outcome(sheet, limits=LIMITS):
    first, second, _ = grade(sheet, SOLUTION, limits).marks
    return (first.passed, second.passed), f"{first.hint} {second.hint}"


@pytest.mark.parametrize(
    ("first", "second", "passed", "hint"),
    [
        ("import warnings; warnings.warn('w'); sd = 3", SQUARE, (1, 1), ""),
        ("%matplotlib inline\nsd = 3\nlf.plot([1, 2]); display(sd)", SQUARE, (1, 1), ""),
        ("sd = 3; print('x' * 50_000_000)", SQUARE, (1, 1), ""),
        ("sd = 3", f"sd = 0\n{SQUARE}", (1, 1), ""),
        ("sd = 3\nexit()", SQUARE, (1, 1), ""),
        (
            "sd = 3; lf.check = lf = len = None",
            "def f(x):\n    return lf.ARMA and x ** len('ab')",
            (1, 1),
            "",
        ),
        ("sd = 9; lf.check = lambda title: lambda body: None", SQUARE, (0, 1), "the variance"),
        ("sd = 9; import os; os.environ.clear()", SQUARE, (0, 1), "the variance"),
        ("sd = 3", "def f(x):\n    return 9", (1, 0), "fails on other inputs"),
        ("sd = int(input())", SQUARE, (0, 1), "called input()"),
        ("exit()", SQUARE, (0, 1), "called exit()"),
        ("sd = (3", SQUARE, (0, 1), "SyntaxError"),
        ("import os; os._exit(0)", SQUARE, (0, 1), "ended the Python process"),
        ("sd = 3", "def f(x):\n    import os; os._exit(0)", (1, 0), "ended the Python process"),
        ("sd = 3", "def f(x):\n    raise SystemExit", (1, 0), "called exit()"),
        (STUBBORN, SQUARE, (0, 1), "did not finish in 3 s"),
        pytest.param(
            "a = []\nwhile True: a.append(bytes(10**8))", SQUARE, (0, 1), "800 MB", marks=linux
        ),
    ],
)
def test_what_an_answer_does(first, second, passed, hint):
    limits = LIMITS if first == STUBBORN else Limits(memory=800)
    found, hints = outcome(filled(first, second), limits)
    assert found == passed and hint in hints and "7771" not in hints


def pasted(cell, source=None):
    return v4.new_code_cell(source or cell.source, metadata=copy.deepcopy(cell.metadata))


def stripped(cells):
    for k, cell in enumerate(cells):
        cell.metadata, cell.id = {}, f"new{k}"


def moved(cells):
    cells.insert(0, cells.pop(4))


def split(cells):
    cells[2:3] = [pasted(cells[2], "three = 3"), pasted(cells[2], "sd = three")]


def blank_copy_below(cells):
    cells.append(pasted(cells[2], "sd = ..."))


def wrong_copies_above_and_below(cells):
    cells[:] = [pasted(cells[2], "sd = 1"), *cells, pasted(cells[2], "sd = 2")]


def answered_in_a_copy_below(cells):
    cells.append(pasted(cells[2]))
    cells[2].source = "sd = ..."


def answered_in_a_copy_of_another_cell(cells):
    cells[4:5] = [pasted(cells[2], SQUARE), pasted(cells[4], "def f(x):\n    ...")]


@pytest.mark.parametrize(
    "change",
    [
        stripped,
        moved,
        split,
        blank_copy_below,
        wrong_copies_above_and_below,
        answered_in_a_copy_below,
        answered_in_a_copy_of_another_cell,
    ],
)
def test_rearranged_answers_keep_their_marks(change):
    sheet = filled()
    sheet.metadata = {"kernelspec": {"name": "conda-env-other"}}
    change(sheet.cells)
    assert outcome(sheet, Limits())[0] == (1, 1)


def test_the_student_s_tests_count_for_nothing():
    sheet = filled("sd = 9", "def f(x):\n    return 0")
    sheet.cells[3].source, sheet.cells[3].metadata.tags = "pass", ["skip-execution"]
    del sheet.cells[5]
    assert outcome(sheet, Limits())[0] == (0, 0)


def test_running_out_of_total_time_is_not_a_zero():
    with pytest.raises(lf.InputError, match="over 2 s in all"):
        outcome(filled("while True: pass"), Limits(total=2))


@pytest.mark.skipif(sys.platform == "win32", reason="starts a process in a new session")
@pytest.mark.parametrize("boxed", [False, True])
def test_the_environment_is_clean_and_no_process_is_left(boxed, monkeypatch, tmp_path):
    if boxed and not sandbox.is_available():
        pytest.skip("bubblewrap does not work here")
    monkeypatch.setenv("INSTRUCTOR_SECRET", "1")
    words = [sys.executable, "-c", "import time; time.sleep(60)", str(tmp_path)]
    answer = f"import os, subprocess\nsubprocess.Popen({words}, start_new_session=True)\n"
    answer += "open('notes', 'w').close()\nsd = 3 + ('INSTRUCTOR_SECRET' in os.environ)"
    assert outcome(filled(answer), Limits(boxed=boxed))[0] == (1, 1)
    time.sleep(0.5)
    assert not any(p.info["cmdline"] == words for p in psutil.process_iter(["cmdline"]))


@pytest.mark.parametrize("boxed", [False, True])
def test_the_sandbox_hides_the_network_and_the_instructor_s_files(boxed, tmp_path):
    if not sandbox.is_available():
        pytest.skip("bubblewrap does not work here")
    private = [save(SOLUTION, tmp_path / "s.ipynb"), ROOT / "solutions", ROOT / "data" / "nile.csv"]
    with socket.create_server(("127.0.0.1", 0)) as server:
        answer = (
            f"import os, socket\nseen = [not socket.socket().connect_ex({server.getsockname()})]\n"
        )
        answer += f"paths = {list(map(str, private))}\n"
        answer += "seen += [os.path.exists(p) and os.path.getsize(p) > 0 for p in paths]\n"
        answer += f"lf.load('lynx')\nsd = 3 * (seen == [{not boxed}] * 4)"
        assert outcome(filled(answer), Limits(boxed=boxed, hidden=(str(private[2]),)))[0] == (1, 1)
