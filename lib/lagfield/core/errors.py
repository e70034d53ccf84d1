"""The error and the warnings that the library gives."""

import sys
import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """An argument that the method cannot work with. The message gives the cause and a remedy."""


class FitWarning(UserWarning):
    """A fit that did not converge or ends on a boundary. Its result says so too."""


class DataWarning(UserWarning):
    """Something in a user's file that was read, but that the user should know of."""


def warn(notes: str | Sequence[str], category: type[Warning] = FitWarning) -> tuple[str, ...]:
    """Give one note, or each of several, as a warning at the user's own line; and return them."""
    notes = [notes] if isinstance(notes, str) else notes
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lagfield."):
        level, frame = level + 1, frame.f_back
    for note in notes:
        warnings.warn(note, category, stacklevel=level)
    return tuple(notes)
