"""Every student's variant of a question is well posed, and a copied answer fails it."""

import re

import pytest
from support import SOLUTIONS

from lagfield.homework import notebook as nb
from lagfield.homework.checks import GRADING
from lagfield.homework.question import WrongAnswer

IDS = [f"s{k}" for k in range(40)]


def own_questions(cells):
    """The cell that draws the numbers, the answer and the check, for each such question."""
    return [
        [compile(cell.source, cell.id, "exec") for cell in cells[k : k + 3]]
        for k, cell in enumerate(cells)
        if "@lf.individual" in cell.source
    ]


@pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
@pytest.mark.parametrize("path", SOLUTIONS, ids=lambda path: path.stem)
def test_individual_questions(path, monkeypatch):
    monkeypatch.setenv(GRADING, "1")
    cells = [cell for cell in nb.read(path).cells if cell.cell_type == "code"]
    assert re.match(r'student_id = ""', cells[1].source) and not nb.grading(cells[1])
    questions, imports = own_questions(cells), {}
    exec(cells[0].source, imports)
    assert len(questions) >= 2
    for given, answer, check in questions:
        copies_passed, previous = 0, None
        for student in IDS:
            namespace = {**imports, "student_id": student}
            for code in (given, answer, check):
                exec(code, namespace)
            if previous:
                previous["student_id"] = student
                exec(given, previous)
                try:
                    exec(check, previous)
                    copies_passed += 1
                except WrongAnswer:
                    pass
            previous = namespace
        assert copies_passed <= 4, check.co_filename
