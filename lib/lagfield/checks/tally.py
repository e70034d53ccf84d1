"""The words of a sheet's tally."""

from collections.abc import Mapping, Sequence

from lagfield.checks.bank import Entry
from lagfield.checks.verdict import BLANK, CORRECT, DOUBTFUL, WRONG

BLANK_ID = (
    "Your student id is blank, so you have the practice numbers. Before you hand in, type it in "
    "the cell near the top and run the sheet again."
)
_GROUPS = {
    CORRECT: "Correct",
    WRONG: "Not right yet",
    DOUBTFUL: "To run again",
    BLANK: "Still to answer",
}


def tally_lines(entries: Sequence[Entry], signs: Mapping[str, str], blank_id: bool) -> list[str]:
    """`signs` holds the sign of each question that has a check."""
    checked = [entry for entry in entries if entry.id in signs]
    earned = sum(entry.points for entry in checked if signs[entry.id] == CORRECT)
    maximum = sum(entry.points for entry in checked)
    lines = [f"You have {earned:g} of the {maximum:g} points that the checks can give."]
    for sign, heading in _GROUPS.items():
        if group := [entry for entry in checked if signs[entry.id] == sign]:
            lines.append(f"{sign} {heading}: {_listed(group)}.")
    others = [entry for entry in entries if entry.id not in signs]
    for heading, written in (("Marked by a person", True), ("Marked only by the grader", False)):
        if group := [entry for entry in others if entry.written == written]:
            points = sum(entry.points for entry in group)
            lines.append(f"{heading}, for {points:g} more point{'s' * (points != 1)}: ")
            lines[-1] += f"{_listed(group)}."
    if blank_id and any(entry.individual for entry in entries):
        lines.append(BLANK_ID)
    return lines


def _listed(entries: Sequence[Entry]) -> str:
    """As in "questions 1, 2, 5"."""
    titles = [entry.title or entry.id for entry in entries]
    if not all(title.startswith("Question ") for title in titles):
        return ", ".join(titles)
    numbers = ", ".join(title.removeprefix("Question ") for title in titles)
    return f"question{'s' * (len(titles) > 1)} {numbers}"
