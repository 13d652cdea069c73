"""Describes the public surface and some seeded results, to compare them with a release's.

`python -m tests.released NAME` writes the description of the present code to
tests/data/released/NAME.json, where NAME is surface, fingerprints or results.
"""

import csv
import dataclasses
import hashlib
import inspect
import json
import sys
from functools import partial

import typer
from pymoo.optimize import minimize

import fastrap
import fastrap.pymoo
from fastrap._cli.app import app
from fastrap._examples import EXAMPLES, example_path
from tests.cases import DATA, profit_case, small_case

RELEASED = DATA / "released"


def parameters(function):
    """Map each parameter to its kind, its position if it has one, and its default."""
    described = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_keyword = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            described[parameter.kind.name] = "any"
        elif not parameter.name.startswith("_"):
            described[parameter.name] = f"{'keyword' if is_keyword else position}: {default}"
    return described


def members(cls):
    """Map each public attribute that fastrap gives a class to its parameters."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("fastrap")]
    names = {name for base in ours for name in vars(base)}
    names |= {f.name for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    special = {"__init__", "__len__", "__getitem__", "__iter__", "_repr_html_"}
    found = {
        name: getattr(cls, name, None)
        for name in sorted(names)
        if name[0] != "_" or name in special
    }
    return {name: parameters(m) if inspect.isfunction(m) else {} for name, m in found.items()}


def surface():
    """Map every public name, class member and command to its parameters or flags."""
    described = {}
    for module in (fastrap, fastrap.metrics, fastrap.plots, fastrap.pymoo):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            described[path] = parameters(value) if inspect.isfunction(value) else {}
            if inspect.isclass(value):
                described |= {f"{path}.{n}": own for n, own in members(value).items()}
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        described[f"command {name}".strip()] = {
            flag: "switch" if getattr(p, "is_flag", False) else "many" if p.multiple else "one"
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        }
    return described


def _generated(case, **more):
    return fastrap.Problem(case[0], **case[1] | more)


def _altered(example, cells=None, subsystems=14, **keys):
    """Load an example's first subsystems, adding the same cells to every row."""
    with example_path(example).with_suffix(".csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if int(row["subsystem"]) <= subsystems]
    return fastrap.load(example, parts=[row | (cells or {}) for row in rows], **keys)


TREE = {
    "system": {"series": ["1", "2", "either"]},
    "either": {"parallel": ["left", "right"]},
    "left": {"series": ["3", "4", "5"]},
    "right": {"series": ["6", "7"]},
}
BRIDGE = [["1", "2"], ["3", "4"], ["1", "5", "4"], ["3", "5", "2"]]
SMALL = {"n_max": 4, "limits": {"cost": 35, "weight": 70}}
PROBLEMS = {name: partial(fastrap.load, name) for name in EXAMPLES} | {
    "least cost": partial(fastrap.load, "aghaei", objective="cost", min_reliability=0.4),
    "implied counts": partial(fastrap.load, "fyffe", n_max=None),
    "mixing": partial(fastrap.load, "fyffe", mixing=True),
    "mixed strategy": partial(fastrap.load, "aghaei", strategy="mixed", switch_model="continuous"),
    "warm standby": partial(_altered, "aghaei", {"standby_rate": 1e-5}),
    "weibull": partial(
        _altered, "aghaei", {"failure_rate": None, "weibull_shape": 1.5, "weibull_scale": 300}
    ),
    "mean availability": partial(fastrap.load, "repairable", availability="mean"),
    "steady availability": partial(fastrap.load, "repairable", availability="steady"),
    "profit alone": lambda: _generated(profit_case(3, 6), objective="profit"),
    "small": lambda: _generated(small_case(5)),
    "infeasible": lambda: _generated(small_case(11)),
    "tree": partial(_altered, "aghaei", subsystems=7, structure={"blocks": TREE}, **SMALL),
    "network": partial(_altered, "fyffe", subsystems=5, structure={"paths": BRIDGE}, **SMALL),
    "one demand": partial(fastrap.load, "capacity_4", demand=100),
    "mixed sizes": partial(fastrap.load, "capacity_4", mixing=True, n_max=5),
    "chosen on standby": partial(fastrap.load, "rrap_series", strategy="choose", switch=0.99),
    "generated": partial(fastrap.generate, 6, seed=3),
}
# These differ from another example only in their numbers, so only their fingerprints are recorded.
ALIKE = ("capacity_5", "rrap_large20", "rrap_overspeed", "rrap_series_parallel")
SHORT = {"seed": 7, "pop_size": 20, "generations": 10}
SOLVES = {method: {"method": method} for method in ("auto", "exact", "milp")} | {
    f"{method} {preset}": {"method": method, "preset": preset, **SHORT}
    for method in ("ga", "bbo")
    for preset in ("default", "published")
}
FRONTS = {
    f"nsga2 {preset}": {"preset": preset, **SHORT}
    for preset in ("default", "published", "seeded", "memetic")
}


def fingerprints():
    return {name: make()._fingerprint for name, make in PROBLEMS.items()}


def _digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]


def _line(run):
    """Summarise a run in a line. The value has ten digits, since its last bits vary by machine."""
    try:
        answer = run()
    except fastrap.InputError:
        return "refused"
    if isinstance(answer, fastrap.Front):
        value, designs = answer.values.sum(), answer.chromosomes.tolist()
    else:
        value, designs = answer._value(answer.objective) or 0, answer.design
    effort = f"{answer.evaluations} evaluations, {answer.probes} probes"
    return f"{answer.status} by {answer.method}: {value:.10g}, {effort}, {_digest(designs)}"


def results_of(name):
    """Run every method and preset on one problem."""
    problem = PROBLEMS[name]()
    runs = {label: partial(fastrap.solve, problem, **own) for label, own in SOLVES.items()}
    runs |= {label: partial(fastrap.front, problem, **own) for label, own in FRONTS.items()}
    runs["exact front"] = partial(fastrap.front, problem, "exact")
    lines = {label: _line(run) for label, run in runs.items()}
    lines["sample"] = _digest(problem.sample(20, seed=7).tolist())
    wrapper, several = fastrap.pymoo.RedundancyProblem(problem), problem.objectives[1:]
    for algorithm in ["NSGA2"] if several else ["GA", "BBO"]:
        found = minimize(wrapper, getattr(fastrap.pymoo, algorithm)(20), ("n_gen", 5), seed=7)
        lines[f"pymoo {algorithm}"] = _digest(found.pop.get("X").tolist())
    return lines


def results():
    return {name: results_of(name) for name in PROBLEMS if name not in ALIKE}


if __name__ == "__main__":
    describe = {own.__name__: own for own in (surface, fingerprints, results)}[sys.argv[1]]
    (RELEASED / f"{sys.argv[1]}.json").write_text(json.dumps(describe(), indent=1) + "\n")
