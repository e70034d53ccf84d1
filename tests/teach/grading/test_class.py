"""lagfield grade on a whole class: what goes in, what comes out, and running it again."""

import copy
import csv
import io
import threading
import time
import zipfile

import psutil
import pytest
from nbformat import v4
from small_sheet import SOLUTION, cell, filled, save

from lagfield_teach.cli import main
from lagfield_teach.grading import running
from lagfield_teach.platforms import submissions
from lagfield_teach.platforms.roster import Roster
from lagfield_teach.sheets.building import make_sheet


def table(path, key="student"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return {row[key]: row for row in csv.DictReader(file)}


def run(root, source="in", *more):
    paths = [root / source, "--solution", root / "s.ipynb", "--out", root / "out", *more]
    return main(["grade", *map(str, paths)])


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content if isinstance(content, bytes) else v4.writes(content))
    return buffer.getvalue()


@pytest.fixture
def root(tmp_path):
    save(SOLUTION, tmp_path / "s.ipynb")
    return tmp_path


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """One class is graded once; each test below looks at a part of the result."""
    root = tmp_path_factory.mktemp("class")
    noisy = filled()
    noisy.cells[2].outputs = [v4.new_output("stream", text="x" * 50_000_000)]
    files = {
        "Ana Roy_11_assignsubmission_file_/any name.txt": noisy,
        "Ana Roy_11_assignsubmission_file_/.ipynb_checkpoints/old.ipynb": filled("sd = 0"),
        "=Zoé <b>_12_assignsubmission_file_/a.ipynb": filled(
            "sd = 9  # <script>", words="=<img src=x>"
        ),
        "leeben_LATE_1234_567890_work.zip": zipped({"deep/a.ipynb": filled("sd = 9")}),
        "Cy Ott_13_assignsubmission_file_/a.ipynb": filled(),
        "Cy Ott_13_assignsubmission_file_/b.ipynb": filled(),
        "Di Poe_14_assignsubmission_file_/a.pdf": b"%PDF",
        "../../escape.ipynb": v4.writes(filled()).encode()[:500],
        "other.ipynb": v4.new_notebook(cells=[cell("elsewhere", "sd = 3", solution=True)]),
        "huge.ipynb": b" " * 61_000_000,
    }
    (root / "in.zip").write_bytes(zipped(files))
    roster = "Classe 2\r\nNom;Prénom;Courriel\r\nRoy;Ana;a@x\r\nLee;Ben;b@x\r\nÉtié;Flo;f@x\r\n"
    (root / "roster.csv").write_bytes(roster.encode("cp1252"))
    (root / "out").mkdir()
    (root / "out/grades.csv").write_text("marks typed by hand")
    save(SOLUTION, root / "s.ipynb")
    assert run(root, "in.zip", "--roster", root / "roster.csv", "--max-file", "60") == 0
    return root / "out"


def test_the_marks(out):
    rows = table(out / "grades.csv")
    assert list(rows["Ana Roy"])[:7] == [
        "student",
        "status",
        "score",
        "max_score",
        "sd",
        "square",
        "why",
    ]
    assert list(rows["Ana Roy"].values())[1:] == ["graded", *"3 3 1 2 0 3 7".split(), "", ""]
    assert [rows["'=Zoé <b>"][k] for k in ("score", "why", "total")] == ["2", "", ""]
    assert "not matched" in rows["'=Zoé <b>"]["flags"] and rows["leeben"]["score"] == "2"
    assert {k: row["s"] for k, row in table(out / "gradebook.csv", "Courriel").items()} == {
        "a@x": "3",
        "b@x": "2",
        "f@x": "",
    }
    assert table(out / "gradebook.csv", "Courriel")["b@x"]["s automatic"] == "2"
    assert (out / "grades-earlier-1.csv").read_text() == "marks typed by hand"
    assert not list(out.parents[1].rglob("escape.ipynb"))


@pytest.mark.parametrize(
    ("student", "reason"),
    [
        ("escape", "cut short"),
        ("other", "not those of this sheet"),
        ("Cy Ott", "several"),
        ("Di Poe", "no notebook"),
        ("huge", "over the limit"),
        ("Étié Flo", "no submission"),
    ],
)
def test_what_cannot_be_graded_is_not_a_zero(out, student, reason):
    row = table(out / "grades.csv")[student]
    assert row["status"].startswith("not graded") and reason in row["status"]
    assert row["score"] == row["total"] == row["sd"] == ""


def test_pages_have_hints_and_no_secrets_or_markup(out):
    pages = [page.read_text(encoding="utf-8") for page in (out / "feedback").iterdir()]
    (zoe,) = [page for page in pages if "Zoé" in page]
    assert "This is the variance." in zoe and "&lt;img src=x&gt;" in zoe
    assert "Total" not in zoe  # her written answer has no mark yet
    assert not any(
        text in page for page in pages for text in ("SECRET", "7771", "<script", "<img", "<b>")
    )
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "2 × sd: This is the variance." in report and "33%" in report and "<b>" not in report
    assert table(out / "written.csv")["'=Zoé <b>"]["answer"] == "'=<img src=x>"


def test_written_marks_are_merged_and_kept_and_nothing_is_graded_twice(root, capsys):
    for name in ("007", "é"):
        save(filled(words=f"Because; {name},\nyes"), root / f"in/{name}.ipynb")
    assert run(root) == 0
    rows, path = list(table(root / "out/written.csv").values()), root / "out/written.csv"

    def as_excel_saves(marks):
        with open(path, "w", encoding="cp1252", newline="") as file:
            writer = csv.DictWriter(file, rows[0], delimiter=";")
            writer.writeheader()
            writer.writerows(
                row | {"mark": mark, "comment": "Très bien", "student": "7"}
                for row, mark in zip(rows, marks, strict=True)
            )

    as_excel_saves(["2,5", "9"])
    assert run(root) == 2 and "from 0 to 4" in capsys.readouterr().err
    as_excel_saves(["2,5", "4"])
    for _ in range(2):
        assert run(root) == 0 and "0 notebook(s) were run" in capsys.readouterr().out
        assert [row["total"] for row in table(root / "out/grades.csv").values()] == ["5.5", "7"]
    page = (root / "out/feedback/007.html").read_text(encoding="utf-8")
    assert "Très bien" in page and "Total: 5.5 / 7" in page
    save(filled(words="Another answer"), root / "in/é.ipynb")
    assert (
        run(root, "in", "--sep", ";") == 0 and "1 notebook(s) were run" in capsys.readouterr().out
    )
    assert ";2,5;5,5;7;" in (root / "out/grades.csv").read_text(encoding="utf-8")
    assert "why;é;;4;;Another answer;4 Très bien;" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["report.html", "feedback/ana.html"])
def test_a_page_of_the_instructors_own_is_not_replaced(root, capsys, name):
    save(filled(), root / "in/ana.ipynb")
    (root / "out/feedback").mkdir(parents=True)
    (root / "out" / name).write_text("mine")
    assert run(root) == 2 and "not from an earlier run" in capsys.readouterr().err
    assert (root / "out" / name).read_text() == "mine"


def test_an_out_that_is_a_file_is_named(root, capsys):
    (root / "out").write_text("mine")
    with pytest.raises(SystemExit):
        run(root)
    assert "is a file" in capsys.readouterr().err


def test_an_interrupted_run_resumes(root, monkeypatch, capsys):
    for k in range(3):
        save(filled(f"sd = 3  # {k}"), root / f"in/{k}.ipynb")
    keep = running.Store.keep

    def interrupt(path, result):
        keep(path, result)
        if "# 0" in result.marks[0].answer:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(running.Store, "keep", staticmethod(interrupt))
        assert run(root, "in", "--jobs", "1") == 130
    assert run(root) == 0 and "3 of 3 student(s) graded; 2 notebook(s)" in capsys.readouterr().out


def test_a_copied_answer_fails_and_a_shared_id_is_flagged(root):
    solution = copy.deepcopy(SOLUTION)
    given = "@lf.individual\ndef own(rng):\n    return {'k': rng.randint(10**6)}"
    solution.cells[1:2] = [v4.new_code_cell('student_id = ""'), solution.cells[1]]
    solution.cells[5:7] = [
        cell("numbers", given, locked=True),
        cell("a2", "### BEGIN SOLUTION\nk = own.k\n### END SOLUTION", solution=True),
        cell(
            "k",
            '@lf.check("Q")\ndef _(q):\n    q.value("k", q.given("own").k, mistakes={"No.": -1})',
            grade=True,
            locked=True,
            points=2,
        ),
    ]
    save(solution, root / "s.ipynb")
    copied = "student_id = 'A1'\n" + given + "\nk = own.k\nstudent_id = 'B2'\n" + given
    for name, who, answer in (
        ("a", "A1", "k = own.k"),
        ("b", "a1 ", "k = own.k"),
        ("c", "B2", copied),
        ("d", "", "k = own.k"),
    ):
        sheet = make_sheet(solution)
        sheet.cells[1].source, sheet.cells[6].source = f"student_id = {who!r}", answer
        save(sheet, root / f"in/{name}.ipynb")
    assert run(root) == 0
    found = [
        (row["k"], row["student_id"], row["flags"])
        for row in table(root / "out/grades.csv").values()
    ]
    assert found == [
        ("2", "a1", "id shared with b"),
        ("2", "a1", "id shared with a"),
        ("0", "b2", ""),
        ("2", "practice", "practice numbers"),
    ]


def test_who_is_who(root):
    names = [
        "x/Al Ng_1_assignsubmission_file_/a.ipynb",
        "x/Al Ng_2_assignsubmission_file_/a.ipynb",
        "x/bo.ipynb",
        "x/Bo (1).ipynb",
        "x/hw7_Cy_Ott.ipynb",
        "x/0042.ipynb",
        "x/notes.txt",
    ]
    (root / "in.zip").write_bytes(zipped(dict.fromkeys(names, b"1")))
    found = submissions.find(root / "in.zip", [], 1)
    assert {s.student: len(s.files) for s in found} == {
        "0042": 1,
        "Al Ng (1)": 1,
        "Al Ng (2)": 1,
        "bo": 2,
        "hw7_Cy_Ott": 1,
    }
    (root / "r.csv").write_text(
        'Identifier,Full name,ID\nParticipant 2,Al Ng,\nParticipant 1,Al Ng,\n,"Ott, Cy",\n,Di,42'
    )
    assert [Roster(root / "r.csv").row_of(s) for s in found] == [3, 1, 0, None, 2]
    (root / "big.zip").write_bytes(zipped({"a.ipynb": b" " * 2_000_000}))
    assert run(root, "big.zip", "--max-zip", "1") == 2


def test_a_cluster_that_loses_a_worker_midway(root):
    from distributed import LocalCluster

    for k in range(6):
        save(filled(f"import time; time.sleep(0.5); sd = {k}"), root / f"in/{k}.ipynb")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", processes=True, **options) as cluster:
        finished = []

        def stop_one():
            for _ in range(1200):
                if len(list((root / "out/.results").glob("*.json"))) > 1:
                    finished.append(len(list((root / "out/.results").glob("*.json"))) - 1)
                    return psutil.Process(cluster.workers[0].pid).kill()
                time.sleep(0.1)

        threading.Thread(target=stop_one, daemon=True).start()
        assert run(root, "in", "--scheduler", cluster.scheduler_address) == 0
    assert finished[0] < 5
    assert [row["score"] for row in table(root / "out/grades.csv").values()] == list("222322")
