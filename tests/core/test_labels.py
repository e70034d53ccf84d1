"""Two labelled inputs are matched by label, or refused; an unlabelled one goes by position."""

import numpy as np
import pandas as pd
import pytest

import lagfield as lf
from lagfield.core.labels import match_columns, match_entries, match_rows


def rows(own, wanted, name="e"):
    given = pd.Series(10 * np.arange(len(own)), own, name=name)
    return match_rows(given, pd.Index(wanted), "external", "coords").tolist()


@pytest.mark.parametrize(
    ("own", "wanted", "expected"),
    [
        (list("abc"), list("cab"), [20, 0, 10]),
        (range(3), [2, 0, 1], [20, 0, 10]),
        ([2, 0, 1], range(3), [10, 20, 0]),
        (range(4), [1, 3], [10, 30]),
        (range(3), [2, 2, 0], [20, 20, 0]),
        ([0, 1, 0], [0, 1, 0], [0, 10, 20]),
        (range(3), list("cab"), [0, 10, 20]),
        (list("aab"), range(3), [0, 10, 20]),
        (pd.MultiIndex.from_product([[1], [3, 2]]), range(2), [0, 10]),
    ],
)
def test_rows_are_matched(own, wanted, expected):
    assert rows(own, wanted) == expected


@pytest.mark.parametrize(
    ("own", "wanted", "message"),
    [
        (list("abc"), list("abd"), "lacks 1 of them, the first being d"),
        ([0, 1, 0], [0, 0, 1], "label 0 twice"),
        (range(4), range(3), "4 rows, for 3"),
        ([0, 2], range(3), "lacks 1"),
    ],
)
def test_rows_that_cannot_be_matched_are_refused(own, wanted, message):
    with pytest.raises(lf.InputError, match=message):
        rows(own, wanted)


def test_a_numbering_that_could_mean_two_things_is_named():
    with pytest.warns(lf.DataWarning, match="paired by position"):
        assert rows(range(3), [0, 2, 5]) == [0, 10, 20]
    with pytest.warns(lf.DataWarning, match="matched by label"):
        assert rows(range(3), [2, 0, 1], name=None) == [20, 0, 10]


def test_columns_and_entries_go_by_name_if_they_have_one():
    table, names = pd.DataFrame({"id": [7], "y": [2], "x": [1]}), ["x", "y"]
    assert match_columns(table, names, "a", "b").to_numpy().tolist() == [[1, 2]]
    assert match_columns(pd.DataFrame([[2, 1]]), names, "a", "b").to_numpy().tolist() == [[2, 1]]
    for row in (table.iloc[0], {"y": 2, "x": 1}, pd.Series([1, 2])):
        assert match_entries(row, names, "a", "b").tolist() == [1, 2]
    for wrong in (table[["id", "x"]], table[["x", "y", "y"]]):
        with pytest.raises(lf.InputError, match="must have the columns"):
            match_columns(wrong, names, "a", "b")
