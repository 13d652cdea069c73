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


def test_the_wide_table_is_the_long_one(tmp_path):
    results = []
    for table in blocks("docs/input.md", "csv"):
        (tmp_path / "parts.csv").write_text(table)
        problem = fastrap.load(tmp_path / "parts.csv", mission_time=100, limits={"cost": 20})
        results.append(fastrap.solve(problem).reliability)
    assert results[0] == results[1]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        titles = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else [""]
        assert anchor in [
            re.sub(r"[^\w ]", "", title).lower().replace(" ", "-") for title in titles
        ]


def test_example_files_and_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts.csv").write_text(blocks("docs/input.md", "csv")[0])
    for block in (block for page in PAGES for block in blocks(page, "toml")):
        if named := re.match(r"# (\w+\.toml)\n", block):
            Path(named[1]).write_text(block)
    script = "".join(block for page in PAGES for block in blocks(page, "sh"))
    for line in ["solve problem.toml", *re.findall(r"(?m)^fastrap (.*)", script)]:
        command, _, output = line.partition(" > ")
        done = CliRunner().invoke(app, shlex.split(command))
        assert done.exit_code == 0, (line, done.stderr)
        if output:
            Path(output).write_text(done.stdout)
