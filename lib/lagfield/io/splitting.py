"""Find what separates the cells of a file's lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable

from lagfield.core.validation import InputError
from lagfield.io.shapes import MONTH, kind, plain, shape_of
from lagfield.io.source import CELL
from lagfield.io.timekeeping import season_of

Splitter = Callable[[str], list[str]]

_NAME = "|".join(
    sorted({*MONTH, "février", "fév", "févr", "août", "décembre", "déc"}, key=len, reverse=True)
)
_DATE = (
    rf"(?:\d\d?(?:er)? )?(?:{_NAME})\.? (?:\d\d?, )?\d{{4}}|\d{{4}} (?:[QT]\d|{_NAME})\.?"
    r"|[QT]\d \d{4}|[\d/.-]{8,10} \d\d?:[\d:]+"
)
_WORDS = re.compile(r'"([^"]*)"|([^ \t]+)')
_DATED_WORDS = re.compile(rf'"([^"]*)"|((?:{_DATE})(?=[ \t]|$)|[^ \t]+)', re.I)


def splitter(sep: str) -> Splitter:
    """Besides a character: " " for spaces, "dated" for the same except within a date, "  " for two
    spaces or more, and "" for one cell a line."""

    def by_pattern(pattern: re.Pattern[str]) -> Splitter:
        return lambda line: [quoted or bare for quoted, bare in pattern.findall(line)]

    def by_character(line: str) -> list[str]:
        if '"' not in line or sep == CELL:
            return line.split(sep or "\n")
        try:
            return next(csv.reader([line], delimiter=sep or CELL, skipinitialspace=True))
        except csv.Error:
            return [line]

    if sep == "  ":
        return lambda line: re.split(r"  +", line.strip())
    if sep in (" ", "dated"):
        return by_pattern(_WORDS if sep == " " else _DATED_WORDS)
    return by_character


def is_comment(line: str) -> bool:
    """Whether the line starts with a comment's mark, and not with a spreadsheet's error."""
    return line.lstrip(' "').startswith(("#", "//", "%")) and not re.match(
        r'[ "]*#(N/?A\b|[A-Z/0]+[!?])', line
    )


def find_separator(lines: list[str]) -> str:
    """The separator that leaves the least text among the numbers and dates of a sample of lines."""
    sample = [
        line for line in lines[:300] + lines[300:][-100:] if line.strip() and not is_comment(line)
    ]
    options = ["\t", ";", "|", ",", "dated", " ", "  ", ""]
    rows = {sep: [splitter(sep)(line) for line in sample] for sep in options}

    def left_over(row: list[str]) -> int:
        words = [cell for cell in row if _kind(cell) in ("damaged", "text") and not season_of(cell)]
        return len("".join("".join(words).split()))

    # Titles and notes do not vote: a line of data is mostly figures, or has a cell of them.
    data = [
        k for k, line in enumerate(sample)
        if any(_kind(cell) in ("number", "date") for sep in "\t;|," for cell in rows[sep][k])
        or 2 * left_over(rows["dated"][k]) < len("".join(line.split()))
        or sum(_kind(cell) == "number" for cell in rows[" "][k]) >= max(2, len(rows[" "][k]) / 2)
    ]  # fmt: skip
    if not data:
        return ""
    for sep in "\t;|":  # these are never part of a number or a date
        if 2 * sum(len(rows[sep][k]) > 1 for k in data) > len(data):
            return sep

    # A mistyped cell spoils one line under any separator; a wrong separator spoils most of them.
    def cost(sep: str) -> tuple[int, int]:
        spoilt = sorted(left_over(rows[sep][k]) for k in data)
        return spoilt[(len(data) - 1) // 2], sum(map(bool, spoilt))

    options, commas = options[3:], Counter(len(rows[","][k]) for k in data).most_common(1)[0][0]
    names = rows[","][data[0] - 1] if data[0] else []
    if len(names) == commas > 1 and ", " not in sample[data[0] - 1]:
        return ","
    if commas > 2 and cost(",")[0] and cost(" ")[0] and ", " not in sample[data[0]]:
        return ","  # a column of text may hold spaces, with figures between them
    tied: dict[str, str] = {}
    for sep in [sep for sep in options if cost(sep) == min(map(cost, options))]:
        tied.setdefault(repr([[cell.strip() for cell in rows[sep][k]] for k in data]), sep)
    splits = {sep: [rows[sep][k] for k in data] for sep in tied.values()}
    above = {sep: rows[sep][data[0] - 1] for sep in splits if data[0]}
    found = _settle(splits, above, sample[data[0]])
    return "" if all(len(rows[found][k]) == 1 for k in data) else found


def _kind(cell: str) -> str:
    return kind(shape_of(cell))


def _settle(splits: dict[str, list[list[str]]], above: dict[str, list[str]], example: str) -> str:
    """Choose among separators that all give numbers, as "12,5" does with a comma and without."""
    widths = {sep: Counter(map(len, rows)) for sep, rows in splits.items()}
    headed = [sep for sep in above if len(above[sep]) == widths[sep].most_common(1)[0][0]]
    whole = next((sep for sep in splits if max(widths[sep]) == 1), None)
    rivals = [sep for sep in splits if sep != whole]
    if whole is None or not rivals:
        even = [sep for sep in splits if len(widths[sep]) == 1]
        if "," in splits and not headed:
            return next((sep for sep in even if sep != ","), next(iter(splits)))
        return ([sep for sep in headed if sep in even] or headed or even or list(splits))[0]
    rival = next((sep for sep in rivals if sep in headed), rivals[0])
    rows, counts = splits[rival], widths[rival]
    if all(_kind(row[0]) == "date" for row in splits[whole]):
        return whole
    firsts = [int(row[0]) if row[0].strip().isdecimal() else 0 for row in rows]
    steps = {b - a for a, b in zip(firsts, firsts[1:], strict=False)}
    counted = len(counts) == 1 and steps in ({1}, {-1}) and (min(firsts) > 999 or firsts[0] < 2)
    if rival in headed and (rival == "," or counted):
        return rival
    padded = any(
        re.fullmatch(r"0\d+", cell.strip().split(".")[0]) for row in rows for cell in row[1:]
    )
    if padded or (max(counts) == 2 and counts[1] and len(rows[-1]) + counts[1] > 2):
        return whole
    if max(counts) > 3 or (counted and min(firsts) > 999):
        return rival
    if above and (rival == "," or len(plain(" ".join(above[rival])).split()) == 1):
        return whole
    raise InputError(
        f'a line such as {example.strip()[:40]!r} may be one number or several. Pass sep="" for '
        f"one, or sep={',' if rival == ',' else ' '!r} for several."
    )
