import ast
from pathlib import Path

import fastrap
import fastrap.pymoo
import fastrap_kernels

STAGES = [
    *("_errors", "_sizes", "_threads", "_examples"),
    *("_files", "_problem", "_tables", "_search", "_exact", "_result", "_report"),
    *("_api", "_study", "pymoo", "_cli"),
]


def imports(source):
    for node in ast.walk(ast.parse(source.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.level, (node.module or "").split(".")[0]
        elif isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")[0]) for alias in node.names)


def test_imports_point_one_way():
    against = {
        (source.parent.name, target)
        for source in Path(fastrap.__file__).parent.glob("*/*.py")
        for level, target in imports(source)
        if level == 2 and target and STAGES.index(target) > STAGES.index(source.parent.name)
    }
    assert against == {("_result", "_report")}  # for print(result)


def test_only_the_kernels_use_numba_and_they_know_nothing_of_fastrap():
    for package, banned in ((fastrap_kernels, "fastrap"), (fastrap, "numba")):
        for source in Path(package.__file__).parent.rglob("*.py"):
            assert (0, banned) not in set(imports(source)), source


def test_the_public_names_are_the_deliberate_ones():
    for module in (fastrap, fastrap.metrics, fastrap.plots, fastrap.pymoo):
        public = {name for name in vars(module) if not name.startswith("_")}
        assert public - {"pymoo"} == set(module.__all__)
