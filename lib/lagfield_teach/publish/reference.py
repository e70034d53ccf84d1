"""The site's reference pages, for every public name of the library. Also a Sphinx extension."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from typing import Any, get_args, get_type_hints

import lagfield

_PARTS = {
    "Data and files": ["io"],
    "Time series": ["temporal"],
    "Splines and kriging": ["spatial"],
    "Plots and widgets": ["display"],
    "Checks": ["checks"],
    "Errors, warnings and the kernel system": ["core"],
}


def pages() -> dict[str, str]:
    """A page for each part of the library, with a section for each of its modules."""
    public = {f"lagfield.{name}": getattr(lagfield, name) for name in lagfield.__all__}
    things = dict(public)
    waiting = list(public.values())
    while waiting:
        for result in _results(waiting.pop()):
            if not any(result is known for known in things.values()):
                things[f"{result.__module__}.{result.__name__}"] = result
                waiting.append(result)
    modules: dict[str, list[str]] = defaultdict(list)
    for name, thing in things.items():
        modules[thing.__module__].append(_directive(name, thing))
    found = {}
    for heading, parts in _PARTS.items():
        sections = [_section(m, modules[m]) for m in sorted(modules) if m.split(".")[1] in parts]
        text = "\n".join([f":tocdepth: 3\n\n{heading}\n{'=' * len(heading)}\n", *sections])
        found[f"reference/{parts[0]}.rst"] = text
    return found


def setup(app: Any) -> dict[str, bool]:
    """Adapt autodoc and viewcode to this library."""

    def escape(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
        # Docstrings write formulas in plain text, where a bar or a star is not markup.
        lines[:] = _plain("\n".join(lines)).split("\n")

    def unlink(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
        # viewcode's links back from the source fail where a module has public and other names.
        if page.startswith("_modules/"):
            context["body"] = re.sub(r'<a class="viewcode-back".*?</a>\n', "", context["body"])

    app.connect("autodoc-process-docstring", escape)
    app.connect("html-page-context", unlink, priority=400)  # before the theme reads the page
    return {"parallel_read_safe": True}


def _plain(text: str) -> str:
    """Escape bars and stars, except in code, in examples and in formulas set off by `::`."""
    literal = r"``.*?``|`[^`]*`|^>>> .*(?:\n.+)*|::\n\n(?: +.*\n?|\n)+"
    return re.sub(f"{literal}|([|*])", lambda m: f"\\{m[1]}" if m[1] else m[0], text, flags=re.M)


def _results(thing: Any) -> Iterator[type]:
    """The library's own classes that a function returns, or that a class gives out."""
    if inspect.isfunction(thing):
        hints = [get_type_hints(thing).get("return")]
    elif inspect.isclass(thing) and not _is_widget(thing):
        hints = [hint for name, hint in get_type_hints(thing).items() if name[0] != "_"]
        for name, member in inspect.getmembers(thing):
            if name[0] != "_" and not inspect.isclass(member):
                yield from _results(getattr(member, "fget", getattr(member, "func", member)))
    else:
        return
    for hint in hints:
        for each in (hint, *get_args(hint)):
            if inspect.isclass(each) and each.__module__.startswith("lagfield."):
                yield each


def _is_widget(thing: type) -> bool:
    return any(base.__module__.startswith("ipywidgets") for base in thing.__mro__)


def _section(module: str, directives: list[str]) -> str:
    heading = module.rpartition(".")[2]
    about = _plain(inspect.getdoc(import_module(module)) or "")
    return "\n".join([f"``{heading}``\n{'-' * (len(heading) + 4)}\n", about, "", *directives])


def _directive(name: str, thing: Any) -> str:
    if inspect.isfunction(thing):
        return f".. autofunction:: {name}\n"
    if not inspect.isclass(thing):
        return f".. py:data:: {name}\n\n   A ``{type(thing).__name__}``.\n"
    if issubclass(thing, BaseException) or _is_widget(thing):
        return f".. autoclass:: {name}()\n"
    # Nobody builds a result by hand, so its constructor is not shown.
    signature = "" if name.count(".") == 1 else "()"
    members = "   :members:\n   :undoc-members:\n   :inherited-members: tuple, object\n"
    return f".. autoclass:: {name}{signature}\n{members}"
