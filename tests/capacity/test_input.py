"""The columns capacity and demand, and the key demand."""

import numpy as np
import openpyxl
import pytest

import fastrap
from tests.cases import close, run

HEADER = "subsystem,type,availability,cost,capacity"
KEYS = {"n_max": 6, "objective": "cost"}


@pytest.fixture
def load(tmp_path):
    def load(*lines, **keys):
        (path := tmp_path / "parts.csv").write_text("\n".join(lines), "utf-8")
        return fastrap.load(path, **KEYS | keys)

    return load


def counts(problem):
    return [entry["units"] for entry in fastrap.solve(problem).design]


@pytest.mark.parametrize(
    ("header", "cell", "demand", "k"),
    [
        ("capacity", "0.1", 0.3, 3),
        ("capacity", "0.7", 2.1, 3),
        ("capacity", "0.1", 0.30000000000000004, 4),
        ("capacity", "1e2", "3E+2", 3),
        ("Capacity (kW)", "250", 1000, 4),
        ("Capacity (kW)", "250", "1 MW", 4),
        ("Capacity [MW]", "0.25", "1000kW", 4),
        ("capacity_kW", "250", "0.5 MW", 2),
        ("Rated capacity, kVA", "250", "1.1 MVA", 5),
        ("Rating", "250 kW", 1000, 4),
        ("capacity (kW)", "0.25 MW", "1000 kW", 4),
        ("Capacity (l/min)", "400", "1000 L/min", 3),
        ("capacity", "50%", 100, 2),
    ],
)
def test_k_is_taken_on_the_decimals_and_in_one_unit(load, header, cell, demand, k):
    lines = f'subsystem,type,availability,cost,"{header}"', f"A,x,0.9,1,{cell}"
    assert counts(load(*lines, demand=demand)) == [{"x": k}]


def test_each_subsystem_may_have_a_demand_in_its_own_unit(load):
    lines = [f"{HEADER},Peak demand,k", "power,x,0.9,1,400 kW,1 MW,", "power,y,0.9,2,1 MW,,"]
    lines += ["water,x,0.9,1,30 l/min,100 l/min,", "air,x,0.9,1,25,,", "control,x,0.9,1,,,2"]
    result = fastrap.solve(problem := load(*lines, demand=50))
    assert [entry["units"] for entry in result.design] == [{"y": 1}, {"x": 4}, {"x": 2}, {"x": 2}]
    shown = [(s.get("capacity"), s.get("demand"), s.get("unit")) for s in result.subsystems]
    assert shown == [(1, 1, "MW"), (120, 100, "l/min"), (50, 50, None), (None, None, None)]
    assert (result.demand_unit, result.installed_capacity) == ("fraction of the peak", 1)
    assert result.assumptions == [
        "These have no demand, and carry any load while they work: control."
    ]
    assert counts(fastrap.Problem(problem.parts, demand=50, **KEYS)) == counts(problem)


def test_european_numbers_and_a_workbook_with_units_in_its_formats(load, tmp_path):
    lines = "subsystem;type;availability;cost;capacity;demand", "A;x;0,9;1,5;0,25 MW;1.200 kW"
    assert counts(load(*lines)) == [{"x": 5}]
    assert counts(load(lines[0], "A;x;0,9;1,5;0,125;0,5")) == [{"x": 4}]
    book = openpyxl.Workbook()
    for row in ([*HEADER.split(","), "demand"], ["A", "x", 0.9, 1, 250, 1]):
        book.active.append(row)
    book.active["E2"].number_format, book.active["F2"].number_format = '0 "kW"', '0.0 "MW"'
    book.save(path := tmp_path / "parts.xlsx")
    assert counts(fastrap.load(path, **KEYS)) == [{"x": 4}]


def test_levels_are_sorted_merged_and_scaled(load):
    lines = HEADER, "A,x,0.9,1,40"
    forms = (
        {"levels": [100, 40], "weights": [0.25, 0.75]},
        {"levels": np.array([40, 100, 40]), "weights": ["50%", "25%", "25%"]},
        [40, 40, 100, 40],
    )
    assert len({load(*lines, demand=form)._fingerprint for form in forms}) == 1
    one = load(*lines, demand={"levels": [100], "weights": [8760]}, strategy="active")
    assert one._fingerprint == load(*lines, demand=100)._fingerprint


@pytest.mark.parametrize(
    ("n_min", "expected"), [("N+1", {"big": 2}), ("2N", {"big": 2}), (3, {"small": 3})]
)
def test_n_is_what_each_type_needs(load, n_min, expected):
    lines = HEADER, "A,big,0.9,5,100", "A,small,0.9,3,34"
    assert counts(load(*lines, demand=100, n_min=n_min)) == [expected]
    assert counts(load(*lines[::2], demand=100, n_min="N+1")) == [{"small": 4}]


def test_a_type_that_needs_too_many_parts_is_left_out(load):
    problem = load(HEADER, "A,tiny,0.9,0.01,1", "A,big,0.9,5,60", demand=100)
    result = fastrap.solve(problem)
    assert result.design[0]["units"] == {"big": 2}
    assert "left out, since they need too many parts: tiny of A." in str(result)
    assert fastrap.evaluate(problem, problem.lower).design == result.design
    assert counts(problem.replace(n_max=None, limits={"cost": 6})) == [{"tiny": 100}]


def test_without_a_demand_capacity_is_the_resource_that_it_was(load):
    """The fingerprints are those of the release before these columns had a meaning."""
    lines = HEADER.replace("availability", "reliability"), "A,x,0.9,1,40"
    with pytest.warns(fastrap.InputWarning, match="only totalled; to size the subsystems by it"):
        problem = load(*lines, min_reliability=0.99)
    result = fastrap.solve(problem)
    assert (result.resources, result.assumptions) == ({"cost": 2, "capacity": 80}, None)
    assert (problem._fingerprint, "demand_levels" in result.to_dict()) == (
        "7e30f79909e02eb76bb94d64529200e1",
        False,
    )
    with pytest.warns(fastrap.InputWarning, match="column capacity: not part of the model"):
        limited = load(f"{lines[0]},demand", f"{lines[1]},70", limits={"demand": 140})
    assert fastrap.solve(limited).resources == {"cost": 1, "capacity": 40, "demand": 70}
    assert limited._fingerprint == "9c89515c005ec5abe625624414af590d"


def test_a_formula_may_read_the_capacity(load):
    keys = {"resources": {"installed": "capacity * n"}, "objective": "installed"}
    problem = load(HEADER, "A,x,0.9,1,40", "A,y,0.9,1,55", demand=100, **keys)
    assert fastrap.solve(problem).resources["installed"] == 110


def test_a_key_that_the_column_overrules_is_pointed_out(load):
    with pytest.warns(fastrap.InputWarning, match="demand: has no effect, since the column"):
        assert counts(load(f"{HEADER},demand", "A,x,0.9,1,40,80", demand=200)) == [{"x": 2}]


def test_fitted_parts_and_spares_must_each_meet_the_demand(load):
    lines = [f"{HEADER},role", "A,x,0.9,1,100,fitted", "A,y,0.8,1,120,spare"]
    problem = load(*lines, demand=100)
    assert counts(problem) == [{"x": 1}]
    assert fastrap.solve(problem.replace(min_availability=0.95)).availability == close(0.98)
    with pytest.raises(
        fastrap.InputError, match=r"row 2, column capacity: a fitted part or a spare"
    ):
        load(*lines, demand=110)


ROW = "A,x,0.9,1,40"


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        ([f"{HEADER},k", f"{ROW},2"], {"demand": 80}, "row 2, column k: .* both a k and a demand"),
        ([f"{HEADER},k,demand", f"{ROW},1,80"], {}, "row 2, column k: .* both a k and a demand"),
        ([HEADER[:-9], ROW[:-3]], {"demand": 80}, "demand: needs a column capacity"),
        ([HEADER[:-1], ROW], {"demand": 80}, "is 'capacit' meant as one"),
        ([HEADER, ROW], {"demand": 80, "limits": {"capacity": 99}}, "which is a resource here"),
        ([HEADER, ROW, "A,y,0.9,1,"], {"demand": 80}, "row 3, column capacity: expected the part"),
        ([HEADER, "A,x,0.9,1,0"], {"demand": 80}, "row 2, column capacity: .* above 0"),
        ([HEADER, ROW, "A,y,0.9,1,big"], {"demand": 80}, "row 3, column capacity: .* got 'big'"),
        ([HEADER, f"{ROW} kW"], {"demand": "80 kVA"}, "row 2, .* in kW, but the demand is in kVA"),
        ([HEADER, f"{ROW} kW", "A,y,0.9,1,1 MW"], {"demand": 80}, "row 3, .* demand has no unit"),
        ([f"{HEADER},demand", f"{ROW},80", "A,y,0.9,1,5,70"], {}, "row 3, .* has one demand"),
        ([f"{HEADER},demand", f"{ROW},80", "B,y,0.9,1,5,"], {}, "row 3, column demand: expected"),
        ([f"{HEADER},demand", f"{ROW},80", "B,y,0.9,1,,5"], {}, "row 3, column capacity: expected"),
        ([HEADER, ROW], {"demand": 300}, "would need 8 parts for a demand of 300, .* n_max = 6"),
        ([HEADER, ROW], {"demand": 1e90, "n_max": None}, "would need over 1,000 parts"),
        ([HEADER, ROW], {"demand": 160, "n_min": "2N"}, "would need 8 parts for its n_min"),
        ([HEADER, ROW], {"demand": 0}, "demand: expected a finite number above 0"),
        ([HEADER, ROW], {"demand": True}, "demand: expected a finite number above 0"),
        ([HEADER, ROW], {"demand": []}, "demand.levels: expected a list"),
        ([HEADER, ROW], {"demand": [80, -1]}, "demand.levels, entry 2: expected a finite number"),
        ([HEADER, ROW], {"demand": ["1 kW", 2]}, "entry 2: expected it in kW"),
        ([HEADER, ROW], {"demand": range(1, 300)}, "299 different levels"),
        ([HEADER, ROW], {"demand": {"level": [1]}}, "demand.level: unknown key; .*'levels'"),
        ([HEADER, ROW], {"demand": {"levels": [1], "n_max": 3}}, r"belongs above \[demand\]"),
        ([HEADER, ROW], {"demand": {"levels": [1, 2], "weights": [1]}}, "weights: expected 2"),
        ([HEADER, ROW], {"demand": {"levels": [1, 0], "weights": [0, 1]}}, "a weight above 0"),
    ],
)
def test_errors_name_their_place(load, lines, keys, message):
    with pytest.raises(fastrap.InputError, match=message):
        load(*lines, **keys)


def test_a_design_must_have_enough_parts(load):
    problem = load(HEADER, ROW, "A,y,0.9,1,70", demand=100, mixing=True)
    for own, units, message in (
        (problem, {"x": 2}, "a capacity of 80 is below the demand of 100"),
        (problem.replace(demand=[100, 50]), {"x": 1}, "below the lowest level of demand of 50"),
    ):
        with pytest.raises(fastrap.InputError, match=f"key units: .*{message}"):
            fastrap.evaluate(own, [{"subsystem": "A", "units": units}])


@pytest.mark.parametrize("units", [{"x": 2, "y": 1}, {"x": 3}, {"y": 2}])
@pytest.mark.parametrize("demand", [100, [100, 50]])
def test_a_design_that_breaks_n_min_is_scored_as_infeasible(load, units, demand):
    problem = load(HEADER, ROW, "A,y,0.9,1,70", demand=demand, mixing=len(units) > 1)
    design = [{"subsystem": "A", "units": units}]
    free, ruled = (fastrap.evaluate(own, design) for own in (problem, problem.replace(n_min="N+1")))
    assert (ruled.status, ruled.reliability) == ("infeasible", free.reliability)
    assert f"A has {sum(units.values())} (n_min {sum(units.values()) + 1})" in ruled.message


def test_too_many_mixes_are_refused_at_once(load):
    lines = [f"A,{size},0.9,{size},{size}" for size in range(20, 40)]
    with pytest.raises(fastrap.InputError, match="too many mixes of sizes to list; lower n_max"):
        fastrap.solve(load(HEADER, *lines, demand=100, mixing=True, n_max=30))


def test_the_flag_takes_one_amount_or_levels_with_weights():
    assert "Demand        80\n" in run("check capacity_4 --demand 80").stdout
    assert "expected NAME=VALUE" in run("solve capacity_4 --demand 80 --demand 40").stderr
