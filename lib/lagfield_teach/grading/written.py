"""The written answers of a class, in a table where the instructor types their marks."""

import hashlib
from pathlib import Path

from lagfield.core.validation import InputError
from lagfield_teach.grading.marking import Mark
from lagfield_teach.platforms import tables

_COLUMNS = ["question", "student", "mark", "out_of", "comment", "answer", "earlier_marks", "key"]


class Written:
    """A row is recognised by its `key` alone, so it may be sorted, and saved by any spreadsheet."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows: dict[str, dict[str, str]] = {}
        self._read = path.read_bytes() if path.exists() else None
        heading, *rows = (tables.read(path) if self._read else []) or [_COLUMNS]
        heading = [name.lower() for name in heading]
        if not {"key", "mark"} <= set(heading):
            raise InputError(
                f"{path} has lost its column key or mark. Restore it, or move it away."
            )
        self._columns = list(dict.fromkeys([*_COLUMNS, *filter(None, heading)]))
        for cells in rows:
            row = dict.fromkeys(self._columns, "") | dict(zip(heading, cells, strict=False))
            self._number(row)
            key = row["key"].partition("_")[0]
            if not key or key in self.rows:
                raise InputError(
                    f"in {path}, the row of {row['student']!r} has no key of its own. Remove it."
                )
            self.rows[key] = row

    def marked(self, student: str, mark: Mark) -> tuple[float | None, str]:
        """The points, None if still to be given, and the comment. An empty answer earns 0."""
        key, version = "k" + _digest(f"{student}\n{mark.question}"), _digest(mark.answer)
        row = self.rows.setdefault(key, dict.fromkeys(self._columns, ""))
        if row["key"] != f"{key}_{version}" and (row["mark"] or row["comment"]):  # a new answer
            row["earlier_marks"] = f"{row['mark']} {row['comment']}; {row['earlier_marks']}".strip(
                "; "
            )
            row["mark"] = row["comment"] = ""
        row |= {"question": mark.question, "student": student, "out_of": f"{mark.points:g}"}
        row |= {"answer": mark.answer[:20_000], "key": f"{key}_{version}"}
        points = self._number(row)
        return 0.0 if points is None and not mark.answer else points, row["comment"]

    def save(self, sep: str) -> None:
        """Rows of students who are no longer among the submissions stay."""
        if (self.path.read_bytes() if self.path.exists() else None) != self._read:
            raise InputError(f"{self.path} was changed meanwhile. Run the command again.")
        rows = sorted(self.rows.values(), key=lambda row: (row["question"], row["student"]))
        cells = [
            [self._number(row) if name == "mark" else row[name] for name in self._columns]
            for row in rows
        ]
        if rows:
            tables.save(self.path, tables.encode([self._columns, *cells], sep))

    def _number(self, row: dict[str, str]) -> float | None:
        if not row["mark"]:
            return None
        try:
            points = float(row["mark"].replace(",", "."))
            if 0 <= points <= float(row["out_of"].replace(",", ".") or "inf"):
                return points
        except ValueError:
            pass
        raise InputError(
            f"in {self.path}, the mark of {row['student']!r} for {row['question']} is "
            f"{row['mark']!r}. It must be a number from 0 to {row['out_of']}."
        )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
