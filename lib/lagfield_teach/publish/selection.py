"""Choose the parts of the course to publish, and mend the links to those that are left out."""

import posixpath
import re
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from lagfield.core.validation import InputError
from lagfield_teach.sheets.stills import with_stills

# The manual's pages that a student needs.
STUDENT_PAGES = ("students", "notation", "from_r", "library", "files", "bibliography")
_LINK = re.compile(r"\[([^\[\]]*)\]\(([\w./-]+)(?:#[^)]*)?\)")


@dataclass(frozen=True)
class Selection:
    """Paths of notebooks. `chapters` ends with the appendices. An exam has only a solution."""

    root: Path
    chapters: list[Path]
    solutions: list[Path]


def select(root: Path, numbers: str | None) -> Selection:
    """The notebooks with these numbers, as in "1-4,7", with chapter 0 and the appendices.

    Without numbers, all are chosen.
    """
    chapters, solutions = (
        sorted((root / folder).glob("[0-9][0-9]_*.ipynb")) for folder in ("chapters", "solutions")
    )
    if not chapters or not solutions:
        raise InputError("Run this in the course folder, which holds chapters and solutions.")
    known = {int(path.name[:2]) for path in chapters + solutions}
    wanted = known if numbers is None else {0} | _parse(numbers, known)
    chapters, solutions = (
        [path for path in paths if int(path.name[:2]) in wanted] for paths in (chapters, solutions)
    )
    appendices = sorted(filter(is_appendix, root.glob("chapters/*.ipynb")))
    return Selection(root, chapters + appendices, solutions)


def is_appendix(path: Path) -> bool:
    """Whether a chapter has a letter in place of a number, as A_refresher has."""
    return bool(re.match(r"[A-Z]_", path.name))


def _parse(numbers: str, known: set[int]) -> set[int]:
    wanted: set[int] = set()
    for part in numbers.split(","):
        found = re.fullmatch(r" *([0-9]{1,4}) *(?:[-–] *([0-9]{1,4}) *)?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not span:
            raise InputError(f"--chapters takes numbers and rising ranges, as in 1-4,7: {part!r}.")
        if missing := set(span) - known:
            raise InputError(
                f"There is no chapter or exam {min(missing)}; the last is {max(known)}."
            )
        wanted.update(span)
    return wanted


def title(notebook: NotebookNode) -> str:
    """The heading with which a notebook opens."""
    return str(notebook.cells[0].source.partition("\n")[0].lstrip("# "))


def pack(pages: dict[str, NotebookNode | str], present: Container[str]) -> dict[str, bytes]:
    """Notebooks and Markdown as files. A link to a file that is not `present` becomes its text."""
    files = {}
    for name, page in pages.items():
        if isinstance(page, str):
            files[name] = _unlink(page, name, present).encode()
            continue
        for cell in page.cells:
            if cell.cell_type == "markdown":
                cell.source = _unlink(cell.source, name, present)
        files[name] = f"{nbformat.writes(with_stills(page))}\n".encode()
    return files


def _unlink(text: str, name: str, present: Container[str]) -> str:
    def mend(link: re.Match[str]) -> str:
        if not re.search(r"\.[a-z]+$", link[2]):  # not a file but a formula, such as [a, b](x)
            return link[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(name), link[2]))
        return link[0] if target in present else link[1]

    return _LINK.sub(mend, text)
