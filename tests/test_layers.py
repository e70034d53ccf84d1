"""Imports flow one way: down through the packages, and never round in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lagfield as lf

LIB = Path(lf.__file__).parents[1]
# What each part of the library may import, besides itself. "lagfield" is its top-level file.
METHODS = {"core", "io", "temporal", "spatial"}
BELOW = {
    "core": set(),
    "moved": set(),
    "io": {"core"},
    "temporal": {"core"},
    "spatial": {"core"},
    "display": {"core", "temporal", "spatial"},
    "checks": {"core"},
    "lagfield": {*METHODS, "display", "checks", "moved"},
    "lagfield_teach": {*METHODS, "display", "checks", "lagfield"},
    "__main__": {"lagfield_teach"},  # python -m lagfield is the command
}
FRONT_END = {"matplotlib", "ipywidgets", "IPython", "ipykernel", "nbformat", "nbclient"}


def name_of(path):
    return ".".join(path.relative_to(LIB).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in LIB.glob("lagfield*/**/*.py")}


def imported_names(path):
    """Every name in an import, be it inside a function or only for type checking."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part(module):
    top, *inner = module.split(".")
    return inner[0] if inner and top == "lagfield" else top


@pytest.fixture(scope="module")
def graph():
    return {
        module: {n if n in MODULES else n.rsplit(".", 1)[0] for n in imported_names(path)}
        for module, path in MODULES.items()
    }


def test_each_part_imports_only_those_below_it(graph):
    edges = {(name, used) for name in graph for used in graph[name] if used.startswith("lagfield")}
    assert {used for _, used in edges} <= set(MODULES)  # and so none by its old name
    assert {(a, b) for a, b in edges if part(b) not in {part(a), *BELOW[part(a)]}} == set()


def test_there_is_no_cycle_between_modules(graph):
    TopologicalSorter(graph).prepare()  # raises CycleError, which lists the cycle


def test_no_module_imports_an_underscored_name_from_another():
    names = [name for path in MODULES.values() for name in imported_names(path)]
    assert [name for name in names if name.startswith("lagfield") and "._" in name] == []


def test_the_methods_know_nothing_of_pictures_or_notebooks(graph):
    methods = [name for name in graph if part(name) in METHODS]
    found = {(a, b) for a in methods for b in graph[a] if b.split(".")[0] in FRONT_END}
    assert methods and not found
