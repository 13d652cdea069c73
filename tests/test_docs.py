import doctest
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import fastrap
import fastrap.pymoo
from fastrap._cli.app import app

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


PAGES = ["README.md", *(f"docs/{page.name}" for page in sorted(ROOT.glob("docs/*.md")))]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")])
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page, page, 0
    )
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("module", [fastrap, fastrap.pymoo])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(module)
    assert (failed, attempted > 0) == (0, True)


def test_example_files_and_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts.csv").write_text(*blocks("docs/input.md", "csv"))
    Path("problem.toml").write_text(*blocks("docs/input.md", "toml"))
    script = "".join(block for page in PAGES for block in blocks(page, "sh"))
    for line in ["solve problem.toml", *re.findall(r"(?m)^fastrap (.*)", script)]:
        command, _, output = line.partition(" > ")
        done = CliRunner().invoke(app, shlex.split(command))
        assert done.exit_code == 0, (line, done.stderr)
        if output:
            Path(output).write_text(done.stdout)
