"""Imports flow one way: down through the packages, and never round in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lagfield as lf

PACKAGE = Path(lf.__file__).parent
# What each part may import, besides itself. "shared" is the private modules beside the packages,
# and "lagfield" is the top-level file that gathers the public names.
METHODS = {"shared", "io", "temporal", "spatial"}
BELOW = {
    "shared": set(),
    "io": {"shared"},
    "temporal": {"shared"},
    "spatial": {"shared"},
    "display": {"shared", "temporal", "spatial"},
    "homework": {"shared", "io", "temporal"},
    "lagfield": {*METHODS, "display", "homework"},
    "publish": {*METHODS, "display", "homework", "lagfield"},
    "cli": {"shared", "homework", "publish"},
    "__main__": {"cli"},
}
# The worker is a program of its own, which imports the library as a student's notebook does.
EXCEPTIONS = {("lagfield.homework.worker", "lagfield")}
FRONT_END = {"matplotlib", "ipywidgets", "IPython", "ipykernel", "nbformat", "nbclient"}


def name_of(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py")}


def imports(path):
    """Every module named in an import, be it inside a function or only for type checking."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in named}
    return found


def part(module):
    top = [*module.split("."), "lagfield"][1]
    return "shared" if top.startswith("_") and top != "__main__" else top


@pytest.fixture(scope="module")
def graph():
    return {name: imports(path) for name, path in MODULES.items()}


def test_each_part_imports_only_those_below_it(graph):
    edges = {(name, used) for name in graph for used in graph[name] if used in MODULES}
    upward = {(a, b) for a, b in edges if part(b) not in {part(a), *BELOW[part(a)]}}
    assert upward == EXCEPTIONS


def test_there_is_no_cycle_between_modules(graph):
    TopologicalSorter(graph).prepare()  # raises CycleError, which lists the cycle


def test_the_methods_know_nothing_of_pictures_or_notebooks(graph):
    methods = [name for name in graph if part(name) in METHODS]
    found = {(a, b) for a in methods for b in graph[a] if b.split(".")[0] in FRONT_END}
    assert methods and not found
