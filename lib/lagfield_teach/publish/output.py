"""Write generated files into a folder, or a zip, without ever replacing someone's work.

A manifest holds the digest of each file that was written. Only a file that still has that digest
is replaced or removed later.
"""

import hashlib
import json
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from lagfield.core.validation import InputError

MANIFEST = ".lagfield-files.json"


def check_folder(folder: Path, kind: str) -> dict[str, str]:
    """The digests of an earlier `kind` of output there. Any other folder in use is refused."""
    if not folder.exists() or (folder.is_dir() and all(p.name == ".git" for p in folder.iterdir())):
        return {}
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["kind"] == kind:
            return dict(manifest["files"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{folder} holds something other than an earlier {kind}. Name a new folder.")


def write_folder(folder: Path, kind: str, files: Mapping[str, bytes]) -> list[str]:
    """Make the folder hold `files`. Returns the names of those left alone, as someone's work."""
    earlier = check_folder(folder, kind)
    if not earlier:  # claimed at once, so that an interrupted run can be repeated
        replace(folder / MANIFEST, _manifest(kind, {}))
    kept, digests = [], {name: _digest(content) for name, content in files.items()}
    for name in sorted({*files, *earlier}):
        path = folder / name
        if not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{path} leads out of {folder}, so it was not touched.")
        found = _digest(path.read_bytes()) if path.exists() else None
        if found == digests.get(name):
            continue
        if found not in (None, earlier.get(name)):
            kept.append(name)
        elif name in files:
            replace(path, files[name])
        else:
            path.unlink()
    replace(folder / MANIFEST, _manifest(kind, digests))
    return kept


def write_zip(path: Path, kind: str, top: str, files: Mapping[str, bytes]) -> None:
    """Pack `files` in a folder named `top`, which `write_folder` can later bring up to date."""
    if path.exists() and not _is_untouched(path, top):
        raise InputError(f"{path} is not an unchanged earlier {kind}. Choose another name.")
    digests = {name: _digest(content) for name, content in files.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.tmp")
    with zipfile.ZipFile(scratch, "w") as archive:
        for name, content in {**files, MANIFEST: _manifest(kind, digests)}.items():
            entry = zipfile.ZipInfo(f"{top}/{name}", time.localtime()[:6])
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    scratch.replace(path)


def replace(path: Path, content: bytes) -> None:
    """Write in one step, so that an interruption cannot leave half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.tmp")
    scratch.write_bytes(content)
    scratch.replace(path)


def contents(folder: Path) -> dict[str, bytes]:
    """The files under a folder, by relative name, without caches and other hidden things."""
    found = {PurePosixPath(*p.relative_to(folder).parts): p for p in sorted(folder.rglob("*"))}
    return {
        str(name): path.read_bytes()
        for name, path in found.items()
        if path.is_file() and not any(p == "__pycache__" or p[0] == "." for p in name.parts)
    }


def _is_untouched(path: Path, top: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            listed = json.loads(archive.read(f"{top}/{MANIFEST}"))["files"]
            names = set(archive.namelist()) - {f"{top}/{MANIFEST}"}
            return listed == {n.removeprefix(f"{top}/"): _digest(archive.read(n)) for n in names}
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return False


def _manifest(kind: str, digests: dict[str, str]) -> bytes:
    return json.dumps({"kind": kind, "files": digests}, indent=0).encode()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
