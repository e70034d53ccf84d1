"""Grade a class: from the submissions to grades.csv, the feedback pages and the report."""

import hashlib
import itertools
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from nbformat import NotebookNode

from lagfield.checks import notebook as nb
from lagfield.checks.individual import PRACTICE
from lagfield.core.validation import InputError
from lagfield_teach.grading import feedback, sandbox
from lagfield_teach.grading.kernel import Limits
from lagfield_teach.grading.marking import Result, grade, grand_total, questions, totals
from lagfield_teach.grading.report import Report
from lagfield_teach.grading.running import Store, run_all
from lagfield_teach.grading.written import Written
from lagfield_teach.own_pages import is_foreign
from lagfield_teach.platforms import submissions, tables
from lagfield_teach.platforms.roster import Roster

_Table = list[list[tables.Cell]]


@dataclass(frozen=True)
class Options:
    """The options of `lagfield grade`. Sizes are in megabytes."""

    submissions: Path
    solution: Path
    out: Path
    roster: Path | None
    timeout: int
    total_timeout: int
    memory: int
    max_file: int
    max_zip: int
    sandbox: str
    jobs: int | None
    scheduler: str | None
    sep: str


@dataclass
class _Entry:
    """A student: where the result is, or why there is none; and their row of the roster."""

    student: str
    found: Path | str
    row: int | None

    def result(self) -> Result:
        stored = Store.load(self.found) if isinstance(self.found, Path) else None
        return stored or Result(f"not graded: {self.found}")


@dataclass(frozen=True)
class _Marked:
    """What the tables need of a student's result. None stands for points not, or not yet, given."""

    entry: _Entry
    status: str
    ids: list[str]
    flags: list[str]
    points: dict[str, float | None]
    score: float | None
    total: float | None


def grade_class(options: Options, say: Callable[[str], None]) -> None:
    """Every input is checked before anyone is graded."""
    out, solution = options.out, nb.read(options.solution)
    if "lagfield" in solution.metadata:
        raise InputError(
            f"{options.solution} is a student's sheet. Pass its solution, with the hidden tests."
        )
    if out.resolve() == options.submissions.resolve():
        raise InputError("--out must be another folder than the submissions'.")
    own = [options.solution, out, *filter(None, [options.roster])]
    handed_in = submissions.find(options.submissions, own, options.max_zip)
    roster = Roster(options.roster) if options.roster else None
    Written(out / "written.csv")
    _spare_other_pages(out, [each.student for each in handed_in], roster)
    store = Store(out / ".results", nb.bare(solution), _limits(options, say))
    _prove(store, options.solution)

    found, count = run_all(handed_in, store, options.max_file, options.jobs, options.scheduler)
    entries = [
        _Entry(s.student, f, roster.row_of(s) if roster else None)
        for s, f in zip(handed_in, found, strict=True)
    ]
    if roster:
        _take_the_roll(entries, roster)
    graded = _write(entries, store.solution, roster, options)
    say(f"{graded} of {len(entries)} student(s) graded; {count} notebook(s) were run.")
    say(f"Marks are in {out / 'grades.csv'}. Start from {out / 'report.html'}.")


def _spare_other_pages(out: Path, students: list[str], roster: Roster | None) -> None:
    """Pages are replaced without a copy being kept, so each must be from an earlier run."""
    names = students + ([roster.name(k) for k in range(len(roster.rows))] if roster else [])
    for path in (out / "report.html", *(out / "feedback" / _page_name(name) for name in names)):
        if is_foreign(path, "grade"):
            raise InputError(
                f"{path} is not from an earlier run. Move it, or choose another --out."
            )


def _limits(options: Options, say: Callable[[str], None]) -> Limits:
    boxed = options.sandbox == "require" or (options.sandbox == "auto" and sandbox.is_available())
    if boxed and not sandbox.is_available():
        raise InputError(
            "--sandbox require needs bubblewrap, which is absent or does not work here."
        )
    say(
        "Submissions run in a sandbox."
        if boxed
        else "No sandbox: submissions run with your rights."
    )
    private = (
        options.solution,
        options.solution.parent,
        options.submissions,
        options.out,
        options.roster,
    )
    hidden = tuple(str(path.resolve()) for path in private if path)
    return Limits(options.timeout, options.total_timeout, options.memory, boxed, hidden)


def _prove(store: Store, path: Path) -> None:
    """Refuse to mark a class with tests that the solution itself does not pass."""
    proof = store.path(store.solution)
    try:
        questions(store.solution)
        result = store.load(proof) or grade(store.solution, store.solution, store.limits)
    except (InputError, RuntimeError) as error:
        raise InputError(f"{path} cannot serve as the solution: {error}") from None
    for mark in result.marks:
        if mark.passed is False:
            raise InputError(
                f"{path} fails its own question {mark.question}, so nobody was graded. {mark.hint}"
            )
    store.keep(proof, result)


def _take_the_roll(entries: list[_Entry], roster: Roster) -> None:
    """Add those who handed nothing in, and set aside those who handed in under two names."""
    by_row = defaultdict(list)
    for entry in entries:
        by_row[entry.row].append(entry)
    for k in range(len(roster.rows)):
        if not by_row[k]:
            entries.append(_Entry(roster.name(k), "no submission", k))
        for entry in by_row[k] if len(by_row[k]) > 1 else ():
            entry.found = (
                f"several submissions, keep one ({', '.join(e.student for e in by_row[k])})"
            )


def _write(
    entries: list[_Entry], solution: NotebookNode, roster: Roster | None, options: Options
) -> int:
    """Write the pages and the tables. Returns how many students have a mark."""
    out, sheet = options.out, options.solution.stem
    written, report = Written(out / "written.csv"), Report(solution)
    (out / "feedback").mkdir(parents=True, exist_ok=True)
    marked, users = [], defaultdict(list)
    for entry in entries:  # only one result, with all its answers, is in memory at a time
        result = entry.result()
        report.add(result)
        marked.append(_give_feedback(entry, result, written, options))
        for used in result.ids:
            users[used].append(entry.student)
    flags = [_flags(each, users, roster) for each in marked]
    for each, flag in zip(marked, flags, strict=True):
        if flag or each.score is None:
            report.point_out(each.entry.student, _page_name(each.entry.student), each.status, flag)
    written.save(options.sep)
    _keep_earlier(out / "grades.csv", tables.encode(_grades(marked, flags, solution), options.sep))
    if roster:
        book = _gradebook(marked, roster, sheet)
        _keep_earlier(out / "gradebook.csv", tables.encode(book, options.sep))
    tables.save(out / "report.html", report.page(sheet).encode(errors="replace"))
    return report.graded


def _give_feedback(entry: _Entry, result: Result, written: Written, options: Options) -> _Marked:
    """Write the student's page, with the instructor's marks and comments on the written answers."""
    by_hand, marks = {}, []
    for mark in result.marks:
        if mark.passed is None:
            by_hand[mark.question], comment = written.marked(entry.student, mark)
            mark = replace(mark, hint=comment)
        marks.append(mark)
    page = feedback.page(
        entry.student, options.solution.stem, replace(result, marks=marks), by_hand
    )
    path = options.out / "feedback" / _page_name(entry.student)
    path.write_text(page, encoding="utf-8", errors="replace")
    points = {mark.question: mark.score for mark in marks} | by_hand
    score = totals(marks)[0] if marks else None
    total = grand_total(marks, by_hand)
    return _Marked(entry, result.status, result.ids, result.flags, points, score, total)


def _grades(marked: list[_Marked], flags: list[str], solution: NotebookNode) -> _Table:
    """A row for each student, and a column for each question."""
    automatic = questions(solution)
    by_hand = {nb.grade_id(cell): nb.points(cell) for cell in solution.cells if nb.is_written(cell)}
    names = [*automatic, *by_hand]
    ending = ["total", "max_total", "student_id", "flags"]
    rows: _Table = [["student", "status", "score", "max_score", *names, *ending]]
    for each, flag in zip(marked, flags, strict=True):
        points = [each.points.get(name) for name in names]
        had = each.points or names  # an earlier version of the sheet has fewer questions
        maximum = sum(automatic.get(name, 0) for name in had)
        written = sum(by_hand.get(name, 0) for name in had)
        rest = [each.total, maximum + written, " ".join(each.ids), flag]
        rows.append([each.entry.student, each.status, each.score, maximum, *points, *rest])
    return rows


def _gradebook(marked: list[_Marked], roster: Roster, sheet: str) -> _Table:
    """The roster, with each student's automatic score and total."""
    by_row = {each.entry.row: each for each in marked}
    rows: _Table = [[*roster.headings, f"{sheet} automatic", sheet]]
    return rows + [[*row, by_row[k].score, by_row[k].total] for k, row in enumerate(roster.rows)]


def _flags(marked: _Marked, users: dict[str, list[str]], roster: Roster | None) -> str:
    """What deserves a look. No flag changes a mark."""
    entry, ids = marked.entry, marked.ids
    flags = marked.flags + ["several ids"] * (len(ids) > 1)
    for used in ids:
        others = [student for student in users[used][:6] if student != entry.student]
        if used == PRACTICE:
            flags.append("practice numbers")
        elif others:
            flags.append(f"id shared with {', '.join(others)}")
        listed = roster is None or entry.row is None or roster.has(entry.row, used)
        if used != PRACTICE and not listed:
            flags.append("id not on their row of the roster")
    if roster and entry.row is None:
        flags.append("not matched to one row of the roster")
    return "; ".join(flags)


def _page_name(student: str) -> str:
    """The student's name, unless some system would refuse it as a file's."""
    safe = re.sub(r'[\x00-\x1f\ud800-\udfff/\\:*?"<>|]', "_", student)[:60]
    if safe != student or re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", safe):
        safe += "-" + hashlib.sha256(student.encode(errors="replace")).hexdigest()[:6]
    return f"{safe}.html"


def _keep_earlier(path: Path, content: bytes) -> None:
    """A table that differs, and may have been edited, is kept under another name."""
    if path.exists() and path.read_bytes() != content:
        names = (path.with_name(f"{path.stem}-earlier-{k}.csv") for k in itertools.count(1))
        next(name for name in names if not name.exists()).write_bytes(path.read_bytes())
    tables.save(path, content)
