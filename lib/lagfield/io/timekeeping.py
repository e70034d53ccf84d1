"""Find which columns of a table give its time: dates, years, or a date in several parts."""

import re

import numpy as np

from lagfield.core.validation import Array, InputError
from lagfield.io.columns import Column
from lagfield.io.shapes import MONTH, QUARTER, plain

_NAMES = {
    "year": "year years yr yyyy aaaa annee annees an jahr",
    "month": "month months mo mois monat",
    "quarter": "quarter qtr trimestre trim",
    "day": "day dy jour tag",
    "time": "time hour heure",
    "date": "date dates datum period periode temps t index time_period timestamp "
    "yyyymm yyyymmdd aaaamm aaaammjj aaaammjjhh",
}
ROLE = {word: role for role, words in _NAMES.items() for word in words.split()}


def role(column: Column) -> str:
    """What the column's name says that it is."""
    return ROLE.get(plain(column.name), "")


def season_of(cell: str) -> tuple[str, int] | None:
    """("month", 3) for "mars", and ("quarter", 2) for "Qtr2"."""
    word = plain(cell).rstrip(".")
    mark = f"(?:{'|'.join(QUARTER)})"
    if quarter := re.fullmatch(rf"{mark} ?0?([1-4])|([1-4])(?:er|e|eme|st|nd|rd|th) {mark}", word):
        return "quarter", int(quarter[1] or quarter[2])
    if re.fullmatch(r"m(0[1-9]|1[0-2])", word):
        return "month", int(word[1:])
    return ("month", MONTH[word]) if word in MONTH else None


def is_counter(column: Column) -> bool:
    """Whether it numbers the rows: 1, 2, 3..., or any rising whole numbers if it has no name."""
    values = _whole(column)
    if values is None or len(values) < 2:
        return False
    unnamed = plain(column.name) in ("column 1", "unnamed: 0") and values[0] < 1000
    return bool(
        np.all(np.diff(values) == 1)
        and values[0] in (0, 1)
        or unnamed
        and np.all(np.diff(values) > 0)
    )


def find_time(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """A column of dates as text, if the table has a time; and the other columns."""
    named = {role(column): column for column in reversed(columns)}
    dated = [column for column in columns if column.kind == "date"]
    if {"date", "year"} & set(named):  # a date of issue, repeated on each line, is not the time
        dated = [c for c in dated if role(c) or len(c.cells) < 2 or not _is_constant(c)]
    if len(dated) > 1 and "date" not in map(role, dated) and dated[0] is not columns[0]:
        raise InputError(
            f"several columns hold dates, {[c.name for c in dated]}. Pick one with date=."
        )
    if dated:
        time = next((column for column in dated if role(column) == "date"), dated[0])
        clock = next((c for c in columns if _is_clock(c, time)), None)
        if clock:
            end = ":00" * (_whole(clock) is not None)
            pairs = zip(time.cells, clock.cells, strict=True)
            time = _joined(time, [f"{day.strip()} {hour.strip()}{end}" for day, hour in pairs])
        elif role(time) == "quarter":
            time = _joined(time, [re.sub(r"^(\d{4})[-/](?=[1-4]$)", r"\1Q", c) for c in time.cells])
        parts = [
            c
            for c in columns
            if c in dated or c is clock or role(c) in ("year", "month", "quarter")
        ]
        return time, [c for c in columns if c not in parts] or [
            c for c in columns if c not in dated
        ]
    others = [
        c
        for c in columns
        if not (c is columns[0] and len(columns) > 2 and is_counter(c) and not role(c))
    ]
    year = named.get("year") or next((c for c in others[:2] if _years(c) is not None), None)
    season = named.get("month") or named.get("quarter")
    if year and not season and len(others) > 2:  # without a name, by its content
        season = next((c for c in others[:-1][:3] if c is not year and _seasons(c, year)), None)
    if year and season:
        day, hour = named.get("day"), named.get("time") if "day" in named else None
        parts = [year, season, *filter(None, [day, hour])]
        return _compose(year, season, day, hour), [c for c in columns if c not in parts]
    if len(others) > 1:
        for column in [
            *(named[key] for key in ("year", "date", "time", "month") if key in named),
            others[0],
        ]:
            if made := from_numbers(column):
                return made, [c for c in columns if c is not column]
    return None, columns


def _is_constant(column: Column) -> bool:
    return all(cell == column.cells[0] for cell in column.cells)


def _is_clock(column: Column, days: Column) -> bool:
    """Whether it gives the time of each line, and not, say, that of each day's sunrise."""
    repeated = len(set(days.cells[:400])) < len(days.cells[:400])
    if all(re.fullmatch(r"\s*00?[:h]00(:00)?\s*", shape) for shape in column.shapes):
        return repeated or role(column) == "time"
    return repeated and role(column) == "time" and _whole(column) is not None


def from_numbers(column: Column) -> Column | None:
    """Dates from 1901, 190103, 19010315, 1901031523 or 1901.25, if the name or a steady rise
    says so; or from a spreadsheet's count of days, under the name "date"."""
    named, values = bool(role(column)), _whole(column)
    if role(column) == "year" and values is None and not any({*".,"} & {*s} for s in column.shapes):
        bad = np.array([shape.strip() != "0000" for shape in column.shapes])[column.codes]
        raise column.fault(bad.argmax(), "which is not a year.")
    if values is not None:
        steps = np.diff(values)
        steady = len(steps) > 0 and (np.all(steps >= 0) or np.all(steps <= 0)) and steps.any()
        if 1000 <= values.min() and values.max() <= 2200:
            even = steady and any(np.mean(np.abs(steps) == k) >= 0.6 for k in (1, 5, 10))
            return _joined(column, [f"{year}-01" for year in values]) if named or even else None
        if plain(column.name) == "date" and 20_000 < values.min() and values.max() < 60_000:
            # Its day 25 569 is 1 January 1970.
            return _joined(column, list(map(str, (values - 25_569).astype("M8[D]"))))
        for unit in (100, 10_000, 1_000_000):
            year, month = values // unit, values % unit * 100 // unit
            if (named or steady) and np.all(
                (year >= 1600) & (year <= 2200) & (month >= 1) & (month <= 12)
            ):
                texts = [
                    f"{t[:4]}-{t[4:6]}-{t[6:8] or '01'}" + f" {t[8:]}:00" * (len(t) > 8)
                    for t in map(str, values)
                ]
                return _joined(column, texts)
    elif column.kind == "number" and not column.where("missing", "text", "damaged", "date").any():
        times = column.numbers(column.marks[:1] or None)
        months = np.rint(12 * times).astype(int)
        even = len(times) > 2 and np.median(np.abs(np.diff(months))) in (1, 3, 6, 12)
        if (
            even
            and np.abs(12 * times - months).max() < 0.07
            and 1000 <= times.min()
            and times.max() <= 2200
        ):
            return _joined(column, [f"{m // 12}-{m % 12 + 1}" for m in months])
    return None


def _whole(column: Column) -> Array | None:
    if all(re.fullmatch(r"\s*0{1,15}\s*", shape) for shape in column.shapes):
        return np.array(column.cells, dtype=object).astype(np.int64)
    return None


def _years(column: Column) -> Array | None:
    values = _whole(column)
    return values if values is not None and 1000 <= values.min() <= values.max() <= 2200 else None


def _seasons(column: Column, year: Column) -> bool:
    """Whether the column holds months or quarters, by name or as numbers within repeated years."""
    values = _whole(column)
    if values is None:
        return bool(season_of(column.cells[0]))
    return bool(
        re.fullmatch(
            r"column \d+|m[mn]?|mon|q|periode?", plain(column.name)
        )  # not weeks or half-years
        and 1 <= values.min()
        and values.max() <= 12
        and len(set(year.cells)) <= min((len(values) + 3) / 2, len(values) - 1)
    )


def _compose(year: Column, season: Column, day: Column | None, hour: Column | None) -> Column:
    numbers, texts, current = _whole(season), [], ""
    wraps = numbers is not None and numbers.max() == 4 and len(set(year.cells)) > 1
    quarters = role(season) == "quarter" or (not role(season) and wraps)
    for k, cell in enumerate(season.cells):
        current = year.cells[k].strip() or current  # a year may stand only on its first line
        unit, place = season_of(cell) or ("quarter" if quarters else "month", cell.strip())
        text = f"{current}-{'Q' * (unit == 'quarter')}{place}"
        text += f"-{day.cells[k].strip()}" if day else ""
        clock = hour.cells[k].strip() if hour else ""
        texts.append(text + f" {clock}{':00' * (':' not in clock)}" * bool(clock))
    return Column(f"{year.name}, {season.name}", texts, year.lines)


def _joined(column: Column, texts: list[str]) -> Column:
    found = Column(column.name, texts, column.lines)
    found.quoted = column.cells
    return found
