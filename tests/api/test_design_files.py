"""A design goes out as a table and comes back, and n_max is asked for only where it is needed."""

import itertools
import math

import numpy as np
import openpyxl
import pytest

import fastrap
from tests.cases import close, run

SHEET = """Subsystem,Type,Reliability,Price ($),Part no,Vendor,Count
=pump,01,0.9,"$1,200",00417,=HYPERLINK("x"),3
=pump,02,0.5,"$1,100",1E5,Acme,
valve,7,0.8,$30.50,"1,5",NA,
"""


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("aghaei", {"strategy": "mixed"}),
        ("fyffe", {"mixing": True}),
        ("ziaee", {}),
        ("data_centre", {}),
    ],
)
def test_evaluate_reads_what_solve_wrote(tmp_path, name, keys, suffix):
    problem = fastrap.load(name, **keys)
    result = fastrap.solve(problem)
    result.save(path := tmp_path / f"design.{suffix}")
    again = fastrap.evaluate(problem, path)
    assert (again.design, again.resources) == (result.design, result.resources)


def test_the_bill_of_materials_carries_the_tables_columns_and_text_stays_text(tmp_path):
    (tmp_path / "p.csv").write_text(SHEET)
    assert run(f"solve {tmp_path}/p.csv --limit cost=2500 -o {tmp_path}/bill.xlsx").exit_code == 0
    bill, summary = openpyxl.load_workbook(tmp_path / "bill.xlsx")
    assert [row[:11] for row in bill.values] == [
        (
            "subsystem",
            "type",
            "count",
            "k",
            "strategy",
            "Reliability",
            "Price ($)",
            "Part no",
            "Vendor",
            "Count",
            "cost in all",
        ),
        ("=pump", "01", 2, 1, "active", 0.9, 1200, "00417", '=HYPERLINK("x")', "3", 2400),
        ("valve", "7", 3, 1, "active", 0.8, 30.5, "1,5", "NA", None, 91.5),
    ]
    assert "f" not in {cell.data_type for row in bill for cell in row}
    assert ("Total cost", 2491.5, 2500) in list(summary.values)
    run(f"solve {tmp_path}/p.csv --limit cost=2500 -o {tmp_path}/design.csv")
    for name in ("bill.xlsx", "design.csv"):  # with no limit and no n_max
        assert "0.982080" in run(f"evaluate {tmp_path}/p.csv {tmp_path}/{name}").stdout


def test_a_front_can_be_a_workbook(tmp_path):
    (front := fastrap.front(fastrap.load("profit"))).save(tmp_path / "front.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "front.xlsx").active.values)
    assert np.array([row[:2] for row in rows[1:]]) == pytest.approx(front.values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "a table with the columns subsystem"),
        ("Title\nsubsystem,type,qty\nTotal,,9\n1,1,two", "row 4, column count: expected"),
    ],
)
def test_a_bad_table_of_a_design_is_named(tmp_path, aghaei, text, message):
    (tmp_path / "design.csv").write_text(text)
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.evaluate(aghaei, tmp_path / "design.csv")


def test_a_problem_with_no_bound_on_the_counts_can_only_be_evaluated():
    problem = fastrap.Problem([{"subsystem": "A", "type": "x", "reliability": 0.5, "cost": 1}])
    assert fastrap.evaluate(problem, [{"subsystem": "A", "units": {"x": 3}}]).reliability == 0.875
    assert fastrap.solve_limits(problem, "cost", [2])[0].reliability == 0.75
    least = problem.replace(objective="cost", min_reliability=0.8)
    for use in (
        lambda: fastrap.solve(problem),
        lambda: problem.sample(1),
        lambda: fastrap.front(least),
    ):
        with pytest.raises(fastrap.InputError, match="set the key n_max"):
            use()
    table = fastrap.solve_limits(least, "min_reliability", [0.8, 0.9999])
    assert [result.resources["cost"] for result in table] == [3, 14]


@pytest.mark.parametrize("seed", range(20))
def test_the_least_cost_needs_no_n_max(seed):
    rng, target = np.random.default_rng(seed), 1 - 1.23 * 10.0 ** -(1 + seed % 4)
    rows = [
        {"subsystem": name, "type": part, "reliability": round(rng.uniform(0.55, 0.95), 2)}
        | {"cost": int(rng.choice([1, 2, 9, 40, 5000]))}
        for name, part in itertools.product("ABC", "xy")
    ]
    structure = {"paths": [["A", "B"], ["A", "C"]]} if seed % 2 else None
    counts = np.arange(1, 50)
    a, b, c, *costs = (
        np.concatenate([own(row) for row in rows[2 * i : 2 * i + 2]]).reshape(-1, *[1] * i)
        for own in (lambda r: 1 - (1 - r["reliability"]) ** counts, lambda r: r["cost"] * counts)
        for i in range(3)
    )
    works = a * (1 - (1 - b) * (1 - c) if structure else b * c)
    result = fastrap.solve(
        fastrap.Problem(rows, objective="cost", min_reliability=target, structure=structure)
    )
    assert (result.status, result.resources["cost"]) == (
        "optimal",
        sum(costs)[works >= target].min(),
    )


def test_a_target_that_a_common_cause_rules_out_asks_for_n_max():
    part = {"subsystem": "A", "type": "x", "mtbf": 100, "common_fraction": 0.1, "cost": 1}
    problem = fastrap.Problem([part], mission_time=10, objective="cost", min_reliability=0.99)
    fails = -math.expm1(-0.09)
    assert fastrap.solve(problem).reliability == close(math.exp(-0.01) * (1 - fails**5))
    with pytest.raises(fastrap.InputError, match="min_reliability: no design with up to 64 spare"):
        fastrap.solve(problem.replace(min_reliability=0.999))
