import json
import math
import random
from fractions import Fraction

import pytest

import fastrap
from tests.cases import close, run

ROW = {"subsystem": "A", "type": "x", "k": 1, "failure_rate": 0.002, "price": 0.1}


def problem_with(formula, row=ROW, **keys):
    resources = {"cost": formula, "all": "price"}
    return fastrap.Problem([row], resources=resources, **{"mission_time": 100, "n_max": 5} | keys)


def costs(formula, **keys):
    problem = problem_with(formula, **keys)
    return problem.evaluate_population([[[n], [0], [0]] for n in range(1, 6)]).resources["cost"]


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("2 + 3 * n ** 2 / 4 - -1", lambda n: 3 + 0.75 * n * n),
        ("n + exp(n / 4)", lambda n: n + math.exp(n / 4)),
        ("1e-5 * (-T / log(r)) ** 1.5 * n", lambda n: 1e-5 * 500**1.5 * n),
        ("sqrt(n) + min(n, 3, 2 * k) + max(n, 2)", lambda n: n**0.5 + min(n, 2) + max(n, 2)),
        ("floor(n * price / 0.1) + ceil(n / 3 * 3)", lambda n: 2 * n),
        ("floor(log(10 ** n) / log(10))", lambda n: n),
        ("9 + (1 - n) // 2 + (1 - n) % 3", lambda n: 9 + (1 - n) // 2 + (1 - n) % 3),
        ("1 + (n * price == 0.3) + 2 * (1 < n <= 3)", lambda n: 1 + (n == 3) + 2 * (1 < n <= 3)),
        ("7 if not n > 1 or n > 3 and n != 5 else 1", lambda n: 7 if n in (1, 4) else 1),
        ("(n - 1 or 8) + 0 ** 0", lambda n: (n - 1 or 8) + 1),
        ("1 / (n - 1) if n > 1 else 2", lambda n: 1 / (n - 1) if n > 1 else 2),
        ("  failure_rate * n  # a comment\n + PRICE", lambda n: 0.002 * n + 0.1),
    ],
)
def test_a_formula_means_what_it_does_in_mathematics(formula, function):
    assert costs(formula).tolist() == [close(function(n), 1e-13) for n in range(1, 6)]


def test_a_column_may_be_named_as_its_header_is():
    row = {"subsystem": "A", "type": "x", "lambda": 0.002, "Price ($)": 2, "Unit mass": 3}
    assert costs("lambda * T + price * unit_mass", row=row)[0] == 6.2


@pytest.mark.parametrize("formula", ["price * n", lambda option: option.part["price"] * option.n])
def test_limits_stay_exact(formula):
    for method in ("exact", "milp", "ga"):
        result = fastrap.solve(problem_with(formula, limits={"cost": 0.3}), method)
        assert (result.resources["cost"], result.design[0]["units"]) == (0.3, {"x": 3})
    assert (
        fastrap.solve(problem_with(formula, limits={"cost": 0.29999999})).resources["cost"] == 0.2
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("prize * n", "unknown name 'prize'; did you mean 'price'"),
        ("1 if n else typo", "unknown name 'typo'"),
        ("n.real", "n.real is not allowed"),
        ("__import__('os')", "unknown function '__import__'"),
        ("().__class__", "is not allowed"),
        ("[n][0]", "is not allowed"),
        ("'a' * n", "is not allowed"),
        ("(x := 1)", "is not allowed"),
        ("max(*n, key=n)", "is not allowed"),
        ("n << 9", "is not allowed"),
        ("n in n", "is not allowed"),
        ("1j", "is not allowed"),
        ("lambda: 1", "cannot be read"),
        ("n +", "cannot be read"),
        ("n\0", "cannot be read"),
        ("", "is empty"),
        ("n ^ 2", r"write \*\* for a power"),
        ("log(n, 2)", "log takes one value"),
        ("max(n)", "max takes two or more"),
        ("1e999", "overflows"),
        ("(" * 900 + "n" + ")" * 900, "cannot be read"),
        ("-" * 1500 + "n", "inside one another|cannot be read"),
        ("n+" * 9000 + "n", "characters, where the most is"),
        ("9 ** 9 ** 9 ** 9", "type 'x', count 1: the value overflows"),
        ("exp(300 * n) * 0", "count 3: the value overflows"),
        ("1e60 ** n", "count 2: expected a number from 0 to 1e[+]100, got 1e[+]120"),
        ("3 - n", "count 4: expected a number from 0 .* got -1"),
        ("1 / (n - 2) ** 2", "count 2: the value is undefined"),
        ("exp(log(n - 1))", "count 1: the value is undefined"),
        ("1 / (n - 1) ** -1", "count 1: the value is undefined"),
        ("sqrt(2 - n)", "count 3: the value is undefined"),
        ("(2 - n) ** 0.5", "count 3: the value is undefined"),
        ("type * n", "count 1: expected a number in the column type, got 'x'"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_bad_formula_is_named(formula, message):
    with pytest.raises(fastrap.InputError, match=f"^resources.cost, formula .*({message})"):
        problem_with(formula)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"resources": {"cost": lambda o: math.nan}}, "resources.cost, subsystem 'A', .* got nan"),
        ({"resources": {"cost": lambda o: "1"}}, "count 1: expected a number .* got '1'"),
        ({"resources": {"cost": 130}}, r"a limit belongs under \[limits\]"),
        ({"resources": {"Cost": "n", "cost": "n"}}, "given twice"),
        ({"resources": {"reliability": "n"}}, "reliability describes the model"),
        ({"resources": "n"}, "expected a table"),
        (
            {"resources": {"cost": "T"}, "mission_time": None, "model": lambda o: 1},
            "T needs the key",
        ),
    ],
)
def test_a_bad_key_is_named(keys, message):
    with pytest.raises(fastrap.InputError, match=message):
        problem_with("n").replace(**keys)


@pytest.mark.parametrize(
    ("formula", "n_max"),
    [
        ("2 + n", 8),
        ("n * (0.5 if n >= 12 else 1)", 20),
        ("1 if n == 40 else n", 40),
        ("exp(n / 2)", 4),
        ("n * (n - 1)", 3),
        ("3 * ceil(n / 4)", 12),
        ("floor(n * price)", 109),
        ("floor(floor(n / 3) / 3)", 98),
        ("n % 4 + 3 * (n // 4)", 15),
        ("n % 3", None),
        ("100 / n", None),
        ("n if n < 5000 else 0", None),
        ("n * (1 - n / 1e6)", None),
        (lambda option: option.n, None),
    ],
)
def test_n_max_is_derived_only_where_no_higher_count_can_fit(formula, n_max):
    if n_max is None:
        with pytest.raises(fastrap.InputError, match=r"need not grow with n.* set the key n_max"):
            problem_with(formula, n_max=None, limits={"cost": 10})
        assert problem_with(formula, n_max=None, limits={"cost": 10, "price": 0.7}).upper[0] == 7
    else:
        problem = problem_with(formula, n_max=None, limits={"cost": 10})
        assert problem.upper[0] == n_max
        above = [{"subsystem": "A", "units": {"x": max(n_max + 1, 41)}}]
        assert fastrap.evaluate(problem, above).status == "infeasible"


def random_formula(rng, depth):
    """Return a formula that Python can compute exactly, once n and F are fractions."""
    if not depth or rng.random() < 0.15:
        return rng.choice(["n", "n", f"F({rng.randint(0, 9)})"])
    shape = rng.choice(
        [
            *("({} + {})", "({} + {})", "({} * {})", "({} - {})", "({} / {})", "({} // {})"),
            *("({} % {})", "{} ** 2", "(-{})", "max({}, {})", "min({}, {})", "floor({} / 3)"),
            *("ceil({} / 3)", "({} or {})", "({} and {})", "(not {})", "({} if {} > {} else {})"),
            *("({} == {})", "({} != {})", "({} <= {} < {})"),
        ]
    )
    return "F(" + shape.format(*(random_formula(rng, depth - 1) for _ in range(4))) + ")"


@pytest.mark.long
def test_random_formulas_agree_with_python_and_no_count_above_a_derived_n_max_fits():
    rng, derived = random.Random(1), 0
    for _ in range(1500):
        source = f"max({random_formula(rng, 3)}, 0)"
        names, code = (
            {"F": Fraction, "floor": math.floor, "ceil": math.ceil},
            compile(source, "", "eval"),
        )
        try:
            exact = [eval(code, names | {"n": Fraction(n)}) for n in range(1, 90)]
        except ZeroDivisionError:
            continue
        text = source.replace("F(", "(")
        assert costs(text).tolist() == [close(value, 1e-14) for value in exact[:5]], text
        try:
            n_max = problem_with(text, n_max=None, limits={"cost": 7}).upper[0, 0]
        except fastrap.InputError:
            continue
        derived += 1
        assert all(value > 7 for value in exact[n_max:]), text
    assert derived > 200


def test_formulas_come_from_files_and_flags_and_merge(tmp_path):
    (tmp_path / "p.csv").write_text("subsystem,type,reliability,fixed,price\nA,x,0.9,2,1\n")
    text = 'parts = "p.csv"\nn_max = 9\n[resources]\ncost = "fixed + price * n"\n'
    (tmp_path / "p.toml").write_text(text + "[limits]\ncost = 5\n")
    done = run(f"solve {tmp_path}/p.toml --json --resource", "space=2 if n >= 3 else 1")
    assert json.loads(done.stdout)["resources"] == {"cost": 5, "space": 2}
    assert "expected NAME=VALUE" in run(f"solve {tmp_path}/p.toml --resource", "n >= 3").stderr
    with pytest.warns(fastrap.InputWarning, match="column fixed"):
        plain = fastrap.load(tmp_path / "p.toml", resources={"cost": None})
    assert fastrap.solve(plain).design[0]["units"] == {"x": 5}
    (tmp_path / "p.toml").write_text(text + 'strategy = "standby"\n')
    with pytest.raises(fastrap.InputError, match=r"resources.strategy: .* above \[resources\]"):
        fastrap.load(tmp_path / "p.toml")


def test_a_formula_may_read_the_column_that_it_replaces_and_else_warns():
    assert costs("1 + cost * n", row=ROW | {"cost": 2}).tolist() == [3, 5, 7, 9, 11]
    with pytest.warns(fastrap.InputWarning, match="column cost: ignored, since a formula takes"):
        costs("n", row=ROW | {"cost": 2})
