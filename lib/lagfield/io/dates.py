"""The dates of a user's file, and the regular calendar that they lie on."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.validation import DataWarning, InputError, warn
from lagfield.io.columns import Column
from lagfield.io.shapes import date_fields

_SECOND, _DAY = 10**6, 86_400 * 10**6


def read_dates(column: Column, dayfirst: bool | None) -> pd.DatetimeIndex:
    """The dates, with one reading of day and month for the whole column."""
    if (bad := np.flatnonzero(~column.where("date"))).size:
        raise column.fault(bad[0], "which is not a date. Correct it, or remove the line.")
    fields = _fields(column)
    orders = [("day", "month", "short"), ("month", "day", "short"), ("short", "month", "day")]
    if dayfirst is not None or "first" not in fields:
        orders = [orders[dayfirst is False]]
    elif not all(
        shape.strip().startswith("00-00-00") and "0000" not in shape for shape in column.shapes
    ):
        orders.pop()
    readings = [_assemble(fields, order) for order in orders]
    valid = [reading for reading in readings if not np.isnat(reading).any()]
    if not valid:
        likeliest = min(readings, key=lambda reading: np.isnat(reading).sum())
        how = " when read like the others" * ("first" in fields)
        raise column.fault(np.isnat(likeliest).argmax(), f"which is not a real date{how}.")
    if any(np.any(other != valid[0]) for other in valid[1:]):
        shares = [_filled(reading) for reading in valid]
        second, best = sorted(shares)[-2:]
        if not (best == 1 > second or best >= 0.8 > 0.5 > second):
            raise column.fault(
                np.argmax(np.any(np.array(valid) != valid[0], axis=0)),
                "and no date of the column says whether the day or the month comes first. Pass "
                "dayfirst=True or dayfirst=False.",
            )
        valid = [valid[shares.index(best)]]
    dates = pd.DatetimeIndex(valid[0], name="date")
    if "short" in fields and not 1969 <= dates.max().year < 2030:
        span = f"{dates.min().year} to {dates.max().year}"
        warn(f"The years have two digits, and were read as {span}.", DataWarning)
    return dates


def on_calendar(values: pd.Series, column: Column) -> pd.Series:
    """Oldest first, with its frequency set, and NaN for each period that is absent."""
    if values.index.has_duplicates:
        twice = values.index.duplicated().argmax()
        first = column.lines[int(np.argmax(values.index == values.index[twice]))]
        raise column.fault(
            twice,
            f"a date that line {first} has too. Keep one. If the file stacks several series, "
            "pick one from lf.read_table(path).",
        )
    values = values.sort_index()
    found = _calendar(values.index.to_numpy())
    if found is None:
        raise InputError(
            "its dates are too few, or too irregular, to give a frequency. Read it with "
            "lf.read_table(path), and resample it."
        )
    step, places, start = found
    index = pd.date_range(start, periods=places[-1] + 1, freq=step, name="date", unit="us")
    filled = np.full(len(index), np.nan)
    filled[places] = values
    if len(places) < len(index):
        absent = str(index[np.argmax(places != np.arange(len(places)))]).removesuffix(" 00:00:00")
        advice = " If they are market holidays, use .dropna()." * (step == "B")
        count = len(index) - len(places)
        warn(
            f"{count} period(s) are missing from the file, and are NaN; the first is "
            f"{absent}.{advice}",
            DataWarning,
        )
    return pd.Series(filled, index, name=values.name)


def _fields(column: Column) -> dict[str, Any]:
    """Each field of the dates, as integers; -1 for a cell that does not have it."""
    found: dict[str, Any] = defaultdict(lambda: np.full(len(column.cells), -1))
    cells = np.array(column.cells, dtype=object)
    for k, shape in enumerate(column.shapes):
        rows = np.flatnonzero(column.codes == k) if len(column.shapes) > 1 else slice(None)
        text = "".join(cells[rows]).encode("ascii", "replace")
        digits = np.frombuffer(text, np.uint8).reshape(-1, len(shape))
        for name, part in (date_fields(shape) or {}).items():
            value: Any = part in ("pm", "-") if isinstance(part, str) else part
            if isinstance(part, slice):
                value = 0
                for j in range(part.start, part.stop):
                    value = 10 * value + (digits[:, j] - 48).astype(np.int64)
                if name == "fraction":
                    value = value * _SECOND // 10 ** (part.stop - part.start)
            found[name][rows] = value
    return dict(found)


def _assemble(given: dict[str, Any], order: tuple[str, str, str]) -> Any:
    """The dates, with the three bare numbers in this `order`; NaT where there is no such date."""
    fields: dict[str, Any] = defaultdict(lambda: -1, given)
    if "first" in given:
        for name, source in zip(order, ("first", "other", "short"), strict=True):
            fields[name] = np.where(given["first"] >= 0, given.get(source, -1), given.get(name, -1))

    def part(name: str, default: int = 0) -> Any:
        return np.where(fields[name] >= 0, fields[name], default)

    year = part("year")
    if np.any(short := np.asarray(fields["short"]) >= 0):
        # Carry the century along the column, and let it end between 1950 and 2049.
        running = np.unwrap(fields["short"][short], period=100)
        year = year + np.zeros(len(short), int)
        year[short] = running + 1950 + (running.max() - 50) % 100 - running.max()
    month = np.where(fields["quarter"] >= 0, 3 * fields["quarter"] - 2, part("month", 1))
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (part("day", 1) - 1)
    hour = np.where(fields["half"] >= 0, part("hour") % 12 + 12 * fields["half"], part("hour"))
    zone = (1 - 2 * part("sign")) * (60 * part("zone_hour") + part("zone_minute"))
    # One offset throughout is local time. Several are put on UTC, which has no summer time.
    # Midnights name days, and stay as they are.
    minutes = 60 * hour + part("minute")
    minutes = minutes - (zone if np.ptp(zone) and np.any(minutes) else 0)
    dates = days.astype("M8[us]") + ((60 * minutes + part("second")) * _SECOND + part("fraction"))
    real = (year > 0) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    real &= (60 * hour + part("minute") <= 1440) & (part("minute") < 60) & (part("second") < 60)
    return np.where(real, dates, np.datetime64("NaT", "us"))


def _filled(dates: Any) -> float:
    """The share of their calendar that the dates fill."""
    found = _calendar(np.unique(dates))
    return 0 if found is None else len(found[1]) / (found[1][-1] + 1)


def _calendar(dates: Any) -> tuple[Any, Any, Any] | None:
    """For sorted, distinct dates: the step, the place of each, and the calendar's first date."""
    if len(dates) < 2:
        return None
    ticks, first = dates.astype(np.int64), pd.Timestamp(dates[0])
    whole_days = not np.any(np.diff(ticks) % _DAY)
    days, months = dates.astype("M8[D]"), dates[: None if whole_days else 2].astype("M8[M]")
    within = days[: len(months)] - months
    ends = (days[: len(months)] + 1).astype("M8[M]") != months
    monthly = whole_days and np.all(np.diff(months) > 0) and (np.ptp(within) <= 4 or ends.all())
    monthly = monthly and (not np.ptp(within) or np.any(np.diff(ticks) % (7 * _DAY)) or ends.all())
    counts = months.astype(np.int64) if monthly else ticks
    size = int(np.gcd.reduce(np.diff(counts)))
    step: Any = pd.Timedelta(size, "us")
    if monthly and size % 12 and 12 % size:
        return None  # as when the seasons 2001/02, 2002/03 are taken for months
    if monthly:
        unit, length = next((u, k) for u, k in (("Y", 12), ("Q", 3), ("M", 1)) if size % k == 0)
        month = first.month if unit == "Y" else (first.month - 1) % 3 + (10 if ends.all() else 1)
        anchor = f"-{_NAMES[3 * month - 3 : 3 * month]}" * (unit != "M")
        step = f"{size // length}{unit}{'E' if ends.all() else 'S'}{anchor}"
        first = first if ends.all() else first.replace(day=1)
    elif size % (7 * _DAY) == 0:
        step = pd.offsets.Week(size // (7 * _DAY), weekday=first.weekday())
    elif (
        size == _DAY
        and np.is_busday(days).all()
        and (days[-1] - days[0]).astype(int) + first.weekday() > 6
    ):
        step, counts, size = "B", np.busday_count(days[0], days), 1
    elif whole_days:
        step = f"{size // _DAY}D"
    places = (counts - counts[0]) // size
    regular = np.mean(np.diff(places) == 1) >= 1 / 3 and places[-1] < 20 * len(places) + 1000
    return (step, places, first) if regular else None


_NAMES = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
