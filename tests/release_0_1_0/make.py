"""Made the files beside it, with release 0.1.0. They are what its users have, and never change.

Run in a checkout of commit b947f03: PYTHONPATH=lib:tests python PATH/make.py
"""

import inspect
import json
import shutil
import tempfile
from pathlib import Path

import small_sheet

import lagfield as lf
from lagfield import cli
from lagfield.homework import notebook as nb
from lagfield.homework import tables
from lagfield.homework.sheets import make_sheet

HERE, SOLUTION = Path(__file__).parent, Path("solutions/06_autoregression.ipynb")


def filled_sheet():
    """Question 1 has a usual mistake, question 3 is blank, and the rest are right."""
    solution = nb.read(SOLUTION)
    sheet = make_sheet(solution)
    sheet.cells[2].source = 'student_id = "A17"'
    for mine, worked in zip(sheet.cells, solution.cells, strict=True):
        if nb.is_written(mine):
            mine.source = f"{nb.marker(mine)}\nMy argument, with $\\phi = 1$."
        elif nb.is_answer(mine) and mine.id != "ar_started_from_zero-answer":
            mine.source = worked.source.replace("6 / (1 - 0.5 - 0.2)", "6")
    return sheet


def marks(scratch):
    (scratch / "class.csv").write_text("name,id\nstudent,A17\n")
    words = ["grade", HERE / "submissions", "--solution", SOLUTION, "--out", scratch / "out"]
    command = [*map(str, words), "--roster", str(scratch / "class.csv")]
    cli.main(command)
    heading, *rows = tables.read(scratch / "out/written.csv")
    for row in rows:
        row[heading.index("mark")], row[heading.index("comment")] = "2", "Nearly."
    tables.save(scratch / "out/written.csv", tables.encode([heading, *rows], ","))
    cli.main(command)
    for name in ("out/grades.csv", "out/gradebook.csv", "out/written.csv", "class.csv"):
        shutil.copy(scratch / name, HERE)


def calls():
    """The arguments of each public function and method, and the flags of each command."""
    found = {}
    for name in lf.__all__:
        value = getattr(lf, name)
        members = inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []
        methods = [(f"{name}.{m}", f) for m, f in members if m == "__init__" or m[0] != "_"]
        for label, each in [(name, value), *methods]:
            found[label] = [*inspect.signature(each).parameters] if inspect.isfunction(each) else []
    commands = cli._parser()._subparsers._group_actions[0].choices
    flags = {name: sorted(parser._option_string_actions) for name, parser in commands.items()}
    return {"calls": found, "commands": flags}


with tempfile.TemporaryDirectory() as folder:
    small_sheet.save(filled_sheet(), HERE / "submissions/student.ipynb")
    small_sheet.save(small_sheet.filled("sd = 9", words="Because."), HERE / "private_sheet.ipynb")
    marks(Path(folder))
    cli.main(["edition", "--chapters", "6", "--out", f"{folder}/edition"])
    shutil.copy(f"{folder}/edition/.lagfield-files.json", HERE / "edition_manifest.json")
    (HERE / "calls.json").write_text(json.dumps(calls()) + "\n")
