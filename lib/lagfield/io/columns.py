"""One column of a user's file, and its numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.validation import Array, InputError
from lagfield.io.shapes import MINUSES, SPACES, ZEROS, decimal_marks, kind
from lagfield.io.source import EXACT


def _bare(cell: str) -> str:
    """The cell, such that -99,90 and -99.9 are the same."""
    text = cell.strip(f" {EXACT}").replace(",", ".").replace("−", "-")
    return text.rstrip("0").removesuffix(".") if re.fullmatch(r"-?\d+\.\d*", text) else text


class Column:
    """The text of the `cells`, and the line of each. `shapes[codes[i]]` is the shape of cell i."""

    def __init__(self, name: str, cells: list[str], lines: Sequence[int]) -> None:
        self.name, self.cells, self.lines = name, cells, lines
        self.quoted = cells  # as the file has them, if these were rewritten
        shapes = "\n".join(cells).encode().translate(ZEROS).split(b"\n")
        self.codes, distinct = pd.factorize(np.array(shapes, dtype=object))
        self.shapes = [shape.decode() for shape in distinct]

    def where(self, *kinds: str) -> Any:
        """Whether each cell is of one of these kinds."""
        return np.array([kind(shape) in kinds for shape in self.shapes])[self.codes]

    @cached_property
    def kind(self) -> str:
        """What most of its cells are, leaving out the missing ones."""
        counts: Counter[str] = Counter(dict.fromkeys(["date", "number", "damaged", "text"], 0))
        for shape, count in zip(self.shapes, np.bincount(self.codes).tolist(), strict=True):
            counts[kind(shape)] += count
        del counts["missing"]
        return counts.most_common(1)[0][0] if counts.total() else "missing"

    def without(self, marks: Iterable[str]) -> "Column":
        """The column with these further marks of a missing value blanked."""
        listed = set(map(_bare, marks))
        if not listed:
            return self
        blank = [_bare(cell) in listed for cell in self.cells]
        return Column(
            self.name,
            ["" if gone else c for c, gone in zip(self.cells, blank, strict=True)],
            self.lines,
        )

    def fault(self, position: Any, what: str) -> InputError:
        """An error that quotes a cell with its line."""
        cell = self.quoted[position].strip().removeprefix(EXACT)[:60]
        return InputError(
            f"line {self.lines[position]} has {cell!r} in column {self.name!r}, {what}"
        )

    @cached_property
    def marks(self) -> str:
        """The decimal marks that its numbers allow."""
        found = ".,"
        for shape in self.shapes:
            found = "".join(mark for mark in found if mark in (decimal_marks(shape) or ".,"))
        if len(found) == 2 and self._doubtful:  # no group of thousands follows a lone zero
            zero = re.search(rf"^\s*[-+{MINUSES}]?0([.,])", "\n".join(self.cells), re.M)
            return zero[1] if zero else found
        return found

    def numbers(self, decimal: str | None, usual: str = "") -> Array:
        """The floats, with NaN for the missing.

        1,204 and 1.204 can be read two ways. If no cell settles it and `decimal` does not, a mark
        in `usual` is taken for the decimal one.
        """
        if (bad := np.flatnonzero(~self.where("number", "missing"))).size:
            raise self.fault(
                bad[0],
                "which is not a number. Correct it; or if it marks a missing value, list it, as "
                'in missing=["x"].',
            )
        mark = decimal or self._decimal(usual)
        allowed = np.array([mark in (decimal_marks(shape) or mark) for shape in self.shapes])
        if not allowed.all():
            raise self.fault(
                np.argmin(allowed[self.codes]),
                f"which is not a number if the decimal mark is {mark!r}, as elsewhere. Correct "
                "it, or set decimal=.",
            )
        changes = {
            **dict.fromkeys(SPACES + ".,".replace(mark, ""), ""),
            **dict.fromkeys(MINUSES, "-"),
            ",": "." * (mark == ","),
        }
        seen, cells = "".join(self.shapes), self.cells
        if changes := {old: new for old, new in changes.items() if old in seen}:
            text = "\n".join(cells)
            for old in sorted(changes, key=lambda old: old == ","):  # commas last
                text = text.replace(old, changes[old])
            cells = text.split("\n")
        texts = np.array(cells, dtype=object)
        for k in np.flatnonzero(np.array([s.startswith(EXACT) for s in self.shapes])[self.codes]):
            texts[k] = self.cells[k][1:]
        texts[self.where("missing")] = "nan"
        values = texts.astype(float)
        if np.isinf(values).any():
            raise self.fault(np.isinf(values).argmax(), "which is too large to be a number.")
        return values

    @cached_property
    def _doubtful(self) -> list[int]:
        """The shapes that are a different number under each mark."""
        return [
            k
            for k, s in enumerate(self.shapes)
            if len(decimal_marks(s)) == 2 and EXACT not in s and {*".,"} & {*s}
        ]

    def _decimal(self, usual: str) -> str:
        if not self.marks:  # the cells disagree: follow the most, so that the odd one is quoted
            votes = np.array([decimal_marks(shape) for shape in self.shapes])[self.codes]
            return max(".,", key=lambda mark: np.sum(votes == mark))
        if len(self.marks) == 1 or not self._doubtful:
            return self.marks[0]
        seen = {mark for k in self._doubtful for mark in ".," if mark in self.shapes[k]}
        if usual[:1] == "!":  # another column has settled it
            return usual[1]
        # Beside whole numbers in the hundreds, 1.204 looks like thousands after all.
        hundreds = any(shape.strip().lstrip("-") == "000" for shape in self.shapes)
        units = any(self.shapes[k].strip().lstrip("-")[1] in ".," for k in self._doubtful)
        if len(seen) == 1 and seen <= set(usual) and not (hundreds and units):
            return seen.pop()
        raise self.fault(
            np.argmax(self.codes == self._doubtful[0]),
            "and nothing says whether its mark is a decimal one or groups thousands. Pass "
            'decimal="." or decimal=",".',
        )
