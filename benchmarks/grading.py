"""Time lagfield grade against nbgrader autograde on one class, and weigh the parent process.

Run: python benchmarks/grading.py [STUDENTS]

Each student answers a random part of sheet 7 under their own id. Both commands get the same files
and the whole machine, and are timed by the clock.
"""

import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from nbgrader.api import Gradebook

from lagfield.checks import notebook as nb
from lagfield_teach.sheets.building import make_sheet

SOLUTION = Path(__file__).resolve().parents[1] / "solutions" / "07_lake_huron.ipynb"


def write_class(root: Path, count: int) -> None:
    solution = nb.read(SOLUTION)
    sheet = make_sheet(solution)
    blanks = [cell.source for cell in sheet.cells]
    for k in range(count):
        pick = random.Random(k).random
        for cell, blank, worked in zip(sheet.cells, blanks, solution.cells, strict=False):
            cell.source = worked.source if nb.is_answer(cell) and pick() < 0.7 else blank
        sheet.cells[2].source = f'student_id = "s{k}"'
        (folder := root / "submitted" / f"s{k}" / "hw").mkdir(parents=True)
        (folder / SOLUTION.name).write_text(json.dumps(sheet), encoding="utf-8")


def run(root: Path, *words: object) -> tuple[float, float]:
    """Seconds, and the parent's largest resident memory in MB."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", *map(str, words)]
    process = psutil.Popen(command, cwd=root, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"{words[0]} failed")
    return time.perf_counter() - start, peak / 1e6


def grade(root: Path) -> tuple[float, float]:
    return run(root, "lagfield", "grade", "submitted", "--solution", SOLUTION, "--out", "out")


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    with tempfile.TemporaryDirectory() as folder:
        small, root = Path(folder, "small"), Path(folder, "whole")
        write_class(small, count // 10)
        write_class(root, count)
        (root / "source" / "hw").mkdir(parents=True)
        (root / "source" / "hw" / SOLUTION.name).write_bytes(SOLUTION.read_bytes())
        run(root, "nbgrader", "generate_assignment", "hw")
        few, (ours, memory) = grade(small)[1], grade(root)
        print(f"lagfield grade, {count} students: {ours:.0f} s", flush=True)
        print(
            f"parent's memory: {few:.0f} MB for {count // 10}, {memory:.0f} MB for {count}",
            flush=True,
        )
        theirs, _ = run(root, "nbgrader", "autograde", "hw")
        print(f"nbgrader autograde: {theirs:.0f} s, {theirs / ours:.1f} times ours")
        with (
            Gradebook(f"sqlite:///{root}/gradebook.db") as book,
            open(root / "out/grades.csv") as file,
        ):
            same = [
                float(row["score"]) == book.find_submission("hw", row["student"]).code_score
                for row in csv.DictReader(file)
            ]
        print(f"equal marks: {sum(same)} of {len(same)}")
