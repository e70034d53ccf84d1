"""What a check concludes, and how that is shown under a cell."""

import hashlib
import html
import sys
from dataclasses import dataclass, replace
from typing import Any

CORRECT, WRONG, BLANK, DOUBTFUL = "✓", "✗", "○", "△"
_COLOURS = {CORRECT: "#009E73", WRONG: "#D55E00", BLANK: "#8A9199", DOUBTFUL: "#E69F00"}


@dataclass(frozen=True)
class Verdict:
    """`sign` is one of the four above. Each of `notes` is a further line."""

    sign: str
    message: str
    notes: tuple[str, ...] = ()

    def noting(self, note: str) -> "Verdict":
        """The same verdict, with one more line."""
        return replace(self, notes=(*self.notes, note))

    def lines(self, title: str) -> list[str]:
        """The verdict as a student reads it."""
        return [f"{self.sign} {title}: {self.message}", *self.notes]


class Output:
    """Lines under a cell, which can be rewritten later. Outside IPython they are printed."""

    def __init__(self, lines: list[str], sign: str, record: dict[str, Any] | None = None) -> None:
        self._handle: Any = None
        if shell() is None:
            print("\n".join(lines))
            return
        from IPython.display import display

        metadata = {"lagfield": record} if record else {}
        self._handle = display(_bundle(lines, sign), raw=True, metadata=metadata, display_id=True)

    def rewrite(self, lines: list[str], sign: str, record: dict[str, Any] | None = None) -> None:
        """Replace the lines, wherever in the notebook they stand."""
        if self._handle is not None:
            metadata = {"lagfield": record} if record else {}
            self._handle.update(_bundle(lines, sign), raw=True, metadata=metadata)


def shell() -> Any:
    """The running IPython, if there is one."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def source_digest(source: str) -> str:
    """Stored with a verdict, so that an answer edited afterwards can be told."""
    return hashlib.sha256(source.strip().encode(errors="replace")).hexdigest()[:12]


def _bundle(lines: list[str], sign: str) -> dict[str, str]:
    style = f"border-left: 4px solid {_COLOURS[sign]}; padding: 3px 10px"
    text = "<br>".join(map(html.escape, lines))
    page = f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{text}</div>'
    return {"text/plain": "\n".join(lines), "text/html": page}
