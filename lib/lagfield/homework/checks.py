"""`lf.check`: run the test under a question, and show its verdict."""

import html
import os
import sys
from collections.abc import Callable

from lagfield.homework.question import BrokenCheck, Question, Unanswered, WrongAnswer

# While either is set, a wrong answer raises, since that is how a grader knows. Otherwise it is
# only reported, so that Run All goes on to the end of the sheet.
GRADING = "LAGFIELD_GRADING"
_NBGRADER = "NBGRADER_EXECUTION"


def check(title: str) -> Callable[[Callable[[Question], None]], None]:
    """Run the decorated function at once as the check of one question, and show the verdict.

    Being a function, a check leaves no variable behind in the student's notebook.
    """

    def run(body: Callable[[Question], None]) -> None:
        question = Question(body.__globals__)
        try:
            body(question)
        except WrongAnswer as failure:
            if os.environ.get(GRADING) or os.environ.get(_NBGRADER):
                raise failure.with_traceback(None) from None
            if isinstance(failure, Unanswered):
                _show(f"○ {title}: {failure}", "#8A9199")
            else:
                _show(f"✗ {title}: not yet. {failure}", "#D55E00")
            return
        if not question.mistakes_listed:
            raise BrokenCheck(f"{title} must test an answer and list at least one usual mistake.")
        _show(f"✓ {title}: correct.", "#009E73")

    return run


def _show(line: str, colour: str) -> None:
    if "IPython" not in sys.modules or sys.modules["IPython"].get_ipython() is None:
        print(line)
        return
    from IPython.display import display

    style = f"border-left: 4px solid {colour}; padding: 3px 10px"
    page = f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{html.escape(line)}</div>'
    display({"text/plain": line, "text/html": page}, raw=True)
