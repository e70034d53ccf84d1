"""The data sets that come with the course."""

import difflib
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from lagfield.core.validation import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the data inside the package; a checkout keeps it beside lib/.
FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"


@cache
def _catalogue() -> dict[str, dict[str, Any]]:
    return tomllib.loads((FOLDER / "catalogue.toml").read_text(encoding="utf-8"))


def load(name: str) -> pd.Series | pd.DataFrame:
    """A fresh copy of a data set: a Series if it has one variable, else a DataFrame.

    A dated series has its frequency set. The name of a Series gives its unit and labels its plots,
    so rename it after a transformation: ``np.log(x).rename("log passengers")``.

    Section 1.1 starts with it.

    >>> lf.load("air_passengers").head(3).tolist()
    [112.0, 118.0, 132.0]
    """
    if not isinstance(name, str) or name not in _catalogue():
        close = difflib.get_close_matches(str(name).lower(), _catalogue(), n=1)
        guess = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"There is no data set named {name!r}.{guess} lf.datasets() lists them.")
    entry = _catalogue()[name]
    table = pd.read_csv(FOLDER / f"{name}.csv", index_col=entry.get("index"))
    if "freq" in entry:
        table.index = pd.DatetimeIndex(table.index, freq=entry["freq"])
    if "label" in entry:
        return table.iloc[:, 0].astype(float).rename(entry["label"])
    return table.astype(dict.fromkeys(entry.get("categories", []), "category"))


def datasets() -> pd.DataFrame:
    """The catalogue: one row for each name that `load` accepts.

    Chapter 0 says where to go from there.

    >>> "lake_huron" in lf.datasets().index
    True
    """
    rows = {name: (entry["about"], len(load(name))) for name, entry in _catalogue().items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["about", "rows"])
    return table.rename_axis("name")
