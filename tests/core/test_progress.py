"""A progress bar costs nothing until a job has lasted."""

import sys

from lagfield.core.progress import ProgressBar


def count_to_three(**options):
    with ProgressBar(3, "Steps", **options) as bar:
        for _ in range(3):
            bar.update()


def test_a_quick_or_silent_job_imports_no_bar(monkeypatch, capsys):
    for name in ("tqdm", "tqdm.notebook"):
        monkeypatch.setitem(sys.modules, name, None)  # so that importing it raises
    count_to_three(delay=60)
    count_to_three(delay=0, shown=False)
    assert capsys.readouterr().err == ""


def test_a_long_job_shows_the_steps_already_done(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    count_to_three(delay=0)
    shown = capsys.readouterr().err
    assert "Steps" in shown and "1/3" in shown
