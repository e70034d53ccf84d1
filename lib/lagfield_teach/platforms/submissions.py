"""Find each student's notebook in a folder or a zip. No archive is ever unpacked to disk."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from nbformat import NotebookNode

from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError
from lagfield.io.shapes import plain

_MOODLE = re.compile(r"(.+?)_(\d+)_assignsubmission_")
_CANVAS = re.compile(r"([^_]+)_(?:LATE_|late_)?(\d{3,})_\d{4,}_")
_DOCUMENTS = {".ipynb", ".zip", ".pdf", ".html", ".docx", ".py"}


@dataclass(frozen=True)
class _File:
    path: PurePosixPath
    size: int
    read: Callable[[int], bytes]


@dataclass
class Submission:
    """One student's files. `number` is the one that Moodle or Canvas put in their names."""

    student: str
    number: str = ""
    files: list[_File] = field(default_factory=list)

    def notebook(self, megabytes: int) -> NotebookNode:
        """The one notebook among the files, or inside a zip among them."""
        limit, found = megabytes * 10**6, []
        try:
            for file in self.files:
                inside = file.path.suffix.lower() == ".zip"
                for each in (
                    _entries(io.BytesIO(_whole(file, limit)), 10 * limit) if inside else [file]
                ):
                    found += [each] * _is_notebook(each)
            if len(found) != 1:
                names = ", ".join(str(file.path) for file in (found or self.files)[:5])
                raise InputError(
                    f"several notebooks, keep one ({names})"
                    if found
                    else f"no notebook among the files ({names})"
                )
            return nb.parse(_whole(found[0], limit), found[0].path.name)
        except InputError:
            raise
        except Exception as error:  # a damaged or locked archive can fail in many ways
            raise InputError(f"a file cannot be read ({error})") from None


def find(source: Path, ignored: Collection[Path], most_unpacked: int) -> list[Submission]:
    """The students, by name. `ignored` are the grader's own files; `most_unpacked` is in MB."""
    if source.is_dir():
        files = list(_walk(source, source, {path.resolve() for path in ignored}))
    elif source.suffix.lower() == ".ipynb" and source.is_file():
        files = [_on_disk(source, source.parent)]
    elif source.is_file():
        files = _entries(source, most_unpacked * 10**6)
        tops = {file.path.parts[0] for file in files}
        if len(tops) == 1 and len(files) > 1 and not _MOODLE.match(tops.pop()):  # a zipped folder
            files = [
                _File(PurePosixPath(*file.path.parts[1:]), file.size, file.read) for file in files
            ]
    else:
        raise InputError(f"{source} is not a folder or a zip file.")
    if (
        source.is_dir()
        and len(files) == 1
        and files[0].path.suffix.lower() == ".zip"
        and len(files[0].path.parts) == 1
    ):
        return find(source / files[0].path, ignored, most_unpacked)

    students: dict[tuple[str, str], Submission] = {}
    for file in files:
        top, loose = file.path.parts[0], len(file.path.parts) == 1
        platform = _MOODLE.match(top) or loose and _CANVAS.match(top)
        if (
            loose
            and not platform
            and file.path.suffix.lower() not in _DOCUMENTS
            and not _is_notebook(file)
        ):
            continue
        stem = re.sub(r"(?i)( ?\(\d+\))?(\.ipynb)?\.\w+$", "", top) if loose else top
        name, number = platform.groups() if platform else (stem or top, "")
        key = plain(name) if number else name.casefold(), number
        students.setdefault(key, Submission(name, number)).files.append(file)
    if not students:
        raise InputError(f"{source} holds no .ipynb file.")
    namesakes = defaultdict(list)
    for each in students.values():
        namesakes[each.student.casefold()].append(each)
    for group in namesakes.values():
        for each in group if len(group) > 1 else ():
            each.student += f" ({each.number})" * bool(each.number)
    return sorted(students.values(), key=lambda each: each.student)


def _walk(folder: Path, root: Path, ignored: set[Path]) -> Iterator[_File]:
    """A student's links are not followed: one could point at the solution."""
    for path in sorted(folder.iterdir()):
        if _is_clutter(path.name) or path.resolve() in ignored and not path.is_symlink():
            continue
        if path.is_dir() and not path.is_symlink():
            inside = list(_walk(path, root, ignored))
            yield from inside or [
                _File(PurePosixPath(*path.relative_to(root).parts, "empty"), 0, lambda _: b"")
            ]
        else:
            yield _on_disk(path, root)


def _on_disk(path: Path, root: Path) -> _File:
    def read(count: int) -> bytes:
        if path.is_symlink() or not path.is_file():
            raise InputError(f"{path.name} is a link or a device, and not a file")
        with path.open("rb") as file:
            return file.read(count)

    return _File(PurePosixPath(*path.relative_to(root).parts), path.lstat().st_size, read)


def _entries(source: Path | io.BytesIO, limit: int) -> list[_File]:
    try:
        archive = zipfile.ZipFile(source)
    except zipfile.BadZipFile:
        raise InputError(f"{getattr(source, 'name', 'a file')} is not a whole zip file.") from None
    if sum(entry.file_size for entry in archive.infolist()) > limit:
        raise InputError(f"unpacked, the zip is over the limit of {limit // 10**6} MB.")

    def read(entry: zipfile.ZipInfo, count: int) -> bytes:
        with archive.open(entry) as file:
            return file.read(count)

    files = []
    for entry in archive.infolist():
        name = entry.filename
        with suppress(UnicodeError):  # many programs write UTF-8 without saying so
            name = name if entry.flag_bits & 0x800 else name.encode("cp437").decode()
        parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]
        if parts and not entry.is_dir() and not any(map(_is_clutter, parts)):
            files.append(_File(PurePosixPath(*parts), entry.file_size, partial(read, entry)))
    return files


def _whole(file: _File, limit: int) -> bytes:
    if file.size > limit:
        raise InputError(f"{file.path.name} is over the limit of {limit // 10**6} MB (--max-file)")
    return file.read(file.size)


def _is_notebook(file: _File) -> bool:
    """By its name, or by its first bytes, since a download may add or drop an extension."""
    if file.path.suffix.lower() == ".ipynb":
        return True
    try:
        return bool(re.match(rb'\W{0,3}\s*\{\s*"(cells|nbformat\w*)"', file.read(100)))
    except Exception:
        return False


def _is_clutter(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"
