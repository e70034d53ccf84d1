"""The instructor's page: who needs attention, and how the class did on each question."""

import re
from collections import Counter, defaultdict
from html import escape
from urllib.parse import quote

from nbformat import NotebookNode

from lagfield.checks import notebook as nb
from lagfield_teach.grading import feedback
from lagfield_teach.grading.marking import Result, totals


class Report:
    """Counts are added one student at a time."""

    def __init__(self, solution: NotebookNode) -> None:
        self._solution, self.graded, self._points = solution, 0, 0.0
        self._asked: Counter[str] = Counter()
        self._passed: Counter[str] = Counter()
        self._blank: Counter[str] = Counter()
        self._mistakes: dict[str, Counter[str]] = defaultdict(Counter)
        self._attention: list[list[str]] = []

    def add(self, result: Result) -> None:
        """Count one student's marks."""
        self.graded += bool(result.marks)
        self._points += totals(result.marks)[0]
        for mark in result.marks:
            self._asked[mark.question] += 1
            self._passed[mark.question] += bool(mark.passed)
            self._blank[mark.question] += mark.hint == "Not answered."
            self._mistakes[mark.question].update([mark.mistake] * bool(mark.mistake))

    def point_out(self, student: str, page: str, status: str, flags: str) -> None:
        """List a student as one to look at, with a link to their feedback `page`."""
        link = f'<a href="feedback/{quote(page, errors="replace")}">{escape(student)}</a>'
        self._attention.append([link, escape(status), escape(flags)])

    def page(self, sheet: str) -> str:
        """The report, as HTML."""
        rows, cells = [], self._solution.cells
        for cell in filter(nb.is_test, cells):
            name = nb.grade_id(cell)
            share = self._passed[name] / max(self._asked[name], 1)
            common = [
                f"{count} × {escape(text)}" for text, count in self._mistakes[name].most_common(3)
            ]
            passed = f'<meter value="{share:.2f}"></meter> {share:.0%}'
            rows.append(
                [
                    f"{escape(nb.check_title(cell))}<br><small>{escape(name)}</small>",
                    passed,
                    str(self._blank[name]),
                    "<br>".join(common),
                ]
            )
        mean = self._points / max(self.graded, 1)
        body = [
            f"<p>{self.graded} graded, with a mean of {mean:.1f} on the automatic questions.</p>"
        ]
        if self._attention:
            body += ["<h2>To look at</h2>", _table(["Student", "Status", "Flags"], self._attention)]
        body += [
            "<h2>Questions</h2>",
            _table(["Question", "Passed", "Blank", "Commonest mistakes"], rows),
        ]
        body += [_guide(cells, k) for k, cell in enumerate(cells) if nb.is_written(cell)]
        return feedback.document(f"{sheet}: the class", body)


def _guide(cells: list[NotebookNode], k: int) -> str:
    name = escape(f"{nb.question_title(cells, k)} ({nb.grade_id(cells[k])})")
    guide = escape(re.sub(r"<!--.*?-->", "", cells[k].source).strip())
    return (
        f"<h2>Marking guide: {name}</h2><p>Its marks go in written.csv. The solution notebook "
        f"shows this guide with its formulas typeset.</p><pre>{guide}</pre>"
    )


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = ["".join(f"<th>{name}</th>" for name in headings)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
