"""Read the labels of a series as times, however they are spelled, and spell new times alike."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

_YEAR_NAMES = set("year years yr annee année an jahr date".split())
_TIME_NAMES = _YEAR_NAMES | set("t time period quarter month week day hour minute second".split())
_ISO_FORMATS = ["%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"]
_OTHER_FORMATS = [
    *("%Y %m", "%YM%m", "%m %Y", "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%b %Y", "%Y %b", "%b %y", "%d %b %Y", "%b %d %Y", "%d %b %y"),
    *("%B %Y", "%Y %B", "%d %B %Y", "%B %d %Y"),
]
_UTC_OFFSET = r"(?<=\d)(Z|[+-]\d\d:?\d\d)$"


def read_times(labels: pd.Index) -> pd.Index | None:
    """The labels as a DatetimeIndex, or as numbers or durations; None if they are not times."""
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return _from_periods(labels)
    if isinstance(labels, pd.MultiIndex):
        return _from_levels(labels)
    if isinstance(labels, pd.CategoricalIndex) or labels.dtype == object:
        labels = pd.Index(labels.tolist(), name=labels.name, tupleize_cols=False)
        if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
            return read_times(labels)
    if labels.dtype.kind in "iuf":
        return _from_numbers(labels)
    if labels.inferred_type in ("date", "datetime") or labels.dtype.kind == "M":
        return _from_text(labels.map(str))
    return _from_text(labels) if labels.inferred_type == "string" else None


def spelled_like(times: pd.Index, labels: pd.Index, known: pd.Index) -> pd.Index:
    """`times` in the spelling of `labels`, which stand for the times `known`.

    Text is written back only in the order year, month, day, which cannot be misread.
    """
    if not isinstance(times, pd.DatetimeIndex) or isinstance(labels, pd.DatetimeIndex):
        return times.rename(labels.name)
    last = labels[-1]
    if isinstance(last, pd.Period):
        times = times.to_period(last.freq)
    elif isinstance(last, tuple):
        per_year = 12 if labels.get_level_values(1).max() > 4 else 4
        parts = [times.year, (times.month - 1) * per_year // 12 + 1]
        return pd.MultiIndex.from_arrays(parts, names=labels.names)
    elif isinstance(last, str):
        if re.fullmatch(r"\d{4}Q\d", last):
            times = times.to_period("Q").astype(str)
        elif form := next((f for f in _ISO_FORMATS if known[-1].strftime(f) == last), None):
            times = times.strftime(form)
    elif type(last) is datetime.date:
        times = pd.Index(times.date) if times.year.max() <= datetime.MAXYEAR else times
    elif not isinstance(last, datetime.datetime):
        times = pd.Index(_to_numbers(times, np.asarray(labels.tolist()), known))
    return times.rename(labels.name)


def names_time(labels: pd.Index) -> bool:
    """Whether the name of the index says that it counts time, as "t" and "year" do."""
    return bool(_words(labels) & _YEAR_NAMES or str(labels.name).lower() in _TIME_NAMES)


def month_numbers(dates: pd.DatetimeIndex) -> Any:
    """The number of months since January 1970."""
    return dates.tz_localize(None).to_numpy().astype("M8[M]").astype(np.int64)


def month_starts(months: Any) -> pd.DatetimeIndex:
    """The first days of the months with these numbers."""
    return pd.DatetimeIndex(np.asarray(months, np.int64).astype("M8[M]").astype("M8[us]"))


def _words(labels: pd.Index) -> set[str]:
    return set(re.split(r"[\W_]+", str(labels.name).lower()))


def _from_periods(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    if periods.freqstr.lstrip("0123456789")[0] not in "YQMWD":
        return periods.to_timestamp()
    days = periods.asfreq("D", "start").asi8  # to_timestamp may be limited to 1677-2262
    return pd.DatetimeIndex(days.astype("M8[D]").astype("M8[us]"))


def _from_levels(labels: pd.MultiIndex) -> pd.DatetimeIndex | None:
    """Pairs (year, month) or (year, quarter), as a groupby leaves them."""
    if labels.nlevels != 2 or any(level.dtype.kind not in "iu" for level in labels.levels):
        return None
    year, part = (labels.get_level_values(k).to_numpy() for k in (0, 1))
    if not (_are_years(year) and part.min() == 1 and part.max() in (4, 12)):
        return None
    return month_starts(12 * (year - 1970) + (part - 1) * 12 // part.max())


def _are_years(values: Any, earliest: int = 1600) -> bool:
    return bool(earliest <= values.min() and values.max() <= 2200)


def _from_numbers(labels: pd.Index) -> pd.Index | None:
    """Dates from 1949, 1949.25, 194904 or 19490415. Other numbers stay as they are."""
    if labels.hasnans:
        return None
    values = labels.to_numpy(float if labels.dtype.kind == "f" else np.int64)
    if not np.isfinite(values).all():
        return None
    whole = bool(np.all(values % 1 == 0))
    named_year = bool(_words(labels) & _YEAR_NAMES)
    could_be_years = labels.name is None or not whole and labels.name in ("t", "time", "Time")
    if named_year and _are_years(values, 1000) or could_be_years and _are_years(values):
        # A tenth of a month allows for rounding, and for months of unequal length.
        months = np.floor(12 * (values - 1970) + 0.1)
        drift = np.ptp(12 * values - months)
        if whole or drift < 0.2 and len(np.unique(months)) == len(np.unique(values)):
            return month_starts(months)
    elif whole and len(values) > 12:
        for scale, form in ((100, "%Y%m"), (10_000, "%Y%m%d")):
            if _are_years(values // scale):
                dates = pd.to_datetime(values.astype(int).astype(str), format=form, errors="coerce")
                if not dates.hasnans:
                    return dates
    return pd.Index(values)


def _to_numbers(dates: pd.DatetimeIndex, examples: Any, known: pd.DatetimeIndex) -> Any:
    year, month, day = (np.asarray(part, np.int64) for part in (dates.year, dates.month, dates.day))
    if examples[-1] > 10_000_000:
        return 10_000 * year + 100 * month + day
    if examples[-1] > 100_000:
        return 100 * year + month
    if examples.dtype.kind != "f":
        return year
    # Decimal years may stand at the start of each month, or later in it.
    into_month = np.mean(examples - 1970 - month_numbers(known) / 12)
    half_months = round(24 * into_month)
    if abs(into_month - half_months / 24) < 0.005:
        into_month = half_months / 24
    return year + (month - 1) / 12 + into_month


def _from_text(labels: pd.Index) -> pd.Index | None:
    if labels.hasnans or not re.search(r"\d\d", labels[0]):
        return None
    text = labels.str.strip()
    if text.str.fullmatch(r"\d{4}(\.\d+)?|\d{6}|\d{8}").all():
        dates = _from_numbers(pd.to_numeric(text))
        return dates if isinstance(dates, pd.DatetimeIndex) else None
    if re.match(r"\d{4}-\d\d-\d\d", text[0]):
        return _from_iso(text)
    words = text.str.replace(r"[-/.,\s]+", " ", regex=True)
    quarters = words.str.upper().str.replace(r"^(Q\d) ?(\d{4})$", r"\2\1", regex=True)
    if quarters.str.fullmatch(r"\d{4} ?Q[1-4]").all():
        year, quarter = quarters.str[:4].astype(int), quarters.str[-1].astype(int)
        return month_starts(12 * (year - 1970) + 3 * (quarter - 1))
    clock = ["", " %H:%M", " %H:%M:%S"][min(words[0].count(":"), 2)]
    readings = []
    for form in _OTHER_FORMATS:
        try:
            dates = pd.to_datetime(words, format=form + clock)
        except ValueError:
            continue
        # A year of two digits may be in either century, so it cannot be trusted to sort by.
        if "%y" not in form or dates.is_monotonic_increasing or dates.is_monotonic_decreasing:
            readings.append(dates)
    # 01/02/1949 is in January or in February: take the reading that spaces the dates more evenly.
    readings.sort(key=_unevenness)
    if len(readings) > 1 and not readings[0].equals(readings[1]):
        if _unevenness(readings[1]) < 1.2 * _unevenness(readings[0]):
            return None
    return readings[0] if readings else None


def _from_iso(text: pd.Index) -> pd.DatetimeIndex | None:
    clock = text.str.replace(_UTC_OFFSET, "", regex=True)
    try:
        local = pd.to_datetime(clock, format="ISO8601")
        if clock.equals(text):
            return local
        instants = pd.to_datetime(text, format="ISO8601", utc=True)
    except ValueError:
        return None
    if len(local) > 1 and abs(local[1:] - local[:-1]).min() >= pd.Timedelta(days=1):
        return local
    # The text gives offsets and no time zone. The latest offset serves for the forecasts.
    return instants.tz_convert(pd.Timestamp(text[instants.argmax()]).tz)


def _unevenness(dates: pd.DatetimeIndex) -> float:
    """The longest step over the shortest."""
    steps = np.diff(np.unique(dates.asi8))
    return float(steps.max() / steps.min()) if steps.size else 1.0
