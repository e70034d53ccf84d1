"""The widget that shows, over a picture in a notebook, the handles by which points are dragged."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

STATIC = Path(__file__).parent / "static"
SCRIPT = (STATIC / "handles.js").read_text("utf-8")
STYLES = (STATIC / "handles.css").read_text("utf-8")


class Handles(anywidget.AnyWidget):
    """Shows `state`, and calls `move(name, positions)` when the reader has changed a control."""

    _esm = SCRIPT + (STATIC / "notebook.js").read_text("utf-8")
    _css = STYLES
    state = traitlets.Dict().tag(sync=True)

    def __init__(self, state: dict[str, Any], move: Callable[[str, Any], None]) -> None:
        super().__init__(state=state)
        self._move = move
        self.on_msg(self._answer)

    def _answer(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        """The browser holds back newer positions until this answer, so no queue builds up."""
        try:
            for name, positions in message["moves"].items():
                self._move(name, positions)
        finally:
            self.send({"request": message["request"]})
