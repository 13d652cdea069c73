"""Runs the manual's examples. `make examples` rewrites their printed answers and pictures.

A page runs from top to bottom, in a folder of its own:

- A block is saved as a file if the line before it ends with the file's name in backticks and a
  colon, or if it is TOML whose first line is a comment with that name.
- In an ``sh`` block, each line that starts with ``fastrap`` must succeed.
- A ``console`` block has commands after ``$``, each followed by what it prints. Three dots stand
  for any text, and an answer that has them is never rewritten.
- A ``pycon`` block is a doctest.

A picture in docs/images is the file of that name which the page's commands write.
"""

import contextlib
import doctest
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from typer.testing import CliRunner

from fastrap._cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *(f"docs/{page.name}" for page in sorted(ROOT.glob("docs/*.md")))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
_BLOCK = re.compile(r"(?:`([\w-]+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page: str) -> str:
    return (ROOT / page).read_text("utf-8")


def blocks(page: str, language: str) -> list[str]:
    return [body for _, kind, body in _BLOCK.findall(text_of(page)) if kind == language]


def pictures(page: str) -> list[str]:
    return re.findall(r"!\[[^]]*\]\((?:docs/)?images/([^)]+)\)", text_of(page))


def _printed_by(line: str) -> str:
    command, _, target = line.removeprefix("fastrap ").partition(" > ")
    done = CliRunner().invoke(app, shlex.split(command, comments=True))
    assert done.exit_code == 0, (line, done.stderr)
    if target:
        Path(target).write_text(done.stdout, "utf-8")
    return done.stdout


def run_page(page: str) -> Iterator[tuple[str, str, str]]:
    """Run a page in the current folder. Yield each command, its stated answer and its real one."""
    Path("parts.csv").write_text(blocks("docs/input.md", "csv")[0], "utf-8")
    names: dict[str, object] = {}
    for name, language, body in _BLOCK.findall(text_of(page)):
        comment = re.match(r"# ([\w-]+\.toml)\n", body) if language == "toml" else None
        if file := comment[1] if comment else name:
            Path(file).write_text(body, "utf-8")
        elif language == "sh":
            for line in re.findall(r"(?m)^fastrap .*", body):
                _printed_by(line)
        elif language == "console":
            for line, stated in re.findall(r"(?ms)^\$ ([^\n]*)\n(.*?)(?=^\$ |\Z)", body):
                yield line, stated, _printed_by(line)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(body, names, page, page, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            failed, attempted = runner.run(examples, clear_globs=False)
            assert (failed, attempted > 0) == (0, True), page
            names = examples.globs


def executed(path: Path) -> nbformat.NotebookNode:
    """Run a notebook in its folder, and return it with its new outputs."""
    notebook = nbformat.read(path, 4)
    resources = {"metadata": {"path": path.parent}}
    client = NotebookClient(notebook, timeout=300, resources=resources, record_timing=False)
    return client.execute()


def rewrite(page: str) -> None:
    text = text_of(page)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for line, stated, printed in run_page(page):
            if "..." not in stated:
                text = text.replace(f"$ {line}\n{stated}", f"$ {line}\n{printed}", 1)
        for name in pictures(page):
            shutil.copy(name, ROOT / "docs/images" / name)
    (ROOT / page).write_text(text, "utf-8")


if __name__ == "__main__":
    for file in sys.argv[1:] or PAGES:
        if file.endswith(".ipynb"):
            nbformat.write(executed(ROOT / file), ROOT / file)
        else:
            rewrite(file)
