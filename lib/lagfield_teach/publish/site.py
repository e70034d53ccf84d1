"""The course as a static site, built by Sphinx and MyST-NB from the notebooks' stored outputs."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from lagfield.core.validation import InputError
from lagfield_teach.publish import output, pages, reference, tools
from lagfield_teach.publish.frame_jobs import Widgets
from lagfield_teach.publish.selection import STUDENT_PAGES, Selection, is_appendix, pack

TITLE = "Lagfield: time series, splines and kriging"
PDF = "lagfield.pdf"
_SETTINGS: dict[str, Any] = {
    "project": "Lagfield",
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.viewcode", reference.__name__],
    "nb_execution_mode": "off",
    "nb_code_prompt_show": "Show the code",
    "nb_code_prompt_hide": "Hide the code",
    "myst_enable_extensions": ["dollarmath"],
    "myst_dmath_double_inline": True,
    "myst_heading_anchors": 3,
    "default_role": "code",
    "autodoc_member_order": "bysource",
    "autodoc_typehints": "none",
    "toc_object_entries_show_parents": "hide",
    "smartquotes": False,  # quotes and hyphens in docstrings are often code
    # The SVG output needs no font file, which some browsers refuse to load from a disk.
    "mathjax_path": "mathjax.js",
    "mathjax3_config": {"tex": {"packages": {"[-]": ["noundefined", "noerrors"]}}},
    "html_theme": "furo",
    "html_title": "Lagfield",
    "html_static_path": ["_static"],
    "html_css_files": ["site.css", "frames.css"],
    "html_js_files": ["site.js", "frames.js"],
    "html_scaled_image_link": False,
    "html_copy_source": False,
    "html_show_copyright": False,
}


def build(
    chosen: Selection, widgets: dict[Path, Widgets], scratch: Path, *, solutions: bool, pdf: bool
) -> tuple[Path, str]:
    """Build in an empty folder. Returns the site's folder there, and Sphinx's warnings."""
    source, site = scratch / "source", scratch / "site"
    for name, content in _sources(chosen, widgets, solutions, pdf).items():
        output.replace(source / name, content)
    done = subprocess.run(
        [sys.executable, "-m", "sphinx", "--quiet", "--jobs=auto", source, site],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    said = done.stderr.replace(f"{source}", "").strip()
    if done.returncode:
        raise InputError(f"Sphinx could not build the site.\n{said}")
    return site, said


def _sources(
    chosen: Selection, widgets: dict[Path, Widgets], solutions: bool, pdf: bool
) -> dict[str, bytes]:
    root = chosen.root
    names = [*(f"docs/{name}.md" for name in STUDENT_PAGES), "data/README.md"]
    manual = {name: (root / name).read_text("utf-8") for name in names}
    chapters = {f"chapters/{p.name}": pages.chapter(p, widgets.get(p, {})) for p in chosen.chapters}
    appendices: dict[str, Any] = {n: page for n, page in chapters.items() if is_appendix(Path(n))}
    appendices["docs/bibliography.md"] = manual.pop("docs/bibliography.md")
    worked = chosen.solutions if solutions else []
    parts: dict[str, dict[str, Any]] = {
        "Chapters": {name: page for name, page in chapters.items() if name not in appendices},
        "Sheets and exams": {f"exercises/{p.name}": pages.questions(p) for p in chosen.solutions},
        "Solutions": {f"solutions/{p.name}": pages.answers(p) for p in worked},
        "Appendices": appendices,
        "Manual": manual,
        "Library reference": reference.pages(),
    }
    files = {
        "conf.py": "\n".join(f"{key} = {value!r}" for key, value in _SETTINGS.items()).encode(),
        "index.md": _index(parts, pdf).encode(),
        "_static/mathjax.js": (tools.mathjax() / "tex-svg-full.js").read_bytes(),
    }
    for name in (*_SETTINGS["html_css_files"], *_SETTINGS["html_js_files"]):
        files[f"_static/{name}"] = (tools.STATIC / name).read_bytes()
    for folder in ("chapters/samples", "data/licences"):
        files |= {f"{folder}/{n}": content for n, content in output.contents(root / folder).items()}
    every_page = {name: page for part in parts.values() for name, page in part.items()}
    return files | pack(every_page, {*files, *every_page})


def _index(parts: dict[str, dict[str, Any]], pdf: bool) -> str:
    download = f' It is also <a href="{PDF}">one PDF</a>.' if pdf else ""
    trees = [
        "\n".join(["```{toctree}", f":caption: {caption}", ":maxdepth: 1", "", *part, "```"])
        for caption, part in parts.items()
        if part
    ]
    front = (tools.STATIC / "front.md").read_text("utf-8").strip()
    return "\n\n".join([f"# {TITLE}", front + download, *trees])
