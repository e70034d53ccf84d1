"""A table with a line for each year and a column for each month or quarter, as R prints one."""

import re

from lagfield.core.validation import InputError
from lagfield.io.columns import Column
from lagfield.io.layout import SPACED
from lagfield.io.source import Source
from lagfield.io.splitting import is_comment, splitter
from lagfield.io.timekeeping import season_of


def unfold(source: Source, sep: str) -> tuple[Column, Column] | None:
    """Its dates and its values, or None if the file is no such table. R may wrap it in blocks."""
    split = splitter(" " if sep in SPACED or not sep else sep)
    if not any(_seasons(split(line)) for line in source.lines[:60]):
        return None
    rows, heading, names = [], "", []
    for number, line in zip(source.numbers, source.lines, strict=True):
        cells = split(line)
        if found := _seasons(cells):
            heading, names = line, found
        elif names and not is_comment(line) and (filled := [c for c in cells if c.strip()]):
            if re.fullmatch(r"\d{4}", filled[0].strip()):
                rows.append((int(filled[0]), number, line, heading, names))
            elif re.fullmatch(r"\S*\d\S*\d\S*", filled[0].strip()) and len(filled) > 1:
                raise InputError(f"line {number} starts with {filled[0]!r}, which is not a year.")
    if not rows:
        return None
    years, entries = [row[0] for row in rows], []
    for year, number, line, heading, names in rows:
        cells = split(line)
        if sep in SPACED or not sep:
            labelled = names[-(len(split(heading)) - (not names[0])) :] if not names[0] else names
            placed = _align(cells[1:], line, heading, labelled, year, years, number)
        else:  # a header may have no cell above the years
            placed = list(zip(names, cells[bool(names[0]) :] + [""] * len(names), strict=False))
        entries += [(f"{year}-{name}", cell, number) for name, cell in placed if name]
    entries.sort(key=lambda entry: entry[0])
    used = [k for k, entry in enumerate(entries) if entry[1].strip()] or [0]
    dates, values, numbers = map(list, zip(*entries[used[0] : used[-1] + 1], strict=True))
    return Column("date", dates, numbers), Column("value", values, numbers)


def _seasons(cells: list[str]) -> list[str]:
    """For a header of months or quarters, each cell as "03" or "Q2", or as "" if it is another."""
    found = [season_of(cell) if len(cell) < 20 else None for cell in cells[:40]]
    named = [season for season in found if season]
    others = sum(bool(cell.strip()) for cell in cells) - len(named)
    spare = 8 if len(named) == 12 else min(len(named) - 1, 3)  # for totals and means
    figures = any(re.fullmatch(r"[\W\d]*\d[\W\d]*", cell) for cell in cells[:40])
    if figures or not named or others > spare or len(set(named)) < len(named):
        return []
    return ["" if not s else f"{s[1]:02}" if s[0] == "month" else f"Q{s[1]}" for s in found]


def _align(
    cells: list[str],
    line: str,
    heading: str,
    names: list[str],
    year: int,
    years: list[int],
    number: int,
) -> list[tuple[str, str]]:
    """Between spaces a blank leaves no cell: place a short line by its edges, or by its year."""
    if len(cells) == len(names):
        return list(zip(names, cells, strict=True))
    edges = [word.end() for word in re.finditer(r"\S+", heading)][-len(names) :]
    own = [word.end() for word in re.finditer(r"\S+", line)][1:]
    if set(own) <= set(edges):
        placed = dict(zip(own, cells, strict=True))
        return [(name, placed.get(edge, "")) for name, edge in zip(names, edges, strict=True)]
    if len(cells) < len(names) and min(years) < max(years) and year in (min(years), max(years)):
        filled = names[len(names) - len(cells) :] if year == min(years) else names
        return list(zip(filled, cells, strict=False))
    raise InputError(
        f"line {number} has {len(cells)} value(s) under {len(names)} names. Write NA in each gap."
    )
