"""The student edition: chapters, blank sheets, the library, the data and the launcher."""

from pathlib import Path
from string import Template

from nbformat import NotebookNode

from lagfield.checks import bank
from lagfield.checks import notebook as nb
from lagfield_teach.publish import output, tools
from lagfield_teach.publish.selection import STUDENT_PAGES, Selection, pack, title
from lagfield_teach.sheets.building import sheet_from

_KIND = "student edition"
_AS_THEY_ARE = (
    ".gitignore",
    "course.py",
    "pyproject.toml",
    "environment.yml",
    "LICENSE",
    "LICENSE-TEXT.md",
)


def make(chosen: Selection, target: Path) -> list[str]:
    """Write a folder, or a zip if so named. Returns the files left alone as someone's work."""
    if target.suffix.lower() != ".zip":
        output.check_folder(target, _KIND)
        return output.write_folder(target, _KIND, _files(chosen))
    # Unpacking replaces files, so a zip holds none where answers are kept. course.py copies the
    # missing sheets from blank/ to exercises/.
    files = {
        name.replace("exercises/", "blank/", 1) if name.startswith("exercises/") else name: content
        for name, content in _files(chosen).items()
    }
    output.write_zip(target, _KIND, "lagfield", files)
    return []


def _files(chosen: Selection) -> dict[str, bytes]:
    root = chosen.root
    files = {name: (root / name).read_bytes() for name in _AS_THEY_ARE}
    files["requirements.lock"] = (root / "requirements-student.lock").read_bytes()
    for folder in ("lib/lagfield", "lib/lagfield_teach", "data", "chapters/samples"):
        files |= {f"{folder}/{n}": content for n, content in output.contents(root / folder).items()}

    chapters = {f"chapters/{path.name}": nb.read(path) for path in chosen.chapters}
    # Made afresh, since the course's own exercises/ may hold somebody's answers.
    sheets = {f"exercises/{path.name}": sheet_from(path, path.stem) for path in chosen.solutions}
    checks = bank.IN_A_COURSE.as_posix()
    files = {name: content for name, content in files.items() if not name.startswith(f"{checks}/")}
    for path in chosen.solutions:
        files[f"{checks}/{path.stem}.json"] = bank.encode(bank.entries_of(nb.read(path)))
    pages: dict[str, NotebookNode | str] = {**chapters, **sheets}
    for name in STUDENT_PAGES:
        pages[f"docs/{name}.md"] = (root / "docs" / f"{name}.md").read_text("utf-8")
    listed = chapters | {n: s for n, s in sheets.items() if "chapters" + n[9:] not in chapters}
    pages["README.md"] = Template(
        (tools.STATIC / "student_readme.md").read_text("utf-8")
    ).substitute(contents="\n".join(f"- [{title(page)}]({name})" for name, page in listed.items()))
    return files | pack(pages, {*files, *pages})
