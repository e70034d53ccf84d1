"""Every student's variant of a question is well posed, and a copied answer fails it."""

import re

import matplotlib.pyplot as plt
import pytest
from support import SOLUTIONS

from lagfield.checks import notebook as nb
from lagfield.checks.answers.question import WrongAnswer
from lagfield.checks.sheet import GRADING

IDS = [f"s{k}" for k in range(40)]


def own_questions(cells):
    """The cell that draws the numbers, those up to the answer, the answer and the check."""
    found = []
    for first, cell in enumerate(cells):
        if "@lf.individual" in cell.source:
            last = next(k for k in range(first, len(cells)) if nb.is_test(cells[k]))
            found.append([compile(c.source, c.id, "exec") for c in cells[first : last + 1]])
    return found


@pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
@pytest.mark.parametrize("path", SOLUTIONS, ids=lambda path: path.stem)
def test_individual_questions(path, monkeypatch):
    monkeypatch.setenv(GRADING, "1")
    cells = [cell for cell in nb.read(path).cells if cell.cell_type == "code"]
    assert re.match(r'student_id = ""', cells[1].source) and not nb.grading(cells[1])
    questions, imports = own_questions(cells), {}
    exec(cells[0].source, imports)
    assert len(questions) >= 2
    for given, *pictures, answer, check in questions:
        copies_passed, previous = 0, None
        for student in IDS:
            namespace = {**imports, "student_id": student}
            # Drawing is slow, so the pictures are tried for a few students only.
            drawn = pictures if student in IDS[:3] else []
            for code in (given, *drawn, answer, check):
                exec(code, namespace)
            plt.close("all")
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
