"""Appends the docstring of every public name to the page docs/api.md."""

import importlib
import inspect
import re
from typing import Any

from sphinx.application import Sphinx

_MODULES = ("fastrap", "fastrap.plots", "fastrap.metrics", "fastrap.pymoo")
# Users make these themselves. The other classes of `fastrap` are only returned or raised.
_CONSTRUCTED = ("fastrap.Problem", "fastrap.pymoo.")


def _directives(module_name: str) -> list[str]:
    module = importlib.import_module(module_name)
    lines = [f".. automodule:: {module_name}", ""]
    for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
        value = getattr(module, name)
        if inspect.isfunction(value):
            lines += [f".. autofunction:: {name}", ""]
        elif inspect.isclass(value):
            foreign = [base for base in value.__mro__ if not base.__module__.startswith("fastrap")]
            stop_at = ", ".join(base.__name__ for base in foreign)
            lines += [f".. autoclass:: {name}", "   :members:"]
            lines += [f"   :inherited-members: {stop_at}", ""]
    return lines


def _add_reference(app: Sphinx, page: str, source: list[str]) -> None:
    for name in _MODULES if page == "docs/api" else ():
        lines = ["", f"## `{name}`", "", "```{eval-rst}", *_directives(name), "```", ""]
        source[0] += "\n".join(lines)


def _link_pages(app: Sphinx, what: str, name: str, own: Any, opts: Any, lines: list[str]) -> None:
    """Turn a docstring's mention of a page, such as docs/input.md, into a link."""
    for at, line in enumerate(lines):
        line = re.sub(r"(?<=[ :])\*\*(\w+):", r"\\*\\*\1:", line)  # **options is not bold text
        lines[at] = re.sub(r"\bdocs/([\w-]+)\.md", r":doc:`\1`", line)


def _hide_constructor(
    app: Sphinx, what: str, name: str, own: Any, opts: Any, signature: str | None, returns: Any
) -> tuple[str, None] | None:
    is_hidden = signature and what == "class" and not name.startswith(_CONSTRUCTED)
    return ("", None) if is_hidden else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_reference)
    app.connect("autodoc-process-docstring", _link_pages)
    app.connect("autodoc-process-signature", _hide_constructor)
