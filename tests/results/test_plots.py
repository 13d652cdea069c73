import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle

import fastrap
from fastrap import plots
from tests import twins
from tests.cases import close

PAIR = [{"subsystem": "A", "type": "x", "failure_rate": 0.001, "cost": 1}]
STANDBY = [{"subsystem": "A", "units": {"x": 2}, "strategy": "standby"}]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def lines(ax):
    ax.figure.draw_without_rendering()
    return {line.get_label(): np.array(line.get_data(), float) for line in ax.lines}


def pair(**keys):
    return fastrap.Problem(PAIR, mission_time=100, n_max=2, strategy="choose", **keys)


@pytest.mark.parametrize("model", ["bound", "continuous", "per_demand"])
def test_reliability_over_time_matches_the_reference_implementation(ax, model):
    assert plots.over_time(pair(switch=0.9, switch_model=model), STANDBY, ax, until=3000) is ax
    times, drawn = lines(ax)["reliability"]
    switch = [0.9 if model == "per_demand" else 0.9 ** (t / 100) for t in times]
    expected = [
        twins.subsystem(t / 1000, 1, 1, 2, "standby", s, model)
        for t, s in zip(times, switch, strict=True)
    ]
    assert (times[-1], drawn) == (3000, pytest.approx(expected, rel=1e-9))


@pytest.mark.parametrize("name", ["aghaei", "erlang", "repairable"])
def test_a_curve_passes_through_the_result(ax, name):
    problem = fastrap.load(name)
    result = fastrap.solve(problem)
    times, drawn = lines(plots.over_time(problem, result, ax))[problem.objective]
    assert drawn[times == 100] == close(getattr(result, problem.objective))


def test_the_curve_of_a_tree_with_mixing_matches_its_formula(ax):
    parts = [
        {"subsystem": name, "type": part, "failure_rate": rate, "role": role}
        for name, part, rate, role in [
            ("A", "x", 1, None),
            ("A", "y", 2, None),
            ("B", "x", 3, "fitted"),
            ("all", "s", 4, "spare"),
        ]
    ]
    tree = {"blocks": {"all": {"series": ["A", "B"]}}}
    problem = fastrap.Problem(parts, mission_time=1, n_max=2, mixing=True, structure=tree)
    design = [
        {"subsystem": "A", "units": {"x": 1, "y": 1}},
        {"subsystem": "all", "units": {"s": 1}},
    ]
    t, drawn = lines(plots.over_time(problem, design, ax))["reliability"]
    inner = (1 - np.expm1(-t) * np.expm1(-2 * t)) * np.exp(-3 * t)
    assert drawn == pytest.approx(1 + (1 - inner) * np.expm1(-4 * t))


def test_the_crossover_is_where_active_and_standby_are_equally_reliable(ax):
    """R is e^-x (2 - e^-x) for active redundancy, and e^-x (1 + rho x) for standby."""
    drawn = lines(plots.strategies(pair(switch=0.9, switch_model="per_demand"), STANDBY, ax))
    (x,) = (line[0, 0] / 1000 for label, line in drawn.items() if label.startswith("crossover"))
    assert (1 - math.exp(-x), x > 0.1) == (pytest.approx(0.9 * x, rel=1e-9), True)
    times, active = drawn["active"]
    assert active == pytest.approx(1 - np.expm1(-times / 1000) ** 2)


def test_a_perfect_switch_has_no_crossover(ax):
    assert set(lines(plots.strategies(pair(), STANDBY, ax))) == {
        "active",
        "standby",
        "mission time",
    }


@pytest.mark.parametrize(
    ("name", "method", "keys"),
    [
        ("aghaei", "ga", {}),
        ("aghaei", "ga", {"objective": "cost", "min_reliability": 0.3}),
        ("repairable", "bbo", {}),
        ("ziaee", "ga", {}),
        ("ziaee", "ga", {"objective": "life_cost"}),
        ("ziaee", "bbo", {"objective": "reliability"}),
        ("profit", "ga", {"objective": "profit"}),
    ],
)
@pytest.mark.parametrize("preset", ["default", "published"])
def test_convergence_ends_at_the_result(ax, name, method, keys, preset):
    result = fastrap.solve(fastrap.load(name, **keys), method, seed=1, preset=preset)
    evaluations, best = np.array(result.history).T
    assert best[-1] == pytest.approx(result.to_dict()[result.objective], rel=1e-7)
    assert (np.diff(evaluations) > 0).all()
    assert (np.diff(best) * (-1 if "cost" in result.objective else 1) >= 0).all()
    drawn = lines(plots.convergence(result, ax))
    assert drawn["best so far"][0, -1] == result.evaluations
    assert drawn["bound: no design is better"][1, 0] == result.bound


def test_a_long_history_is_thinned():
    rng = np.random.default_rng(1)
    parts = [
        {"subsystem": s, "type": t, "reliability": rng.uniform(0.8, 0.99)}
        for s in range(200)
        for t in range(4)
    ]
    options = {"preset": "published", "pop_size": 50, "generations": 2000, "seed": 1}
    result = fastrap.solve(fastrap.Problem(parts, n_max=6), "ga", **options)
    assert 64 < len(result.history) <= 128
    assert (result.history[0][0], result.history[-1][1]) == (50, close(result.reliability))


def test_a_diagram_has_a_box_for_each_part(aghaei, ax):
    result = fastrap.solve(aghaei)
    boxes = [p for p in plots.diagram(aghaei, result, ax).patches if isinstance(p, Rectangle)]
    counts = [
        (sum(e["units"].values()), e["strategy"], s["k"])
        for e, s in zip(result.design, result.subsystems, strict=True)
    ]
    assert len(boxes) == sum(n for n, _, _ in counts)
    waiting = sum(n - k for n, strategy, k in counts if strategy == "standby")
    assert sum(box.get_linestyle() == "--" for box in boxes) == waiting


@pytest.mark.parametrize(
    "structure",
    [
        None,
        {"blocks": {"all": {"parallel": ["$\\bad{$", "B"]}}},
        {"paths": [["$\\bad{$"], ["B"]]},
        {"edges": [["source", "$\\bad{$"], ["$\\bad{$", "B"], ["B", "$\\bad{$"], ["B", "sink"]]},
    ],
)
def test_names_are_drawn_literally_in_every_structure(ax, structure):
    parts = [PAIR[0] | {"subsystem": name} for name in ("$\\bad{$", "B")]
    problem = fastrap.Problem(parts, mission_time=100, n_max=2, structure=structure)
    result = fastrap.solve(problem)
    lines(plots.diagram(problem, result, ax))
    assert {"$\\bad{$", "B"} <= {p.get_label() for p in ax.patches if isinstance(p, PathPatch)}
    lines(plots.strategies(problem, result, Figure().add_subplot(), subsystem="$\\bad{$"))


def test_a_plot_that_cannot_be_drawn_is_refused_with_the_reason(aghaei, ax):
    fyffe, result = fastrap.load("fyffe"), fastrap.solve(aghaei)
    long = fastrap.Problem([PAIR[0] | {"subsystem": s} for s in range(61)], mission_time=1, n_max=1)
    for draw, message in [
        (lambda: plots.over_time(fyffe, fastrap.solve(fyffe), ax), "needs lifetimes"),
        (lambda: plots.strategies(aghaei, result, ax, subsystem=3), "'3' has no spare parts"),
        (lambda: plots.strategies(aghaei, result, ax, subsystem="x"), "unknown name 'x'"),
        (lambda: plots.convergence(result, ax), "has no history"),
        (lambda: plots.diagram(long, fastrap.solve(long), ax), "61 blocks"),
    ]:
        with pytest.raises(fastrap.InputError, match=message):
            draw()
