import ast
import graphlib
import re
from pathlib import Path

import pytest

import fastrap
import fastrap.pymoo
import fastrap_kernels
from fastrap._solvers import SOLVERS
from fastrap._solvers.base import options_of

# Each may import only those before it. The last ones are the package's public modules.
LAYERS = [
    *(
        "_version",
        "_errors",
        "_sizes",
        "_threads",
        "_stopping",
        "_numbers",
        "_progress",
        "_examples",
        "_hooks",
    ),
    *("_io", "_models", "_formulas", "_parts", "_problem", "_tables", "_systems", "_instance"),
    *("_benchmarks", "_solvers", "_results", "_report", "_experiments", "_api", "_features"),
    *("metrics", "plots", "", "pymoo", "_cli", "__main__"),
]


def import_graph(package):
    """Map each module to those that it imports, in functions and for type checking too."""
    root = Path(package.__file__).parent
    sources = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path
        for path in root.rglob("*.py")
    }
    names = {name.removesuffix(".__init__") for name in sources}
    graph = {}
    for name, path in sources.items():
        targets = graph[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                targets |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parents = name.split(".")[: -node.level] if node.level else []
                base = ".".join([*parents, *filter(None, [node.module])])
                inner = (f"{base}.{alias.name}" for alias in node.names)
                targets |= {module if module in names else base for module in inner}
    return graph


def test_imports_point_one_way():
    def layer(module):
        return LAYERS.index([*module.split("."), ""][1])

    upward = [
        (module, target)
        for module, targets in import_graph(fastrap).items()
        for target in targets
        if target.split(".")[0] == "fastrap" and layer(target) > layer(module)
    ]
    assert upward == []


@pytest.mark.parametrize("package", [fastrap, fastrap_kernels])
def test_no_modules_import_each_other_in_a_cycle(package):
    graph = import_graph(package)
    assert set(graph) <= set(graphlib.TopologicalSorter(graph).static_order())


def test_only_the_kernels_use_numba_and_they_know_nothing_of_fastrap():
    for package, banned in ((fastrap_kernels, "fastrap"), (fastrap, "numba")):
        for module, targets in import_graph(package).items():
            assert banned not in {target.split(".")[0] for target in targets}, module


def test_the_public_names_are_the_deliberate_ones():
    for module in (fastrap, fastrap.metrics, fastrap.plots, fastrap.pymoo):
        public = {name for name in vars(module) if not name.startswith("_")}
        assert public - {"pymoo"} == set(module.__all__)


def test_only_the_solvers_name_their_options():
    """pymoo's stand-alone operators take their own rates. Tuning checks the population's size.

    A result also has its evaluations and gap, and a table the start of each subsystem's options.
    A study's configuration knows the generations that a budget stood for in format 1.
    """
    options = {name for solver in SOLVERS for name in options_of(solver)}
    named = {}
    for path in Path(fastrap.__file__).parent.rglob("*.py"):
        if "_solvers" not in path.parts and path.name not in ("_habitats.py", "_operators.py"):
            nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
            words = {getattr(node, "arg", None) for node in nodes}
            words |= {node.value for node in nodes if isinstance(node, ast.Constant)}
            named[path] = (words & options) - {"pop_size", "archive", "evaluations", "start", "gap"}
            named[path] -= {"generations"} if path.name == "configuration.py" else set()
    assert {name: found for name, found in named.items() if found} == {}


def undocumented_arguments(function):
    """List the arguments that start no entry under "Args:", as in `a: ...` or `a, b: ...`."""
    section = (ast.get_docstring(function) or "").partition("Args:")[2].partition("\n\n")[0]
    entries = re.findall(r"(?m)^    (\w+(?:, \w+)*):", section)
    described = {name for entry in entries for name in entry.split(", ")}
    return [a.arg for a in function.args.args if a.arg not in described]


def test_an_argument_that_is_only_mentioned_counts_as_undocumented():
    source = '''def f(s, rows, first, end):
        """Sum.

        Args:
            rows: (n, s) The designs.
            first, end: A range.
        """'''
    assert undocumented_arguments(ast.parse(source).body[0]) == ["s"]


def test_every_kernel_documents_each_of_its_arguments():
    kernels = [
        node
        for path in Path(fastrap_kernels.__file__).parent.rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if any(getattr(d, "id", "").endswith("kernel") for d in getattr(node, "decorator_list", ()))
    ]
    assert len(kernels) > 30
    assert {k.name: names for k in kernels if (names := undocumented_arguments(k))} == {}
