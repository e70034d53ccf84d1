"""The package installs, and its lists of requirements agree."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
USE = """
import sys
import lagfield as lf
assert lf.__file__.startswith(sys.argv[1]), lf.__file__
assert all(len(lf.load(name)) for name in lf.datasets().index)
fit = lf.fit_ar(lf.fit_trend(lf.load("lake_huron")).residuals, 1, method="least-squares")
print(f"{fit.params['ar1']:.6f}")
heavy = {"matplotlib", "ipywidgets", "IPython", "nbformat", "jupyter_client"} & set(sys.modules)
assert not heavy, heavy
lf.plot(fit.forecast(5)).figure.savefig("forecast.png")
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_environment_yml_follows_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], "pip"]
    assert pip == {"pip": ["-e ."]}


def pinned(lock):
    lines = re.findall(r"^[^#\n].*", (ROOT / lock).read_text(), re.MULTILINE)
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]+)?", line) for line in lines)
    return {tuple(re.split("==| ", line)[:2]) for line in lines}


@pytest.mark.parametrize(
    ("lock", "extras"),
    [("requirements.lock", EXTRAS), ("requirements-student.lock", ["launcher"])],
)
def test_a_lock_pins_every_requirement_and_names_no_address(lock, extras):
    pins = pinned(lock)
    assert pins <= pinned("requirements.lock")
    requirements = PROJECT["dependencies"] + [each for name in extras for each in EXTRAS[name]]
    for wanted in map(Requirement, requirements):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions or wanted.name == "lagfield", wanted
        assert all(version in wanted.specifier for version in versions), wanted


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_outside_the_checkout(route, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("lib", "data"):
        shutil.copytree(ROOT / folder, source / folder)
    for name in ("pyproject.toml", "README.md", "LICENSE", "LICENSE-TEXT.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-index", "--no-deps"]
    if route == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=source)
        (package,) = (source / "dist").glob("*.whl")
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        git = ["git", "-c", "user.name=t", "-c", "user.email=t@t.invalid", "-c", "commit.gpgsign=0"]
        for step in (["init"], ["add", "."], ["commit", "-m", "t"]):
            run(*git, *step, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--no-build-isolation", "--target", site, package)
    environment = {**os.environ, "PYTHONPATH": str(site), "MPLBACKEND": "agg"}
    assert run(sys.executable, "-c", USE, site, cwd=tmp_path, env=environment) == "0.790842\n"
    assert (tmp_path / "forecast.png").stat().st_size > 10_000
