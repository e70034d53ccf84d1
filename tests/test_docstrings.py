"""Every public call says where the course teaches it, and shows an example that runs."""

import doctest
import inspect
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from support import CHAPTERS

import lagfield as lf
from lagfield.checks import verdict

# What only makes sense inside a sheet is shown in chapter 0 and in the manual.
IN_A_SHEET = {"check_answer", "open_sheet", "progress", "tally"}
CALLS = [
    name
    for name in lf.__all__
    if name not in {"B", "DataWarning", "FitWarning", "InputError", *IN_A_SHEET}
]
SECTIONS = {n for path in CHAPTERS for n in re.findall(r'"#+ (\w+\.\d+) ', path.read_text("utf-8"))}


@pytest.mark.parametrize("name", CALLS)
def test_a_public_call_names_its_section_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(verdict, "shell", lambda: None)  # another test may have started an IPython
    call = getattr(lf, name)
    text = " ".join(inspect.getdoc(call).split())
    cited = re.findall(r"[Ss]ections? (\w+\.\d+)", text)
    assert (cited or re.search(r"[Cc]hapter \d", text)) and set(cited) <= SECTIONS
    assert ">>>" in text
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    with matplotlib.rc_context():
        for test in doctest.DocTestFinder().find(call, name, globs={"lf": lf, "np": np, "pd": pd}):
            runner.run(test)
    assert runner.tries and not runner.failures
