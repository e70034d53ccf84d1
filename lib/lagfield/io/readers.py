"""Read a user's own file. What is ambiguous is refused, with the argument that settles it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.validation import Array, DataWarning, InputError, choice, integer, warn
from lagfield.io.by_year import unfold
from lagfield.io.columns import Column
from lagfield.io.dates import on_calendar, read_dates
from lagfield.io.layout import SPACED, Body, find_body
from lagfield.io.shapes import plain
from lagfield.io.source import CELL, Source, open_source
from lagfield.io.splitting import find_separator
from lagfield.io.timekeeping import find_time, from_numbers, is_counter, role


def read_series(
    path: str | Path,
    column: str | int | None = None,
    *,
    dayfirst: bool | None = None,
    date: str | int | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    header: int | None = None,
    missing: Any = (),
    by_row: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """One series of floats from a text file or an .xlsx workbook, oldest first, its frequency set.

    An ordinary file needs only `path`. The rest settle what a file leaves open: `column` and `date`
    name the values' and the dates' columns, or count them from 1; `dayfirst` reads 03/04 as
    3 April; `decimal` is "." or ","; `sep` is a character, " " for spaces, or "" for one cell a
    line; `header` is the line of the names, or 0; `missing` lists further marks of a missing value,
    such as -999; `by_row` reads bare numbers line after line; `sheet` and `encoding` name those.

    See section 22.1.

    >>> with open("sales.csv", "w") as file:
    ...     print("month;sales", "2024-01;1,5", "2024-02;2,25", "2024-03;3", sep="\\n", file=file)
    >>> lf.read_series("sales.csv").tolist()
    [1.5, 2.25, 3.0]
    """
    with _about(path):
        source, sep = _open(path, sep, sheet, encoding)
        unfolded = None if column is not None or by_row else unfold(source, sep)
        time: Column | None
        if unfolded:
            time, chosen = unfolded
            columns = [chosen]
        else:
            time, chosen, columns = _choose(source, sep, header, column, date, by_row, missing)
        values = _numbers(chosen, columns, sep, decimal, missing)
        name = None if re.fullmatch(r"column \d+", chosen.name) else chosen.name
        if np.isnan(values).all():
            raise InputError(f"column {chosen.name!r} holds no number.")
        if (blank := np.flatnonzero(np.isnan(values))).size:
            warn(
                f"{blank.size} value(s) are missing, and are NaN; the first is on line "
                f"{chosen.lines[blank[0]]}.",
                DataWarning,
            )
        if time is None:
            return pd.Series(values, name=name)
        return on_calendar(pd.Series(values, read_dates(time, dayfirst), name=name), time)


def read_table(
    path: str | Path,
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    header: int | None = None,
    missing: Any = (),
    text: str | Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A table of sites or of curves: each column as floats, dates or text, in the file's order.

    A column that is mostly numbers must be all numbers, unless it is named in `text`. R's column of
    row numbers is dropped. The other arguments are those of `read_series`.

    See section 22.7.

    >>> with open("soil.csv", "w") as file:
    ...     print("x,y,zinc", "0,0,120", "50,10,340", "20,80,95", sep="\\n", file=file)
    >>> lf.read_table("soil.csv")["zinc"].tolist()
    [120.0, 340.0, 95.0]
    """
    with _about(path):
        source, sep = _open(path, sep, sheet, encoding)
        body = find_body(source, sep, _line(header))
        columns = _columns(body, missing)
        words = [_pick(columns, name) for name in ([text] if isinstance(text, str) else text)]
        if (
            body.names
            and plain(columns[0].name) in ("column 1", "unnamed: 0")
            and is_counter(columns[0])
        ):
            columns = columns[1:]
        if header is None and not body.names and columns[0].kind == "text":
            line = body.numbers[0]
            warn(f"No names were found. If line {line} has them, pass header={line}.", DataWarning)
        table = {}
        for each in columns:
            if each.name in table:
                raise InputError(
                    f"two columns are called {each.name!r}. Rename one, or set header=."
                )
            if each in words or each.kind in ("text", "damaged"):
                table[each.name] = pd.Series([cell.strip(" \x02") or None for cell in each.cells])
            elif each.kind == "date":
                table[each.name] = _dates_with_gaps(each, dayfirst)
            else:
                table[each.name] = pd.Series(_numbers(each, columns, sep, decimal, missing))
        return pd.DataFrame(table)


def _dates_with_gaps(column: Column, dayfirst: bool | None) -> pd.Series:
    rows = np.flatnonzero(~column.where("missing")).tolist()
    known = Column(column.name, [column.cells[k] for k in rows], [column.lines[k] for k in rows])
    return pd.Series(read_dates(known, dayfirst), rows).reindex(range(len(column.cells)))


def _columns(body: Body, missing: Any) -> list[Column]:
    """The columns. One that is mostly marks of a missing value is not thereby text."""
    return [c.without(_marks(missing)) if c.kind == "text" else c for c in body.columns()]


def _marks(missing: Any) -> list[str]:
    return [str(mark) for mark in np.ravel(np.array(missing, object))]


@contextmanager
def _about(path: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{getattr(path, 'name', path)}: {error}") from None


def _open(
    path: Any, sep: str | None, sheet: str | None, encoding: str | None
) -> tuple[Source, str]:
    if sep is not None and (not isinstance(sep, str) or len(sep) > 1 or sep in ('"', "\n")):
        raise InputError(f'sep must be one character, or "" for one cell a line; it is {sep!r}.')
    source = open_source(path, encoding, sheet)
    if any(re.match(r" *\[1\] ", line) for line in source.lines[:20]):  # as R prints a vector
        return _vector(source), " "
    top = source.lines[:50]
    if re.match(r'"[^\W\d]', top[0]) and all(re.fullmatch(r'"[^";]*,[^";]*"', t) for t in top):
        # A spreadsheet held each line in one cell, and saved it in quotes.
        source = Source([line.strip('"') for line in source.lines], source.numbers)
    if source.sep == CELL or sep is None:
        return source, source.sep or find_separator(source.lines)
    return source, sep


def _vector(source: Source) -> Source:
    """The numbers without R's counts in brackets, and with their years if it printed them."""
    lines = [re.sub(r"^ *\[\d+\] ", " ", line) if "[" in line else "" for line in source.lines]
    yearly = re.search(r"Start = (\d{4}) *\nEnd.*\nFrequency = 1 *\n", "\n".join(source.lines[:20]))
    if not yearly:
        return Source(lines, source.numbers)
    cells = [(c, n) for line, n in zip(lines, source.numbers, strict=True) for c in line.split()]
    return Source(
        [f"{year}-01 {cell}" for year, (cell, _) in enumerate(cells, int(yearly[1]))],
        [number for _, number in cells],
    )


def _line(header: int | None) -> int | None:
    return None if header is None else integer(header, "header")


def _choose(
    source: Source, sep: str, header: int | None, column: Any, date: Any, by_row: bool, missing: Any
) -> tuple[Column | None, Column, list[Column]]:
    """The dates, if there are any; the values; and all the columns."""
    body = find_body(source, sep, _line(header))
    if by_row or (column is None and date is None and _is_bare(body)):
        pairs = [
            (cell, number)
            for number, row in body.rows()
            for cell in (row if row[-1].strip() else row[:-1])
        ]
        flat = Column("column 1", *map(list, zip(*pairs, strict=True)))
        return None, flat, [flat]
    columns = _columns(body, missing)
    chosen = None if column is None else _pick(columns, column)
    if date is None:
        time, others = find_time(sorted(columns, key=lambda c: c is chosen))
    else:
        given = _pick(columns, date)
        given.name = given.name if given.kind == "date" else "date"
        time, others = from_numbers(given) or given, [c for c in columns if c is not given]
    if chosen is None:
        numeric = [c for c in others if c.kind in ("number", "damaged")]
        labels = columns[0].kind == "damaged" or is_counter(columns[0])
        if len(numeric) > 1 and numeric[0] is columns[0] and labels:
            numeric = numeric[1:]
        if len(numeric) > 1:
            rows = " If it is one series written line after line, pass by_row=True." * (
                time is None
            )
            raise InputError(
                f"it has several numeric columns, {[c.name for c in numeric]}. Pick one with "
                f"column=.{rows}"
            )
        if not others:
            raise InputError("it has dates but no column of values. If that is wrong, set sep=.")
        chosen = (numeric or others)[-1]
    if time is None:
        _warn_undated(body, columns, chosen)
    return time, chosen, columns


def _is_bare(body: Body) -> bool:
    """Whether the body is plain numbers, several to a line, and not a table."""
    if body.names or body.width < 2:
        return False
    rows = [row for _, row in Body(body.lines[:400], body.numbers, body.sep, None, 0).rows()]
    sizes = {len(row) for row in rows[:-1]}
    firsts = Column("column 1", [row[0] for row in rows], body.numbers)
    seconds = Column("column 2", [row[min(1, len(row) - 1)] for row in rows], body.numbers)
    if {firsts.kind, seconds.kind} - {"number", "missing"}:
        return False
    if len(rows) == 1:
        return True
    counted = is_counter(Column("", firsts.cells, body.numbers))
    if counted or (len(rows) > 2 or body.width == 2) and find_time([firsts, seconds, seconds])[0]:
        return False
    if body.sep not in SPACED:
        return len(sizes) == 1 and len(rows[-1]) < body.width > 2
    if sizes != {body.width} or body.width in (2, len(rows[-1])):
        warn(
            f"The numbers were read line after line. If they are {body.width} columns, pick "
            "one with column=.",
            DataWarning,
        )
    return True


def _warn_undated(body: Body, columns: list[Column], chosen: Column) -> None:
    """Without dates, nothing checks the order of the values or the gaps between them."""
    notes, empty = [], f" {body.sep}"
    if blank := [k for k, line in enumerate(body.lines) if not line.strip(empty)]:
        notes.append(
            f"Line {body.numbers[blank[0]]} is blank, and was skipped. Write NA for a missing "
            "value."
        )
    unread = [c for c in columns if c is not chosen and _may_be_time(c)]
    if unread:
        notes.append(
            f"Column {unread[0].name!r}, with {unread[0].cells[0][:30]!r}, was not understood as "
            "dates. The values are in the file's order."
        )
    warn(notes, DataWarning)


def _may_be_time(column: Column) -> bool:
    """Whether it may order the lines, other than by counting them without a gap."""
    if column.kind != "number":
        return "0" in column.shapes[0]
    if is_counter(column):
        return int(column.cells[-1]) - int(column.cells[0]) >= len(column.cells)
    return bool(role(column))


def _pick(columns: list[Column], wanted: Any) -> Column:
    found = [c for c in columns if c.name == wanted] or [
        c for c in columns if plain(c.name) == plain(str(wanted))
    ]
    if not found and isinstance(wanted, int) and 1 <= wanted <= len(columns):
        return columns[wanted - 1]
    if len(found) != 1:
        raise InputError(
            f"it has {len(found) or 'no'} column(s) called {wanted!r}. Name one of "
            f"{[c.name for c in columns]}, or count from 1."
        )
    return found[0]


def _numbers(
    chosen: Column, columns: list[Column], sep: str, decimal: str | None, missing: Any
) -> Array:
    if decimal is not None:
        choice(decimal, "decimal", [".", ","])
    settled = {c.marks for c in columns if c.kind == "number" and len(c.marks) == 1}
    usual = "!" + settled.pop() if len(settled) == 1 else {";": ",", CELL: ""}.get(sep, ".")
    values = chosen.without(_marks(missing)).numbers(decimal, usual)
    for code in (-99, -99.9, -99.99, -999, -999.9, -9999, -99999):
        rest = values[(values != code) & ~np.isnan(values)]
        if len(rest) and (values == code).any() and rest.min() > code / 2:
            warn(
                f"Column {chosen.name!r} holds {code}. If that marks a missing value, pass "
                f"missing=[{code}].",
                DataWarning,
            )
    return values
