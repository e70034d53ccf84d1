"""A progress bar for long computations."""

import sys
import time
from typing import Any


class ProgressBar:
    """A tqdm bar that appears only after `delay` seconds, and is wiped when its `with` block ends.

    A quick job does not even import tqdm. In a notebook the bar is a widget, so that it leaves no
    text among the stored outputs.
    """

    def __init__(self, total: int | None, title: str, shown: bool = True, delay: float = 2) -> None:
        self._total, self._title, self._done = total, title, 0
        self._due = time.monotonic() + delay if shown else float("inf")
        self._bar: Any = None

    def update(self, count: int = 1) -> None:
        """Count more steps as done."""
        self._done += count
        if self._bar is not None:
            self._bar.update(count)
        elif time.monotonic() >= self._due and self._done != self._total:
            if "ipykernel" in sys.modules:
                from tqdm.notebook import tqdm
            else:
                from tqdm import tqdm
            self._bar = tqdm(total=self._total, initial=self._done, desc=self._title, leave=False)

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
