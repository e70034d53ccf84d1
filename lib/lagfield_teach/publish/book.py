"""The reading copy of the course: the site, with the PDF in it."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from lagfield_teach.publish import output, pages, site, tools
from lagfield_teach.publish.frame_jobs import draw_frames
from lagfield_teach.publish.selection import Selection

_KIND = "book"


def make(
    chosen: Selection,
    folder: Path,
    *,
    solutions: bool,
    pdf: bool,
    say: Callable[[str], object],
    frames: bool = True,
) -> list[str]:
    """Write the book. Returns the files left alone as someone's work.

    It is always built afresh, so that no page or search entry of an earlier build stays behind.
    """
    output.check_folder(folder, _KIND)
    for name in ("myst_nb", "furo"):
        tools.package(name)
    if pdf:
        tools.package("pypdf")
        tools.find_chromium(" With --no-pdf the site is built without it.")
    with tempfile.TemporaryDirectory(prefix="lagfield-") as scratch:
        drawn, widgets = Path(scratch) / pages.FRAMES, {}
        if frames:
            say("Drawing the widgets' frames ...")
            widgets = draw_frames(chosen.chapters, drawn, say)
        say("Building the site ...")
        built, warnings = site.build(chosen, widgets, Path(scratch), solutions=solutions, pdf=pdf)
        if warnings:
            say(warnings)
        files = output.contents(built)
        files |= {f"{pages.FRAMES}/{name}": frame for name, frame in output.contents(drawn).items()}
        if pdf:
            from lagfield_teach.publish.pdf import bind

            say("Printing the PDF ...")
            files[site.PDF] = bind(built)
    return output.write_folder(folder, _KIND, files)
