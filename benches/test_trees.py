"""Maximising the net value of generated trees. Each solver has its own process and 60 s."""

import pytest

import fastrap

from .generated import tree_case
from .processes import run_in_subprocess

TIME_LIMIT = 60


def with_fastrap(rows, keys):
    result = fastrap.solve(fastrap.Problem(rows, **keys), time_limit=TIME_LIMIT)
    return result.design, result.status, result.bound


def with_scip(rows, keys):
    from .minlp import solve_with_scip

    return solve_with_scip(rows, keys, TIME_LIMIT)


@pytest.mark.parametrize(("blocks", "real"), [(100, False), (100, True), (1000, True)])
def test_net_value(record, remark, blocks, real):
    pytest.importorskip("pyscipopt")
    case = tree_case(blocks, 2000, real)
    problem, values, bounds = fastrap.Problem(case[0], **case[1]), [], []
    size, kind = len(problem._spec.structure.blocks), "real" if real else "whole"
    group = f"tree of {size:,} blocks, {kind} resources"
    with_fastrap(*case)  # a small tree may not need every kernel, so this fills the cache
    for name, solver in (("fastrap", with_fastrap), ("SCIP", with_scip)):
        (design, status, bound), seconds, before, peak = run_in_subprocess(
            solver, case, tree_case(15, 1, real)
        )
        scored = design and fastrap.evaluate(problem, design)
        assert not design or scored.status == "feasible"
        record(group, name, seconds)
        value = scored.net_value if design else -float("inf")
        memory = f"{before:.0f} to {peak:.0f} MB"
        remark(group, f"{name}: {status}, {value:,.1f} under a bound of {bound:,.1f}; {memory}")
        values.append(value)
        bounds.append(bound)
    assert max(values) <= min(bounds) * (1 + 1e-6)
