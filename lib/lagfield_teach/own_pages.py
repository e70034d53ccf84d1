"""Tell a page that a command wrote from one of the user's own."""

from pathlib import Path


def is_foreign(page: Path, command: str) -> bool:
    """Whether there is a file here whose head does not name `command` as its generator."""
    mark = f'<meta name="generator" content="lagfield {command}">'
    return page.exists() and mark.encode() not in page.read_bytes()[:300]
