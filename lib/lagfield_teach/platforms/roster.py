"""The class list, and which of its rows a submission belongs to."""

import itertools
import re
from collections import defaultdict
from pathlib import Path

from lagfield.core.validation import InputError
from lagfield.io.shapes import plain
from lagfield_teach.platforms import tables
from lagfield_teach.platforms.submissions import Submission

_HEADINGS = re.compile(
    r"\b((first|last|sur|user|full)?name|(pre)?nom|student|etudiante?|id"
    r"|identifi\w+|e?mail|courriel|login|numero)\b"
)


class Roster:
    """A submission matches a row by a cell, two or three of them joined, or an address."""

    def __init__(self, path: Path) -> None:
        rows = [row for row in tables.read(path) if not row[0].startswith("#")]
        widest = max((sum(map(bool, row)) for row in rows), default=0)
        rows = list(itertools.dropwhile(lambda row: sum(map(bool, row)) < min(widest, 2), rows))
        first = " ".join(map(plain, rows[0])).replace("_", " ") if rows else ""
        headed = bool(_HEADINGS.search(first)) and not re.search(r"@|\d\d", first)
        width = max(map(len, rows), default=0)
        rows = [row + [""] * (width - len(row)) for row in rows]
        self.headings = rows.pop(0) if headed else [f"column {j + 1}" for j in range(width)]
        # Canvas adds a line that is no student's.
        self.rows = [row for row in rows if plain(row[0]) != "points possible"]
        if not self.rows:
            raise InputError(f"the roster {path} lists no student.")
        self._columns = [
            j
            for j, name in enumerate(self.headings)
            if _HEADINGS.search(plain(name).replace("_", " "))
        ]
        self._columns = self._columns[:8] or list(range(min(width, 8)))
        self._owners = defaultdict(set)
        for k, row in enumerate(self.rows):
            cells = [row[j] for j in self._columns if row[j]]
            words = [cell for cell in cells if not re.search(r"[@\d]", cell)][:3]
            words = re.split(r"[, ]+", words[0])[:3] if len(words) == 1 else words
            joined = [
                "".join(some) for size in (2, 3) for some in itertools.permutations(words, size)
            ]
            short = [re.sub(r"@.*|^Participant (?=\d)", "", cell) for cell in cells]
            for text in (*cells, *joined, *short):
                self._owners[_key(text)].add(k)

    def row_of(self, submission: Submission) -> int | None:
        """The one row that fits; None if none does, or several do."""
        for text in filter(_key, (submission.number, submission.student)):
            if len(owners := self._owners.get(_key(text), ())) == 1:
                return min(owners)
        # A file's name may add words of its own, as in "sheet7_Alice_Martin".
        parts = re.findall(r"[^\W_]+", submission.student)
        runs = [
            "".join(parts[i:j])
            for i, j in itertools.combinations(range(len(parts) + 1), 2)
            if j - i > 1 or re.search(r"\d{4}", parts[i])
        ]
        owners = set().union(*(self._owners.get(_key(run), ()) for run in runs if _key(run)))
        return min(owners) if len(owners) == 1 else None

    def has(self, k: int, student_id: str) -> bool:
        """Whether the row holds this id."""
        return k in self._owners.get(_key(student_id), ())

    def name(self, k: int) -> str:
        """What to call a student who handed nothing in."""
        named = [
            j for j in self._columns if re.search("name|nom|^student$", plain(self.headings[j]))
        ]
        return (
            " ".join(filter(None, (self.rows[k][j] for j in named[:2] or self._columns[:2])))
            or " ".join(self.rows[k]).strip()
        )


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text)).lstrip("0")
