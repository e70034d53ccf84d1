"""The fixed lines of a sheet: how each is written, and how it is recognised again."""

import json
import re

ANSWER_MARKER = re.compile(r"^\s*(?:#|<!--) *answer: *([\w-]+)", re.MULTILINE)
TEST_METHODS = ("value", "formula", "function", "judge")
TEST_CALL = re.compile(rf"\.(?:{'|'.join(TEST_METHODS)})\(")
ANSWER_NAME = re.compile(TEST_CALL.pattern + r"""\s*["'](\w+)["']""")
CHECK_TITLE = re.compile(r"""^@\w+\.check\(\s*["'](.+?)["']""", re.MULTILINE)
TALLY = "lf.tally()"

_TEXT = r'"(?:[^"\\]|\\.)*"'
_CHECK = re.compile(rf"\s*lf\.check_answer\(({_TEXT}), ({_TEXT})\)\s*")
_OPENING = re.compile(rf"\n*^lf\.open_sheet\((?:({_TEXT})|checks=({_TEXT}))\)$", re.MULTILINE)


def check_line(question: str, title: str) -> str:
    """All that a sheet shows of a check."""
    return f"lf.check_answer({_quoted(question)}, {_quoted(title)})"


def read_check_line(source: str) -> tuple[str, str] | None:
    """The question's id and title, if the cell is that line and no more."""
    found = _CHECK.fullmatch(source)
    return (_unquoted(found[1]), _unquoted(found[2])) if found else None


def opening_line(name: str = "", packed: str = "") -> str:
    """The last line of the set-up cell. It names the sheet's checks, or holds them."""
    return f"lf.open_sheet({_quoted(name)})" if name else f'lf.open_sheet(checks="{packed}")'


def read_opening_line(source: str) -> tuple[str, str] | None:
    """The arguments of `opening_line`, if the cell has that line."""
    found = _OPENING.search(source)
    return (_unquoted(found[1] or '""'), _unquoted(found[2] or '""')) if found else None


def without_opening_line(source: str) -> str:
    """The set-up cell as the solution has it."""
    return _OPENING.sub("", source)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _unquoted(text: str) -> str:
    try:
        return str(json.loads(text))
    except ValueError:  # edited by hand
        return text[1:-1]
