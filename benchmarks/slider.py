"""Time a slider update under lf.explore and under ipywidgets.interact, and watch its memory.

Run: python benchmarks/slider.py

Both run in one real kernel, with the same drawing function, figure size and style. lf.explore draws
at twice the pixel density. interact is timed as it comes, with a quarter of the pixels, and again
as sharp, with the "retina" format. An update is the kernel's processor time from the change of the
slider's value until the new PNG has been handed to its socket; the browser's share is left out for
all three. They take turns, so they share any load.
"""

import gc
import io
import platform
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
import psutil
from matplotlib_inline.backend_inline import set_matplotlib_formats
from nbformat import v4

import lagfield as lf
from lagfield_teach.sheets.refresh import client_for

TARGET = 3.0
SIZE = (8.4, 3.2)


def correlogram(axes: Any, phi: float = 0.5) -> None:
    lf.plot(lf.ARMA(ar=[phi]).acf(20), ax=axes, title=f"φ = {phi:.2f}")


def path_and_correlogram(axes: Any, phi: float = 0.5) -> None:
    x = lf.ARMA(ar=[phi]).simulate(200, rng=1)
    lf.plot(x, ax=axes[0], ylim=(-9, 9), title=f"φ = {phi:.2f}")
    lf.plot(lf.acf(x, 20), ax=axes[1])


def moving_limits(axes: Any, phi: float = 0.5) -> None:
    path_and_correlogram(axes, phi)
    axes[0].autoscale()


def sliders(draw: Callable[..., None], panels: int) -> tuple[Any, Any]:
    def plain(phi: float = 0.5) -> None:
        _, axes = plt.subplots(1, panels, figsize=SIZE)
        draw(axes, phi)
        plt.show()

    theirs = ipywidgets.interact(plain, phi=(-0.9, 0.9, 0.01)).widget.children[0]
    ours = lf.explore(draw, panels=panels, figsize=SIZE, phi=(-0.9, 0.9)).controls["phi"]
    return ours, theirs


def milliseconds(slider: Any, value: float) -> float:
    start = time.process_time()
    slider.value = value
    return 1000 * (time.process_time() - start)


def one_round(ours: Any, theirs: Any, phi: float) -> list[float]:
    """The times of explore, of plain interact, and of interact at the same density."""
    times = [milliseconds(ours, phi)]
    for form, value in (("png", phi), ("retina", phi + 0.01)):
        set_matplotlib_formats(form)  # replaces the form that lf.use_style chose
        times.append(milliseconds(theirs, value))
    return times


def memory() -> tuple[float, int]:
    gc.collect()
    return psutil.Process().memory_info().rss / 2**20, len(gc.get_objects())


def measure() -> str:
    """The report. This must run in a kernel, where interact has somewhere to show its figures."""
    lf.use_style()
    report = io.StringIO()
    heads = "explore", "interact", "ratio", "as sharp", "ratio"
    print("{:24}{:>10}{:>11}{:>7}{:>11}{:>7}".format("median of 60 updates", *heads), file=report)
    for draw, panels in ((correlogram, 1), (path_and_correlogram, 2), (moving_limits, 2)):
        pair = sliders(draw, panels)
        times = [one_round(*pair, phi) for phi in np.linspace(-0.85, 0.85, 60)]
        ours, plain, sharp = (statistics.median(column) for column in zip(*times, strict=True))
        peers = "".join(f"{theirs:8.0f} ms{theirs / ours:7.1f}" for theirs in (plain, sharp))
        missed = f"  below {TARGET:g}" * (plain / ours < TARGET)
        print(f"{draw.__name__:24}{ours:7.0f} ms{peers}{missed}", file=report)

    slider, _ = sliders(path_and_correlogram, 2)
    values = np.tile(np.linspace(-0.9, 0.9, 100), 6)
    print("\nupdates after 100 to warm up, resident memory, Python objects", file=report)
    for done, slider.value in enumerate(values, -99):
        if done >= 0 and done % 100 == 0:
            print("{:7} {:8.1f} MB {:9}".format(done, *memory()), file=report)
    return report.getvalue()


if __name__ == "__main__":
    notebook = v4.new_notebook(cells=[v4.new_code_cell("import slider\nprint(slider.measure())")])
    client_for(notebook, timeout=1800).execute(cwd=str(Path(__file__).parent), cleanup_kc=True)
    print(f"Python {platform.python_version()}, {platform.machine()}, {psutil.cpu_count()} cores")
    for output in notebook.cells[0].outputs:
        sys.stdout.write(output.get("text", ""))
