"""`lf.individual`: numbers of a question that differ from one student to the next."""

import hashlib
import numbers
import unicodedata
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from lagfield.core.validation import InputError

PRACTICE = "practice"
Recipe = Callable[[np.random.RandomState], dict[str, Any]]
_RECIPES: dict[str, Recipe] = {}
DRAWN_FOR: set[str] = set()
"""The ids that numbers were drawn for, which the grader reads."""


class Numbers(SimpleNamespace):
    """One student's values. Those whose names start with an underscore are never displayed."""

    def __repr__(self) -> str:
        return repr(SimpleNamespace(**_public(self)))


def individual(recipe: Recipe) -> SimpleNamespace:
    """Replace a function of `rng` by the values that it draws for the notebook's `student_id`.

    The function returns a dict, whose entries become attributes and are printed, except those
    whose names start with an underscore. Its name is part of the seed. `rng` is a RandomState, the
    one generator whose stream NumPy never changes, so a sheet keeps its numbers for good.

    Chapter 0 shows it at work.

    >>> @lf.individual
    ... def own_model(rng):
    ...     return {"phi": rng.randint(30, 90) / 100}
    Numbers for the id 'practice':
      own_model.phi = 0.34
    """
    _RECIPES[recipe.__name__] = recipe
    values = draw(recipe.__name__, recipe.__globals__)
    print(f"Numbers for the id {values._id!r}:")
    for name, value in _public(values).items():
        short = isinstance(value, str) or np.size(value) <= 12
        shown = np.asarray(value).tolist() if short else f"an array of shape {np.shape(value)}"
        print(f"  {recipe.__name__}.{name} = {shown}")
    return values


def draw(name: str, namespace: dict[str, Any]) -> SimpleNamespace:
    """A fresh copy of the values of the recipe `name`. KeyError if its cell has not been run."""
    who = student_id(namespace)
    DRAWN_FOR.add(who)
    seed = np.frombuffer(hashlib.sha256(f"{name}:{who}".encode()).digest(), "<u4")
    return Numbers(**_RECIPES[name](np.random.RandomState(seed)), _id=who)


def student_id(namespace: dict[str, Any]) -> str:
    """The notebook's `student_id`, whatever its case and spaces; the practice id if it is blank."""
    given = namespace.get("student_id", "")
    if not isinstance(given, str | numbers.Integral):
        raise InputError(f'student_id must be text in quotes, such as "A1234"; it is {given!r}.')
    return "".join(unicodedata.normalize("NFKC", str(given)).casefold().split()) or PRACTICE


def _public(values: SimpleNamespace) -> dict[str, Any]:
    return {name: value for name, value in vars(values).items() if not name.startswith("_")}
