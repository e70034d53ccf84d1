"""Run a chapter in this process, to get at its widgets."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from nbformat import NotebookNode
from traitlets.config import Config

from lagfield.core.validation import InputError
from lagfield.display.widgets import Explorer


def explorers(notebook: NotebookNode, path: Path) -> Iterator[tuple[NotebookNode, Explorer]]:
    """Run the code cells in the folder of `path`, and yield each that ends in a widget, with it.

    A widget is yielded before the next cell runs, while its variables are as its cell left them.
    """
    plt.switch_backend("agg")
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    folder = path.resolve().parent
    for k, cell in enumerate(notebook.cells, 1):
        with contextlib.chdir(folder), capture_output():
            done = shell.run_cell(cell.source if cell.cell_type == "code" else "")
        plt.close("all")
        if error := done.error_before_exec or done.error_in_exec:
            raise InputError(f"{path}, cell {k}: {type(error).__name__}: {error}")
        if isinstance(done.result, Explorer):
            yield cell, done.result
