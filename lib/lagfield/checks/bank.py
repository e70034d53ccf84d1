"""The checks of the sheets, kept where a reader's eye does not fall on them.

`lagfield build` copies the course's checks from the solutions to the folder `generated`, one file
for each sheet and without the hidden tests. Any other sheet carries its own, packed into one line.
This prevents spoilers, not cheating.
"""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lagfield.checks import lines
from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError

if TYPE_CHECKING:
    from nbformat import NotebookNode

INSTALLED = Path(__file__).parent / "generated"
IN_A_COURSE = Path("lib/lagfield/checks/generated")


@dataclass(frozen=True)
class Entry:
    """One question. `code` is empty if the sheet holds no `lf.check` for it."""

    id: str
    title: str
    points: float
    written: bool
    answer_cells: list[str]
    """The grade_id of each, and its cell id too where that is another."""
    individual: bool
    hidden_tests: bool
    code: str


def entries_of(solution: NotebookNode) -> list[Entry]:
    """The questions of a solution, in order."""
    entries, cells = [], solution.cells
    for question, positions in nb.question_cells(solution).items():
        last = positions[-1]
        test = "" if nb.is_written(cells[last]) else cells[last].source
        visible = nb.visible(test)
        answers = [cells[k] for k in positions if nb.is_answer(cells[k])]
        names = [name for cell in answers for name in (nb.grade_id(cell), cell.get("id"))]
        entry = Entry(
            id=question,
            title=nb.question_title(cells, last),
            points=nb.points(cells[last]),
            written=nb.is_written(cells[last]),
            answer_cells=[name for name in dict.fromkeys(names) if name],
            individual=any(nb.is_individual(cells[k]) for k in positions),
            hidden_tests=visible != test.rstrip(),
            code=visible if len(lines.CHECK_TITLE.findall(visible)) == 1 else "",
        )
        entries.append(entry)
    return entries


def encode(entries: list[Entry]) -> bytes:
    """The content of a sheet's file."""
    text = json.dumps([asdict(entry) for entry in entries], indent=1, ensure_ascii=False)
    return f"{text}\n".encode()


def pack(entries: list[Entry]) -> str:
    """The same as one word, which no reader can take in at a glance."""
    return base64.b64encode(zlib.compress(encode(entries), 9)).decode()


def installed_name(entries: list[Entry]) -> str:
    """The sheet of the installed course that has exactly these checks; or an empty string."""
    content = encode(entries)
    return next((p.stem for p in INSTALLED.glob("*.json") if p.read_bytes() == content), "")


def load(name: str, packed: str, folder: Path) -> list[Entry]:
    """The checks that the opening line of a sheet in `folder` names or holds."""
    if packed:
        try:
            return _decode(zlib.decompress(base64.b64decode(packed)))
        except (ValueError, TypeError, AttributeError, zlib.error):
            raise InputError(
                "The checks in the sheet's first cell are damaged. Copy that cell from a blank "
                "sheet; your answers are not affected."
            ) from None
    for path in _files(folder):
        if path.stem == name:
            return _decode(path.read_bytes())
    raise InputError(
        f"This copy of the course has no checks for the sheet {name!r}. Keep the sheet in the "
        "folder exercises of the edition that it came with, or update the course."
    )


def find(question: str, folder: Path) -> Entry:
    """One question of any sheet of the course."""
    for path in _files(folder):
        for entry in _decode(path.read_bytes()):
            if entry.id == question:
                return entry
    raise InputError(
        f"There is no check for the question {question!r}. Run the sheet's first cell; if that "
        "does not help, update the course."
    )


def _files(folder: Path) -> Iterator[Path]:
    """A hub's installed library may be older than the hand-out, whose own checks so come first."""
    for place in (folder.resolve().parent / IN_A_COURSE, INSTALLED):
        yield from sorted(place.glob("*.json"))


def _decode(content: bytes) -> list[Entry]:
    known = Entry.__dataclass_fields__
    return [Entry(**{k: v for k, v in each.items() if k in known}) for each in json.loads(content)]
