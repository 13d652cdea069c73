import doctest
import re
from pathlib import Path

import pytest

import fastrap
import fastrap.pymoo
from tests.manual import PAGES, ROOT, blocks, pictures, run_page, text_of

pytestmark = pytest.mark.long
WITH_EXAMPLES = [page for page in PAGES if re.search("```(sh|console|pycon)\n", text_of(page))]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_a_page_runs_as_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command, stated, printed in run_page(page):
        if not doctest.OutputChecker().check_output(stated, printed, doctest.ELLIPSIS):
            assert printed == stated, f"{command}: if the change is meant, run `make examples`"
    assert [name for name in pictures(page) if not Path(name).exists()] == []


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
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        titles = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8")) if anchor else [""]
        assert anchor in [
            re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
        ]


def test_the_overview_of_the_api_has_every_public_name():
    listed = set(re.findall(r"`(?:fastrap\.)?(\w+)`", text_of("docs/api.md")))
    assert set(fastrap.__all__) - listed == set()
