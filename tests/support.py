"""What several test files share."""

import json
import os
import re
from pathlib import Path

import numpy as np

import lagfield as lf

ROOT = Path(__file__).resolve().parents[1]
CHAPTERS = sorted((ROOT / "chapters").glob("*.ipynb"))
SOLUTIONS = sorted((ROOT / "solutions").glob("*.ipynb"))
IN_CI = bool(os.environ.get("CI"))


def from_r(name):
    """What the script r/<name>.R stored."""
    return json.loads((ROOT / "tests" / "r" / f"{name}.json").read_text())


def named_series(name):
    """A data set, as in "nile", "log lynx" or "bj_sales.lead"."""
    table, _, column = name.removeprefix("log ").partition(".")
    x = lf.load(table)[column] if column else lf.load(table)
    return np.log(x) if name.startswith("log ") else x


def broken_links(root):
    """The links of the pages and notebooks under `root` whose file or heading does not exist."""
    pages = [root / "README.md", root / "data/README.md", *root.glob("docs/*.md")]
    texts = {path: path.read_text(encoding="utf-8") for path in pages}
    for folder in ("chapters", "exercises", "solutions"):
        for path in root.glob(f"{folder}/[0-9A]*.ipynb"):
            cells = json.loads(path.read_bytes())["cells"]
            prose = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
            texts[path] = "\n".join(prose)
    links = [
        ((path.parent / target).resolve() if target else path, anchor)
        for path, text in texts.items()
        for target, anchor in re.findall(r"\]\(([\w./-]+\.\w+|[\w./-]+/|)(?:#([^)]*))?\)", text)
    ]
    assert len(links) > 20

    def anchors(path):
        headings = re.findall(r"^#+ (.*)", texts.get(path, ""), re.MULTILINE)
        return ["", *(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings)]

    return [
        (path, anchor) for path, anchor in links if not (path.exists() and anchor in anchors(path))
    ]
