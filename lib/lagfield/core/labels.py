"""One rule for labels: two labelled inputs to a call are matched by label, or refused.

A list or an array has no labels, and goes by position. These functions only select and reorder.
The caller still checks the numbers and the lengths.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.validation import DataWarning, InputError, warn


def row_labels(x: Any) -> pd.Index | None:
    """The index of a Series or a table; None for anything else."""
    return x.index if isinstance(x, pd.Series | pd.DataFrame) else None


def column_labels(x: Any) -> list[Hashable] | None:
    """The names of a table's columns; None for anything else, or if they are only 0, 1, 2, ..."""
    if isinstance(x, pd.DataFrame) and not is_numbering(x.columns):
        return list(x.columns)
    return None


def is_numbering(labels: pd.Index) -> bool:
    """Whether the labels are 0, 1, 2, ..., which pandas supplies when it is given none."""
    return pd.api.types.is_integer_dtype(labels) and labels.equals(pd.RangeIndex(len(labels)))


def match_rows(given: Any, labels: pd.Index | None, name: str, other: str) -> Any:
    """The rows of `given` that have the `labels`, in that order. Spare rows are left out.

    `name` and `other` are what the messages call `given` and the owner of the labels.
    """
    own = row_labels(given)
    if own is None or labels is None or own.equals(labels):
        return given
    same_length = len(own) == len(labels)
    advice = f"Take both from one table, or pass {name}.to_numpy() to pair them by position."
    problem = f"{name} and {other} have different row labels"
    if own.has_duplicates and not (same_length and is_numbering(labels)):
        twice = own[own.duplicated()][0]
        raise InputError(f"{problem}, and {name} has the label {twice} twice. {advice}")

    places = _places(own, labels)
    if (places >= 0).all():
        if is_numbering(labels) and not same_length:
            # These could be the first rows of a table, or any rows of it after reset_index.
            raise InputError(
                f"{name} has {len(own)} rows, for {len(labels)} in {other}. "
                "Take both from one table."
            )
        if same_length and is_numbering(own) and _has_no_names(given):  # made from an array?
            note = f"The rows of {name} are numbered 0, 1, 2, ..., and were matched by label to"
            warn(f"{note} those of {other}, which are in another order. {advice}", DataWarning)
        return given.iloc[places]

    if same_length and (is_numbering(own) or is_numbering(labels)):
        # A numbering that does not match the other labels is no labelling. But if those are
        # numbers too, the two may be different parts of one table.
        if pd.api.types.is_integer_dtype(own) and pd.api.types.is_integer_dtype(labels):
            warn(f"{problem}, so they were paired by position. {advice}", DataWarning)
        return given
    absent = labels[places < 0]
    raise InputError(
        f"{problem}: {name} lacks {len(absent)} of them, the first being {absent[0]}. {advice}"
    )


def match_columns(given: Any, names: Iterable[Hashable] | None, name: str, other: str) -> Any:
    """The columns of the table `given` that have these `names`, in that order."""
    if not isinstance(given, pd.DataFrame) or names is None:
        return given
    places = _named_places(given.columns, list(names), name, other, "columns")
    return given if places is None else given.iloc[:, places]


def match_entries(given: Any, names: Iterable[Hashable] | None, name: str, other: str) -> Any:
    """The same for one row of a table, which is a Series or a dict. A dict becomes a Series."""
    if isinstance(given, Mapping):
        given = pd.Series(given)
    if not isinstance(given, pd.Series) or names is None:
        return given
    places = _named_places(given.index, list(names), name, other, "entries")
    return given if places is None else given.iloc[places]


def _named_places(
    own: pd.Index, names: list[Hashable], name: str, other: str, what: str
) -> list[int] | None:
    """Where each of the names is among `own`; None if nothing is to be moved."""
    present = list(own)
    if present == names:
        return None
    if len(set(names)) == len(names) and all(present.count(label) == 1 for label in names):
        return [present.index(label) for label in names]
    if is_numbering(own) or is_numbering(pd.Index(names)):
        return None
    raise InputError(
        f"{name} must have the {what} {names}, once each, as in {other}; it has {present[:8]}. "
        "Rename them, or pass an array to pair them by position."
    )


def _places(own: pd.Index, labels: pd.Index) -> np.ndarray:
    """The position in `own` of each label, or -1."""
    if own.has_duplicates or own.nlevels != labels.nlevels:
        return np.full(len(labels), -1)
    return own.get_indexer(labels)


def _has_no_names(x: pd.Series | pd.DataFrame) -> bool:
    return x.name is None if isinstance(x, pd.Series) else column_labels(x) is None
