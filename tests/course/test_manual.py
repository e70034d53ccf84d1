"""The manual's calls run."""

import re

import pytest
from support import ROOT

import lagfield as lf


@pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
def test_every_python_call_beside_an_r_call_runs():
    page = (ROOT / "docs/from_r.md").read_text("utf-8")
    x, meuse = lf.load("air_passengers"), lf.load("meuse")
    names = {"x": x, "y": lf.load("co2").iloc[: len(x)].set_axis(x.index), "z": meuse["zinc"]}
    names |= {"xy": meuse[["x", "y"]], "grid": lf.load("meuse_grid")[["x", "y"]].head()}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    column = re.findall(r"^\| `[^|]*\| ([^|]*)\|", page, re.MULTILINE)
    calls = re.findall(r"`([^`]+)`", " ".join(column))
    assert len(calls) > 60
    for call in calls:
        exec(call, names)
