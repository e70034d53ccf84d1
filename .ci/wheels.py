"""Prove that nobody needs a compiler: every pinned package has a wheel on every platform.

    .venv/bin/python .ci/wheels.py [LOCK ...]

It also proves that each lock is complete there, since course.py installs one without looking for
dependencies. This reads the package index, and adds nothing to .venv.
"""

import itertools
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from packaging import tags
from packaging.markers import Marker
from packaging.requirements import Requirement
from packaging.utils import parse_wheel_filename

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import course

PYTHONS = [(3, 11), (3, 12), (3, 13), (3, 14)]
MANYLINUX = ["manylinux1", "manylinux2014", *(f"manylinux_2_{glibc}" for glibc in range(5, 29))]
# For each platform: its system, its processor, and the tags of the wheels that run on it.
PLATFORMS = {
    "Windows on x86-64": ("Windows", "AMD64", ["win_amd64"]),
    "macOS 12 on Intel": ("Darwin", "x86_64", list(tags.mac_platforms((12, 0), "x86_64"))),
    "macOS 12 on Apple silicon": ("Darwin", "arm64", list(tags.mac_platforms((12, 0), "arm64"))),
    "Linux on x86-64": ("Linux", "x86_64", [f"{tag}_x86_64" for tag in MANYLINUX]),
    "Linux on ARM": ("Linux", "aarch64", [f"{tag}_aarch64" for tag in MANYLINUX]),
}


def needed_packages(lock: Path, uv: str, cache: str) -> list[dict[str, Any]]:
    """All that the lock names or depends on, on any platform, each with its list of wheels."""
    options, variables = course.uv_settings(course.pip_settings())
    # Ask the main index alone. A further source may hold only the wheels for this machine.
    for further in ("UV_INDEX", "UV_FIND_LINKS"):
        variables.pop(further, None)
    options += ["--cache-dir", cache, "--quiet", "--format", "pylock.toml"]
    command = [uv, "pip", "compile", *options, "--universal", "--python-version", "3.11", str(lock)]
    listing = subprocess.check_output(command, env=variables, encoding="utf-8")
    return tomllib.loads(listing)["packages"]


def wheel_tags(package: dict[str, Any]) -> Iterator[tags.Tag]:
    for wheel in package.get("wheels", []):
        place = wheel.get("name") or wheel.get("path") or unquote(urlsplit(wheel["url"]).path)
        yield from parse_wheel_filename(Path(place).name)[3]


def faults(
    lock: Path, packages: list[dict[str, Any]], platform: str, python: tuple[int, int]
) -> Iterator[str]:
    """Why the lock cannot be installed from wheels alone, on this platform and this Python."""
    system, processor, platform_tags = PLATFORMS[platform]
    interpreter = f"cp{python[0]}{python[1]}"
    usable = {
        *tags.cpython_tags(python, [interpreter], platform_tags),
        *tags.compatible_tags(python, interpreter, platform_tags),
    }
    machine = {
        "os_name": "nt" if system == "Windows" else "posix",
        "sys_platform": "win32" if system == "Windows" else system.lower(),
        "platform_system": system,
        "platform_machine": processor,
        "python_version": f"{python[0]}.{python[1]}",
        "python_full_version": f"{python[0]}.{python[1]}.0",
    }
    pins = map(Requirement, lock.read_text(encoding="utf-8").splitlines())
    pinned = {pin.name for pin in pins if pin.marker is None or pin.marker.evaluate(machine)}
    for package in packages:
        if "marker" in package and not Marker(package["marker"]).evaluate(machine):
            continue
        if package["name"] not in pinned:
            yield f"{package['name']} is needed, but not pinned"
        elif usable.isdisjoint(wheel_tags(package)):
            yield f"{package['name']} {package['version']} has no wheel"


def main(locks: list[Path]) -> int:
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        uv = course.fetch_uv(scratch)
        if uv is None:
            sys.exit("uv could not be installed.")
        for lock in locks:
            packages = needed_packages(lock, uv, f"{scratch}/cache")
            found = [
                f"{platform}, Python {python[0]}.{python[1]}: {fault}"
                for platform, python in itertools.product(PLATFORMS, PYTHONS)
                for fault in faults(lock, packages, platform, python)
            ]
            print(f"{lock.name}: {len(packages)} packages, {len(found)} faults", *found, sep="\n  ")
            failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    both = [course.ROOT / course.STUDENT_LOCK, course.ROOT / course.FULL_LOCK]
    sys.exit(main([Path(name) for name in sys.argv[1:]] or both))
