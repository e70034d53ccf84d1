"""The `lagfield` command."""

import argparse
import contextlib
import io
import os
import sys
import threading
import webbrowser
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path

from lagfield.checks import notebook
from lagfield.checks.progress import progress
from lagfield.core.validation import InputError
from lagfield_teach.grading import batch, feedback
from lagfield_teach.grading.dry_run import dry_run
from lagfield_teach.grading.kernel import Limits
from lagfield_teach.sheets import building


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 if all is well, 1 for a stale sheet or a failed question, 2 for bad input."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a hint must not crash a narrow code page
    try:
        return int(options.run(options))
    except (InputError, OSError) as error:
        print(f"lagfield: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("lagfield: interrupted; run the command again to go on.", file=sys.stderr)
        return 130


def _build(options: argparse.Namespace) -> int:
    solutions = sorted(options.solutions.glob("*.ipynb"))
    if not solutions:
        raise InputError(
            f"There is no notebook in {options.solutions}. Run this in the course folder, or name "
            "the folder with --solutions."
        )
    if options.solutions.resolve() == options.exercises.resolve():
        raise InputError("--solutions and --exercises must be different folders.")
    stale = False
    for solution in solutions:
        target = options.exercises / solution.name
        current, report = building.build(solution, target, write=not options.check)
        print(f"{target}: {report}")
        stale |= not current
    return stale


def _check(options: argparse.Namespace) -> int:
    sheet = notebook.read(options.notebook)
    try:
        result = dry_run(sheet, options.notebook.parent, Limits(options.timeout))
    except InputError as error:
        raise InputError(f"{options.notebook} cannot be checked: {error}") from None
    print("\n".join(feedback.lines(result)))
    return any(mark.passed is False for mark in result.marks)


def _progress(options: argparse.Namespace) -> int:
    progress(options.folder)
    return 0


def _grade(options: argparse.Namespace) -> int:
    chosen = {each.name: getattr(options, each.name) for each in fields(batch.Options)}
    batch.grade_class(batch.Options(**chosen), partial(print, flush=True))
    return 0


def _refresh(options: argparse.Namespace) -> int:
    from lagfield_teach.sheets.refresh import refresh

    for path in options.notebooks:
        refresh(path)
        print(f"{path}: outputs stored")
    return 0


def _slides(options: argparse.Namespace) -> int:
    from lagfield_teach.publish import slides

    paths = options.notebooks or sorted(Path("chapters").glob("*.ipynb"))
    if not paths:
        raise InputError("There is no chapter here. Run this in the course folder, or name one.")
    decks = slides.export(paths, options.out)
    print(f"{options.out}: {len(decks)} deck(s) written")
    faults = slides.check(decks) if options.check else []
    if options.check:
        print("\n".join(faults) or "Every slide fits.")
    return bool(faults)


def _present(options: argparse.Namespace) -> int:
    from lagfield_teach.publish.live import Lecture

    print(f"Running {options.notebook} ...", flush=True)
    with Lecture(options.notebook) as lecture, contextlib.suppress(KeyboardInterrupt):
        print(f"The slides are at {lecture.address} until you press Ctrl-C.", flush=True)
        if options.browser:
            # In a thread, since opening some browsers does not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[lecture.address], daemon=True).start()
        lecture.serve_forever()
    return 0


def _book(options: argparse.Namespace) -> int:
    from lagfield_teach.publish import book, selection

    chosen = selection.select(Path(), options.chapters)
    say = partial(print, flush=True)
    parts = {"solutions": options.solutions, "pdf": options.pdf, "frames": options.frames}
    kept = book.make(chosen, options.out, say=say, **parts)
    return _written(options.out / "index.html", kept)


def _edition(options: argparse.Namespace) -> int:
    from lagfield_teach.publish import edition, selection

    kept = edition.make(selection.select(Path(), options.chapters), options.out)
    return _written(options.out, kept)


def _written(path: Path, kept: list[str]) -> int:
    for name in kept:
        print(f"{name}: left alone, since it has been edited")
    print(f"{path}: written")
    return 0


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number, 1 or more, not {text!r}")
    return int(text)


def _folder(text: str) -> Path:
    if os.path.isfile(text):
        raise argparse.ArgumentTypeError(f"give a folder; {text!r} is a file")
    return Path(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="lagfield", description="The tools of Lagfield.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    build = commands.add_parser("build", help="write the sheets from the solutions")
    build.add_argument("--check", action="store_true", help="only say whether they are stale")
    build.add_argument("--solutions", type=Path, default=Path("solutions"), metavar="DIR")
    build.add_argument("--exercises", type=Path, default=Path("exercises"), metavar="DIR")
    build.set_defaults(run=_build)

    check = commands.add_parser("check", help="try your saved sheet in a fresh kernel")
    check.add_argument("notebook", type=Path)
    check.set_defaults(run=_check)

    standing = commands.add_parser("progress", help="show how far you are through the sheets")
    standing.add_argument("folder", type=_folder, nargs="?", help="the sheets' folder (exercises)")
    standing.set_defaults(run=_progress)

    grade = commands.add_parser("grade", help="mark a folder or a zip of submitted notebooks")
    grade.add_argument("submissions", type=Path)
    grade.add_argument("--solution", type=Path, required=True, metavar="NOTEBOOK")
    grade.add_argument("--out", type=_folder, required=True, metavar="DIR")
    grade.add_argument("--roster", type=Path, metavar="FILE", help="the class list, CSV or xlsx")
    for flag, default, unit, meaning in (
        ("--total-timeout", Limits.total, "SECONDS", "a submission's limit"),
        ("--memory", Limits.memory, "MB", "a submission's memory"),
        ("--max-file", 100, "MB", "the largest notebook"),
        ("--max-zip", 10_000, "MB", "the largest zip, unpacked"),
    ):
        grade.add_argument(
            flag, type=_count, default=default, metavar=unit, help=f"{meaning} ({default})"
        )
    grade.add_argument(
        "--sandbox",
        choices=["auto", "require", "off"],
        default="auto",
        help="use bubblewrap (auto)",
    )
    grade.add_argument(
        "--jobs", type=_count, metavar="N", help="submissions at once (the cores, up to 8)"
    )
    grade.add_argument("--scheduler", metavar="ADDRESS", help="grade on this Dask cluster")
    grade.add_argument(
        "--sep",
        choices=[",", ";"],
        default=",",
        metavar="MARK",
        help='the tables\' separator: "," or ";"',
    )
    grade.set_defaults(run=_grade)

    for command in (check, grade):
        command.add_argument(
            "--timeout", type=_count, default=60, metavar="SECONDS", help="a cell's limit (60)"
        )

    store = commands.add_parser("refresh", help="run chapters or solutions and store the outputs")
    store.add_argument("notebooks", type=Path, nargs="+")
    store.set_defaults(run=_refresh)

    decks = commands.add_parser("slides", help="export chapters as slides that work offline")
    decks.add_argument("notebooks", type=Path, nargs="*", help="(every chapter)")
    decks.add_argument("--out", type=_folder, default=Path("build/slides"), metavar="DIR")
    decks.add_argument("--check", action="store_true", help="list overfull slides, in Chromium")
    decks.set_defaults(run=_slides)

    present = commands.add_parser("present", help="show a chapter's slides with live widgets")
    present.add_argument("notebook", type=Path)
    present.add_argument(
        "--no-browser", dest="browser", action="store_false", help="only print the address"
    )
    present.set_defaults(run=_present)

    book = commands.add_parser("book", help="build the course as a static site and one PDF")
    book.add_argument("--out", type=_folder, default=Path("build/book"), metavar="DIR")
    book.add_argument("--solutions", action="store_true", help="include the solutions")
    book.add_argument("--no-pdf", dest="pdf", action="store_false", help="the site alone")
    book.add_argument(
        "--no-frames", dest="frames", action="store_false", help="leave the widgets as stills"
    )
    book.set_defaults(run=_book)

    edition = commands.add_parser("edition", help="make a student edition, without solutions")
    edition.add_argument(
        "--out", type=Path, default=Path("build/lagfield.zip"), help="a folder, or NAME.zip"
    )
    edition.set_defaults(run=_edition)

    for command in (book, edition):
        command.add_argument(
            "--chapters", metavar="LIST", help="chapters and exams, as in 1-13,23 (all)"
        )
    return parser
