"""Marks as a student reads them: in the terminal, or as one self-contained page."""

from collections.abc import Mapping
from html import escape

from lagfield.checks.individual import PRACTICE
from lagfield.checks.tally import BLANK_ID
from lagfield_teach.grading.marking import EARLIER, Mark, Result, grand_total, totals

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem }
section { border-left: 4px solid #8A9199; padding: 0.1rem 1rem; margin: 1rem 0 }
section.passed { border-color: #009E73 }
section.failed { border-color: #D55E00 }
h2 { font-size: 1rem; margin: 0.3rem 0 }
p { margin: 0.3rem 0 }
table { border-collapse: collapse; margin-bottom: 1.5rem }
th, td { text-align: left; vertical-align: top; padding: 0.3rem 0.6rem; border-top: 1px solid #DDD }
pre { background: #F4F5F7; padding: 0.6rem; white-space: pre-wrap; overflow-wrap: anywhere }
"""


def lines(result: Result) -> list[str]:
    """One entry for each question, then the total."""
    marks = result.marks
    words = {True: "passed", False: "NOT YET", None: "by hand"}
    listed = []
    for mark in marks:
        listed.append(f"{words[mark.passed]:8} {_heading(mark)}")
        if _remark(mark):
            listed.append(f"{'':8} {_remark(mark)}")
    return [*listed, "", _total(marks), *[BLANK_ID] * (PRACTICE in result.ids)]


def page(student: str, sheet: str, result: Result, by_hand: Mapping[str, float | None]) -> str:
    """The feedback page, with the points given `by_hand`. What the student wrote stays text."""
    body = [f"<p>{escape(_total(result.marks) if result.marks else result.status)}</p>"]
    if EARLIER in result.flags:
        body.append(
            "<p>Yours is an earlier version of the sheet, marked out of its own questions.</p>"
        )
    total = grand_total(result.marks, by_hand)
    if by_hand and total is not None:
        maximum = sum(mark.points for mark in result.marks)
        body.append(f"<p><strong>Total: {total:g} / {maximum:g}</strong></p>")
    for mark in result.marks:
        kind = {True: "passed", False: "failed", None: "written"}[mark.passed]
        answer = f"<summary>Your answer</summary><pre>{escape(mark.answer[:20_000])}</pre>"
        points = by_hand.get(mark.question)
        body.append(
            f'<section class="{kind}"><h2>{escape(_heading(mark, points))}</h2>'
            f"<p>{escape(_remark(mark, points))}</p>"
            + f"<details{'' if mark.passed else ' open'}>{answer}</details>" * bool(mark.answer)
            + "</section>"
        )
    return document(f"{sheet}: {student}", body)


def document(title: str, body: list[str]) -> str:
    """A page that needs no other file. `title` is text, and `body` is HTML."""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="generator" content="lagfield grade">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body>\n<h1>{escape(title)}</h1>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _heading(mark: Mark, by_hand: float | None = None) -> str:
    name = f"{mark.title} ({mark.question})" if mark.title else mark.question
    points = by_hand if mark.passed is None else mark.score
    return (
        f"{name}: worth {mark.points:g}"
        if points is None
        else f"{name}: {points:g} / {mark.points:g}"
    )


def _remark(mark: Mark, by_hand: float | None = None) -> str:
    if mark.passed is not None or mark.hint:
        return mark.hint
    return "Your instructor marks this one." * (by_hand is None) if mark.answer else "Not answered."


def _total(marks: list[Mark]) -> str:
    score, maximum = totals(marks)
    return f"Score on the automatic questions: {score:g} / {maximum:g}"
