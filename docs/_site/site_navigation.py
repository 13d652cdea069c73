"""Makes the site's navigation from the README's table of pages, so that the pages stay plain."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

_ROW = re.compile(r"(?m)^\| *([^|]*?) *\| *\[[^]]+\]\((docs/[\w-]+)\.md\) *\|")


def _groups(readme: str, pages: set[str]) -> dict[str, list[str]]:
    """Group the pages as the table does. A page that it does not list goes under More."""
    groups: dict[str, list[str]] = {}
    caption = ""
    for cell, page in _ROW.findall(readme):
        caption = cell.strip("*") or caption
        groups.setdefault(caption, []).append(page)
    others = sorted(pages.difference(*groups.values()))
    groups["More"] = [page for page in others if page.startswith("docs/")]
    groups["Notebooks"] = [page for page in others if page.startswith("notebooks/")]
    return {caption: own for caption, own in groups.items() if own}


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        for caption, pages in _groups(source[0], app.env.found_docs).items():
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _add_index)
