"""Notice when a student's function has a library do the step that the question asks for."""

import cProfile
import sys
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_LIBRARIES = ("lagfield.temporal", "lagfield.spatial", "lagfield.core.kernel_system", "statsmodels")


@contextmanager
def watching(
    allow: Collection[str], forbid: Collection[str], own: dict[str, Any]
) -> Iterator[list[str]]:
    """Record calls that are not allowed. Watching calls, not the source, sees through aliases."""
    borrowed: list[str] = []

    def in_library(frame: FrameType | None) -> bool:
        return frame is not None and str(frame.f_globals.get("__name__")).startswith(_LIBRARIES)

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event != "call":
            return
        name = frame.f_code.co_qualname.split(".")[0]
        if in_library(frame):
            public = not name.startswith(("_", "<")) and name not in ("Correlogram", *allow)
        else:
            public = name in forbid and frame.f_globals.get("__name__") != "__main__"
            public = public and frame.f_globals is not own
        if public and not any(in_library(f) for f, _ in traceback.walk_stack(frame.f_back)):
            borrowed.append(name)

    previous = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield borrowed
    finally:
        if isinstance(previous, cProfile.Profile):  # not a function, so it has to restore itself
            sys.setprofile(None)
            previous.enable()
        else:
            sys.setprofile(previous)
