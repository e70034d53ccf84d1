"""A sheet of two questions and a written answer, for the tests of the homework tools."""

from nbformat import v4

from lagfield_teach.sheets.building import make_sheet


def cell(name, source, kind=v4.new_code_cell, **role):
    flags = {"grade": False, "solution": False, "locked": False, "schema_version": 3}
    return kind(source, id=name, metadata={"nbgrader": {**flags, "grade_id": name, **role}})


SOLUTION = v4.new_notebook(
    metadata={"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}},
    cells=[
        cell("setup", "import lagfield as lf", locked=True),
        cell(
            "text",
            "Set sd.\n<!-- BEGIN MARK SCHEME -->\nSECRET\n<!-- END MARK SCHEME -->",
            v4.new_markdown_cell,
            locked=True,
            task=True,
            points=0,
        ),
        cell("a1", "### BEGIN SOLUTION\nsd = 3  # SECRET\n### END SOLUTION", solution=True),
        cell(
            "sd",
            '@lf.check("Question 1")\ndef _(q):\n'
            '    q.value("sd", 3.0, mistakes={"This is the variance.": 9.0})',
            grade=True,
            locked=True,
            points=1,
        ),
        cell(
            "a2",
            "def f(x):\n    ### BEGIN SOLUTION\n    return x * x  # SECRET\n    ### END SOLUTION",
            solution=True,
        ),
        cell(
            "square",
            '@lf.check("Question 2")\ndef _(q):\n'
            '    q.function("f", lambda x: x**2, [(3,)], mistakes={"Doubled.": lambda x: 2 * x})\n'
            "    ### BEGIN HIDDEN TESTS\n    q.more_cases([(7771,)])  # SECRET\n"
            "    ### END HIDDEN TESTS",
            grade=True,
            locked=True,
            points=2,
        ),
        cell("why", "SECRET", v4.new_markdown_cell, grade=True, solution=True, points=4),
    ],
)
SQUARE = "def f(x):\n    return x**2"


def filled(first="sd = 3", second=SQUARE, words=""):
    sheet = make_sheet(SOLUTION)
    for k, answer in ((2, first), (4, second), (6, words)):
        sheet.cells[k].source = f"{sheet.cells[k].source.splitlines()[0]}\n{answer}"
    return sheet


def save(notebook, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(v4.writes(notebook), encoding="utf-8")
    return path
