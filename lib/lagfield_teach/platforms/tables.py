"""CSV files that a spreadsheet opens properly, and read back as a spreadsheet saves them."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from lagfield.core.validation import InputError
from lagfield.io.source import CELL, EXACT, ZIP, read_bytes, split_lines, text_of, workbook

Cell = str | float | None


def encode(rows: Iterable[Sequence[Cell]], sep: str) -> bytes:
    """With semicolons, numbers get a decimal comma, as the spreadsheets that want them expect."""

    def text(cell: Cell) -> str:
        if cell is None or not isinstance(cell, str):
            return "" if cell is None else f"{cell:g}".replace(".", "," if sep == ";" else ".")
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell  # no formula

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=sep).writerows(map(text, row) for row in rows)
    content = buffer.getvalue().replace("\0", "")
    # Excel needs a byte-order mark to read accents, and some gradebooks trip on a needless one.
    return content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace")


def save(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that an interruption cannot leave half of it."""
    scratch = path.with_name(f".{path.name}.tmp")
    scratch.write_bytes(content)
    try:
        scratch.replace(path)
    except PermissionError:
        raise InputError(
            f"{path} cannot be replaced. Close it, and run the command again."
        ) from None


def read(path: Path) -> list[list[str]]:
    """The rows that are not empty, as text, from a CSV file or a workbook."""
    try:
        raw = read_bytes(path)
        if raw.startswith(ZIP):
            rows = [line.replace(EXACT, "").split(CELL) for line in workbook(raw).lines]
        else:
            rows = _rows(text_of(raw))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]


def _rows(text: str) -> list[list[str]]:
    source = split_lines(text)
    head = [line for line in source.lines if line.strip()][:20]
    # A title may stand above the names, but the answers in a long cell must not vote.
    voters = head[:1] if head and "key" in head[0].lower() else head
    sep = source.sep or max("\t;,", key=lambda mark: sum(mark in line for line in voters))
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=sep))[bool(source.sep) :]
