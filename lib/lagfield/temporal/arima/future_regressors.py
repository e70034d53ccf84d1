"""Check the regressors of a fit, and match future ones to them."""

from typing import Any

import pandas as pd

from lagfield.core.validation import Array, InputError, matrix, vector


def table(
    regressors: Any, dates: Any, count: int, names: list[str] | None = None
) -> dict[str, Array]:
    """The columns by name, with `count` rows on `dates`. Future ones need the fit's `names`."""
    what = "regressors" if names is None else "future regressors"
    if regressors is None:
        if names:
            raise InputError(
                f"The future regressors are missing. Pass regressors= with {count} row(s) of "
                f"{', '.join(names)}."
            )
        return {}
    if isinstance(regressors, pd.Series):
        named = regressors.name is not None and (names is None or len(names) != 1)
        given = [(str(regressors.name) if named else (names or ["x1"])[0], regressors)]
    elif isinstance(regressors, pd.DataFrame | dict):
        given = [(str(name), column) for name, column in regressors.items()]
    else:
        columns = matrix(regressors, what).T
        labels = [f"x{k + 1}" for k in range(len(columns))]
        labels = names if names and len(names) == len(columns) else labels
        given = list(zip(labels, columns, strict=True))
    found = [name for name, _ in given]
    if len(set(found)) < len(found) or (names is not None and set(found) != set(names)):
        wanted = "each name once" if names is None else f"those of the fit, {names}"
        raise InputError(f"The {what} have the columns {found}, and need {wanted}.")
    result = {}
    for name, column in given:
        result[name] = vector(column, f"the regressor {name!r}")
        if len(result[name]) != count:
            raise InputError(
                f"The {what} are misaligned: {name!r} has {len(result[name])} row(s), and "
                f"{count} are needed, one for each date."
            )
        if misplaced(column, dates, names is None):
            raise InputError(
                f"The {what} are misaligned: {name!r} runs from {column.index[0]} to "
                f"{column.index[-1]}, and must have the dates from {dates[0]} to {dates[-1]}. "
                "Select those, or pass an array to pair them by position."
            )
    return {name: result[name] for name in names or found}


def misplaced(column: Any, dates: Any, past: bool) -> bool:
    """Whether both have labels that can be compared, and these differ. 0, 1, 2... is no label."""
    if not isinstance(column, pd.Series) or dates is None:
        return False
    if any(index.equals(pd.RangeIndex(len(index))) for index in (column.index, dates)):
        return False
    return (past or column.index.dtype.kind == dates.dtype.kind) and not column.index.equals(dates)
