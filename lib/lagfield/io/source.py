"""A user's file as numbered lines of text, whatever its encoding; a workbook's sheet likewise."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lagfield.core.validation import InputError

MOST_BYTES = 200_000_000
ZIP = b"PK\x03\x04"
CELL, EXACT = "\x1f", "\x02"
"""In a workbook's lines: what separates the cells, and what marks a true number."""

_BROKEN_CELL = re.compile(r'(?:^|(?<=[,;\t]))"[^"\n]*(?:\n[^"\n]*){1,20}"(?=[,;\t]|$)', re.M)


@dataclass(frozen=True)
class Source:
    """`numbers` holds the line of the file, or the row of the sheet, at which each line starts."""

    lines: list[str]
    numbers: Sequence[int]
    sep: str | None = None


def open_source(path: Any, encoding: str | None = None, sheet: str | None = None) -> Source:
    """Read the file. Its first bytes say what it is, whatever its name."""
    raw = read_bytes(path)
    return workbook(raw, sheet) if raw.startswith(ZIP) else split_lines(text_of(raw, encoding))


def read_bytes(path: Any) -> bytes:
    """The whole file, unless it is too large."""
    if not isinstance(path, str | Path):
        raise InputError(f"path must be a file's name, in quotes; it is a {type(path).__name__}.")
    if "://" in str(path):
        raise InputError("path is a web address. Download the file, and give its name.")
    try:
        with Path(path).expanduser().open("rb") as file:
            size = file.seek(0, io.SEEK_END)
            file.seek(0)
            raw = b"" if size > MOST_BYTES else file.read(size)
    except OSError as error:
        raise InputError(
            f"it cannot be opened: {error.strerror}. A name without a folder is looked for in "
            f"{Path.cwd()}."
        ) from None
    if size > MOST_BYTES:
        raise InputError(
            f"it is over the limit of {MOST_BYTES // 10**6} MB. Extract what you need."
        )
    return raw


def text_of(raw: bytes, encoding: str | None = None) -> str:
    """The decoded file, unless it is some other kind of document."""
    binary = raw.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b"))
    text = "\0" if binary else _decode(raw, encoding)
    if "\0" in text or text.lstrip()[:1] in ("{", "<") and not text.lstrip().startswith("<NA>"):
        raise InputError("it is not a table of text or an .xlsx workbook. Save it as CSV or .xlsx.")
    return text


def split_lines(text: str) -> Source:
    """The lines of a text, and the separator that its first line may state."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text, stated = text.rstrip("\x1a\n"), re.match(r'"?sep=(.)"?\n', text)
    if '"' in text[:100_000] and _BROKEN_CELL.search(text[:100_000]):
        # A quoted cell may hold line breaks: fold it, and count them.
        lines = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", "\v"), text).split("\n")
        numbers = [1]
        for line in lines:
            numbers.append(numbers[-1] + 1 + line.count("\v"))
        return Source(
            [line.replace("\v", " ") for line in lines], numbers[:-1], stated and stated[1] or None
        )
    lines = text.split("\n")
    return Source(lines, range(1, len(lines) + 1), stated[1] if stated else None)


def _decode(raw: bytes, encoding: str | None = None) -> str:
    """UTF-16 by its mark or its zeros; else UTF-8 if it is valid; else Windows-1252."""
    guesses = ["utf-8", "cp1252"]
    if raw.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        guesses = ["utf-32"]
    elif raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        guesses = ["utf-16"]
    elif raw[:200].count(0) > len(raw[:200]) / 3:
        guesses = ["utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"]
    for guess in [encoding] if encoding else guesses:
        try:
            return raw.decode(guess).lstrip("\ufeff")
        except (UnicodeError, LookupError):
            continue
    raise InputError(
        f"it is not text in {encoding or ' or '.join(guesses)}. Name its encoding, as in "
        'encoding="mac_roman", or save it as UTF-8.'
    )


def workbook(raw: bytes, sheet: str | None = None) -> Source:
    """The rows of the sheet named, or else of the only one that holds figures."""
    import openpyxl

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            > MOST_BYTES
        ):
            raise InputError(f"unpacked, it is over the limit of {MOST_BYTES // 10**6} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            pages = {}
            for page in book.worksheets:
                if sheet is None and page.sheet_state == "visible" or _same(page.title, sheet):
                    page.reset_dimensions()  # some programs state them wrongly
                    pages[page.title] = [CELL.join(map(_text, row)) for row in page.values]
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"it is a zip file, but not a whole .xlsx workbook ({error}). Unzip it, or save it "
            "again as .xlsx or CSV."
        ) from None
    figures = re.compile(rf"(^|{CELL})[{EXACT}\d-][^a-z{CELL}]*({CELL}|$)")
    full = [
        name
        for name, lines in pages.items()
        if sum(map(bool, map(figures.search, lines[:500]))) > 1
    ]
    if len(full or pages) != 1:
        raise InputError(f"say which sheet to read, with sheet=. It has {full or book.sheetnames}.")
    lines = pages[next(iter(full or pages))]
    return Source(lines, range(1, len(lines) + 1), CELL)


def _same(title: str, wanted: Any) -> bool:
    return wanted is not None and title.strip().casefold() == str(wanted).strip().casefold()


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return (
            (value + datetime.timedelta(seconds=0.5))
            .isoformat(" ", "seconds")
            .removesuffix(" 00:00:00")
        )
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(int(value)) if value % 1 == 0 and abs(value) < 1e15 else f"{EXACT}{value!r}"
    return "" if value is None else re.sub(r"[\x00-\x1f]", " ", str(value))
