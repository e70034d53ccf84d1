"""What a cell is, judged by its shape: its text with every digit turned into 0.

A million cells have only a few shapes, so each shape is examined once.
"""

import re
import unicodedata
from functools import lru_cache
from typing import Any

from lagfield.io.source import EXACT

ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
SPACES, MINUSES = " \u00a0\u202f\u2009\u2007'’", "−–‐‑"
_MISSING = {
    *"na n/a n.a. n.a #n/a #na <na> nan null none nil missing manquant nd n.d. n.d".split(),
    *"n/d nc n.c. ns n.s. s.o. . .. ... … - -- – — − : ? ///".split(),
    "",
}
_MONTHS = [
    "january janvier jan janv",
    "february fevrier feb fev fevr",
    "march mars mar",
    "april avril apr avr",
    "may mai",
    "june juin jun",
    "july juillet jul juil juill",
    "august aout aug aou",
    "september septembre sep sept",
    "october octobre oct",
    "november novembre nov",
    "december decembre dec",
]
MONTH = {name: k for k, names in enumerate(_MONTHS, 1) for name in names.split()}
QUARTER = "q t qtr quarter trim trimestre".split()
_FILLERS = {
    *"monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun".split(),
    *"lundi mardi mercredi jeudi vendredi samedi dimanche er e eme st nd rd th of le".split(),
}
_TIME = re.compile(
    r"[ T,]+(?P<hour>00?)[:h](?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)? ?"
    r"(?P<half>[AP]M)? ?(?:Z|UTC|GMT|(?P<sign>[+-])(?P<zone_hour>00):?(?P<zone_minute>00))?\s*$",
    re.I,
)
# The kinds of a date's parts, in order: Y for four digits, n for one or two, M for a month's name,
# Q for a quarter's mark. Then what they mean; "first" and "other" are a day and a month.
_FORMS = {
    "Ynn": "year month day",
    "nnY": "first other year",
    "nnn": "first other short",
    "nMY": "day month year",
    "nMn": "day month short",
    "MnY": "month day year",
    "Mnn": "month day short",
    "YMn": "year month day",
    "Yn": "year month",
    "nY": "month year",
    "MY": "month year",
    "YM": "year month",
    "Mn": "month short",
    "YQn": "year - quarter",
    "QnY": "- quarter year",
    "nQY": "quarter - year",
    "nQn": "quarter - short",
    "Qnn": "- quarter short",
}


def shape_of(cell: str) -> str:
    """The cell with every digit turned into 0."""
    return cell.encode().translate(ZEROS).decode()


def plain(text: str) -> str:
    """The text without case, accents or stray spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


@lru_cache(4096)
def kind(shape: str) -> str:
    """ "missing", "number", "date", "damaged" (mostly digits, but neither of those) or "text"."""
    if shape.strip().casefold() in _MISSING:
        return "missing"
    if decimal_marks(shape):
        return "number"
    if date_fields(shape):
        return "date"
    letters = sum(map(str.isalpha, shape))
    return (
        "damaged"
        if "0" in shape and letters <= max(shape.count("0") // 2, shape.strip()[0] == "0")
        else "text"
    )


@lru_cache(4096)
def decimal_marks(shape: str) -> str:
    """Those of "." and "," with which, as the decimal mark, this is a number."""
    if shape.startswith(EXACT):
        return ".,"
    found = ""
    for mark, other in (".,", ",."):
        groups = rf"0{{1,3}}(?:[{SPACES}]000)+|0{{1,3}}(?:\{other}000)+"
        whole = f"0+|{groups}" + "|00?(?:,00)+,000" * (other == ",")
        number = rf"[-+{MINUSES}]?(?:(?:{whole})(?:\{mark}0*)?|\{mark}0+)(?:[eE][-+{MINUSES}]?0+)?"
        found += mark * bool(re.fullmatch(number, shape.strip()))
    return found


@lru_cache(4096)
def date_fields(shape: str) -> dict[str, Any] | None:
    """For each field of a date, the slice of its digits or else its value. None if not a date."""
    if len(shape) > 60 or "0" not in shape:
        return None
    fields: dict[str, Any] = {}
    if time := _TIME.search(shape):
        for name, text in time.groupdict().items():
            if text:
                fields[name] = slice(*time.span(name)) if text[0] == "0" else text.lower()
        shape = shape[: time.start()]
    form = ""
    parts: list[Any] = []
    for token in re.finditer(r"0+|[^\W\d_]+|,(?! )|[^\s/.,_-]", shape):
        word = plain(token[0])
        if word in ("0", "00", "0000"):
            form, parts = form + ("Y" if word == "0000" else "n"), [*parts, slice(*token.span())]
        elif word in MONTH or word in QUARTER:
            form, parts = form + ("M" if word in MONTH else "Q"), [*parts, MONTH.get(word)]
        elif word not in _FILLERS and not (word == "m" and form == "Y"):
            return None
    # Between bare numbers, only one kind of mark makes a date: "12 15 31" is not one.
    marks = {*re.findall(r"(?<=0)[^0]+(?=0)", shape)}
    if set(form) <= set("Yn") and not (
        len(marks) == 1 and marks <= {"-", "/", ".", "M", "m", "-M"}
    ):
        return None
    if form not in _FORMS or shape.strip()[0] in "-." or (len(form) == 2 and marks == {"."}):
        return None
    return fields | {
        name: part for name, part in zip(_FORMS[form].split(), parts, strict=True) if name != "-"
    }
