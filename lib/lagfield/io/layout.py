"""Find the header and the body of a table among titles, comments and notes, and cut its columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat

from lagfield.core.validation import DataWarning, InputError, warn
from lagfield.io.columns import Column
from lagfield.io.shapes import kind, plain, shape_of
from lagfield.io.source import CELL, EXACT, Source
from lagfield.io.splitting import is_comment, splitter
from lagfield.io.timekeeping import ROLE

SPACED = (" ", "  ", "dated")
_NOTE = re.compile(
    r"(total|totaux|sum|moyenne|mean|average|ensemble)\b|(source|note|champ|lecture)s? ?(:|$)"
    r"|\(\d\)"
)


@dataclass(frozen=True)
class Body:
    """The lines of data with their numbers, and the `names` above them, if there are any."""

    lines: list[str]
    numbers: Sequence[int]
    sep: str
    names: list[str] | None
    width: int

    def rows(self) -> Iterable[tuple[int, list[str]]]:
        """The line number and the cells of each line that is not blank or a comment."""
        kept = [
            k
            for k, line in enumerate(self.lines)
            if line.strip() and (line[0].isdigit() or not is_comment(line))
        ]
        lines = [self.lines[k] for k in kept]
        if self.sep in ",;\t|" and self.sep and not any(line.count('"') % 2 for line in lines):
            cells: Iterable[list[str]] = csv.reader(
                lines, delimiter=self.sep, skipinitialspace=True
            )
        else:
            cells = map(splitter(self.sep), lines)
        return zip((self.numbers[k] for k in kept), cells, strict=True)

    def columns(self) -> list[Column]:
        """The columns. One without a name is called by its position, from 1."""
        flat, numbers = self._cells()
        names = [*(self.names or []), *[""] * self.width]
        columns = [
            Column(names[j] or f"column {j + 1}", flat[j :: self.width], numbers)
            for j in range(self.width)
        ]
        return [c for j, c in enumerate(columns) if names[j] or any(map(str.strip, c.shapes))]

    def _cells(self) -> tuple[list[str], Sequence[int]]:
        sep, width = self.sep, self.width
        if (
            len(sep) == 1
            and sep != " "
            and set(map(str.count, self.lines, repeat(sep))) == {width - 1}
        ):
            text = sep.join(self.lines)
            pieces = text.split('"')  # quotes can simply go if none holds a separator or a quote
            if len(pieces) % 2 and sep not in "".join(pieces[1::2]) and all(pieces[2:-1:2]):
                text = "".join(pieces)
            if not any(
                mark in text for mark in ('"', "#", "%", "//", sep * max(width, 2), f"{sep} {sep}")
            ):
                return text.split(sep), self.numbers
        flat, numbers = [], []
        for number, row in self.rows():
            if len(row) != width or not row[0].strip():
                if width > 1 and not "".join(row).strip():
                    continue
                if "".join(row[width:]).strip() or (sep in SPACED and 1 < len(row) < width):
                    shown = " | ".join(row).replace(EXACT, "")[:70]
                    raise InputError(
                        f"line {number} has {len(row)} cells, {shown!r}, where the table has "
                        f"{width}. "
                        "Fill an empty cell with NA, put quotes around one that holds the "
                        "separator, or set sep=."
                    )
                row = (row + [""] * width)[:width]
            flat += row
            numbers.append(number)
        return flat, numbers


def find_body(source: Source, sep: str, header: int | None) -> Body:
    """`header` is the line of the names, 0 if there is none, or None to look for it."""
    split, lines = splitter(sep), source.lines
    start = sum(number <= header for number in source.numbers[:header]) if header else 0

    def kinds(k: int) -> list[str]:
        return [] if is_comment(lines[k]) else [kind(shape_of(cell)) for cell in split(lines[k])]

    sample = [kinds(k) for k in range(start, min(len(lines), start + 400))]
    sample = [
        row for row in sample if 2 * row.count("text") <= len(row) and {"number", "date"} & set(row)
    ] or [row for row in sample if {"number", "date"} & set(row)]
    if not sample:
        raise InputError(
            "no numbers were found in it." if "".join(lines).strip() else "it is empty."
        )
    patterns = [tuple(j for j, cell in enumerate(row) if cell == "text") for row in sample]
    sample = sample[patterns.index(Counter(reversed(patterns)).most_common(1)[0][0]) :]
    width = max(Counter(map(len, sample)).most_common(), key=lambda pair: pair[::-1])[0]
    usual = [
        Counter(row[j] for row in sample if row[j : j + 1] not in ([], ["missing"]))
        for j in range(width)
    ]
    typed = [j for j, seen in enumerate(usual) if 2 * seen["text"] < seen.total()]
    dated = [j for j in typed if 2 * usual[j]["date"] >= usual[j].total()]
    key = (dated or typed or [0])[0]

    def is_note(k: int) -> bool:
        """Whether the line starts as a total or a source does, and unlike the lines above it."""
        label = next(filter(str.strip, split(lines[k])), "")
        return bool(_NOTE.match(plain(label))) and not any(
            label in split(line) for line in lines[max(first or 0, k - 400) : k]
        )

    def is_full(k: int) -> bool:
        """Whether the line has the table's width, and something in each column of figures."""
        row = kinds(k) if start <= k < len(lines) else []
        if width == 1:
            return len(row) == 1 and len(lines[k].split()) == 1
        return len(row) == width and all(row[j] != "missing" for j in typed)

    def has_figure(k: int) -> bool:
        return any(cell in ("number", "date") and usual[j][cell] for j, cell in enumerate(kinds(k)))

    def is_data(k: int) -> bool:
        """A mistyped line counts, so that it is reported, not taken for a title or a note."""
        row = kinds(k)
        own = [row[j] if j < len(row) else "missing" for j in typed or [0]]
        first = row[key] if key < len(row) else "missing"
        if set(row) == {"missing"} and width > 1 and not split(lines[k])[0].strip():
            return False
        if len(row) < width and set(row) == {"text"}:
            return False
        if (
            not row
            or not lines[k].replace(sep, "").strip()
            or row.count("text") > width - len(typed) + max(1, len(typed) // 2)
        ):
            return False
        if (
            dated
            and first != "date"
            and any(row[j] == "text" for j in typed if j < min(key, len(row)))
        ):
            return False
        if first == "text":
            return (
                not dated
                and len(own) > 2
                and own.count("text") == 1
                and "number" in own
                and row[0] != "text"
            )
        return "text" not in own if first == "missing" else True

    def is_lone(k: int, step: int) -> bool:
        """One figure on its own line, apart from the table, as in a title or a date of issue."""
        alone = len(typed) > 1 and sum(cell != "missing" for cell in kinds(k)) == 1
        return alone and 0 <= k + step < len(lines) and not is_data(k + step)

    first = next((k for k in range(start, len(lines)) if is_data(k) and not is_lone(k, 1)), None)
    if first is None:
        raise InputError("no line of data was found in it. Say where its names are, with header=.")
    last = next(
        k
        for k in reversed(range(first, len(lines)))
        if k == first or is_data(k) and not is_lone(k, -1) and not is_note(k)
    )
    # A full line that touches the table is a line of it, however badly typed.
    words = width == 1 or len(typed) < width
    while is_full(last + 1) and (words or has_figure(last + 1)) and not is_note(last + 1):
        last += 1
    top = first
    while is_full(top - 1) and has_figure(top - 1):
        top -= 1
    if header is not None or is_full(top - 1):
        first = top
    elif top < first and all("0" in shape_of(split(lines[first - 1])[j]) for j in typed):
        first -= 1
    elif header is None and first < last and _names_columns(*map(split, lines[first : first + 2])):
        first += 1
    for k in [*range(start, first)[-1:], *range(last + 1, len(lines))]:
        row = kinds(k)
        total = (
            k > last and len(row) >= width and all(row[j] == "number" for j in typed if j != key)
        )
        digits = sum(map(str.isdigit, lines[k]))
        unsplit = k <= last + 1 and 0 < len(row) < width and 2 * digits >= len(lines[k]) > 4
        if typed[1:] and (total or unsplit):
            shown = " ".join(split(lines[k])).replace(EXACT, "")[:40]
            warn(
                f"Line {source.numbers[k]}, {shown!r}, was taken for a note and left out.",
                DataWarning,
            )

    above = [start - 1] if header else [] if header == 0 else range(max(first - 30, 0), first)
    candidates = []
    for k in above:
        row = [" ".join(cell.strip(EXACT).split()) for cell in split(lines[k].lstrip("#% "))]
        unnamed = sep in SPACED and len(row) == width - 1 and lines[k].startswith((" ", '"'))
        candidates.append([""] * unnamed + row)  # R has no name above its row names
    names = _header(candidates, width, typed, sep, split(lines[first]))
    if (
        header is None
        and names
        and names == candidates[-1]
        and is_full(first - 2)
        and not (width > 1 and (sep in SPACED or ", " in lines[first - 2]) or _has_time(names))
    ):
        upper, lower = source.numbers[first - 2 : first]
        note = f"The names were taken from line {lower}. If they are above it, pass header={upper}."
        warn(note, DataWarning)
    body = lines[first : last + 1]
    if width == 1 and sep == CELL:
        body = [line or "NA" for line in body]
    return Body(body, source.numbers[first : last + 1], sep, names, max(width, len(names or ())))


def _names_columns(cells: list[str], below: list[str]) -> bool:
    """Whether a line of figures names the points of curves: 0, 1, 2..., years or dates."""
    if len(cells) < 2 or kind(shape_of(cells[0])) not in ("text", "missing"):
        return False
    rest = [cell.strip() for cell in cells[1:]]
    if all(kind(shape_of(cell)) == "date" for cell in rest):
        return kind(shape_of(below[-1])) == "number"
    origin = int(rest[0]) if re.fullmatch(r"[01]|(19|20)\d\d", rest[0]) else 0
    enough = len(rest) > (1 if origin > 1 else 3) or not cells[0].strip()
    return enough and rest == [str(origin + k) for k in range(len(rest))]


def _has_time(names: list[str]) -> bool:
    return any(plain(name) in ROLE for name in names)


def _header(
    rows: list[list[str]], width: int, typed: list[int], sep: str, data: list[str]
) -> list[str] | None:
    """The last of the fullest rows that fit the table, words being preferred to figures."""
    fitting = []
    for row in rows:
        while len(row) > width and not row[-1]:
            row = row[:-1]
        # R writes no name above its row names. A name for dates there means something else.
        numbered = data[0].strip().isdecimal() and int(data[0]) < 1000
        if (
            len(row) == width - 1
            and data[-1].strip()
            and (
                numbered
                or width == 2
                and sep not in SPACED
                and row is rows[-1]
                and not re.search(r"\s", row[0])
            )
        ):
            row = ["", *row]
        elif 1 < len(row) == width - 1 and sep not in SPACED and not data[-1].strip():
            row = [*row, ""]
        elif (
            sep == ","
            and 1 < len(row) < width
            and row is rows[-1]
            and not any(" " in name for name in row)
        ):
            raise InputError(
                f"its header has {len(row)} names and its lines have {width} cells, as in "
                f"{','.join(data)[:40]!r}. Put quotes around numbers that hold a comma, or give "
                "header=0 if that line is a title."
            )
        if len(row) == width or (len(row) > width > 1 and sep not in SPACED and row is rows[-1]):
            if sum(map(bool, row)) >= max(min(len(typed), 2) - (not row[0]), 1):
                fitting.append(row)

    def merit(row: list[str]) -> tuple[bool, int, bool]:
        words = all(kind(shape_of(name)) in ("text", "missing") for name in row)
        distinct = {name for name in row[1:] if any(map(str.isalnum, name))}
        return words, len(distinct), _has_time(row)

    return max(reversed(fitting), key=merit, default=None)
