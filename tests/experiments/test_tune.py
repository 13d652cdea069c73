import collections
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import fastrap
from fastrap._examples import STUDIES
from fastrap._experiments import experiment, surface, taguchi
from fastrap._experiments.study import Study
from fastrap._experiments.tune import confirmed
from tests.cases import close, run

ALGORITHM = {"method": "bbo", "preset": "published", "evaluations": 1200}
STUDY = {"problems": ["repairable"], "seeds": 6, "confirm": 20, "algorithm": ALGORITHM}
SURFACE = STUDY | {
    "design": "central_composite",
    "factors": {"pop_size": [11, 40], "mutation_rate": [0.01, 0.3]},
}


@pytest.mark.parametrize(
    ("levels", "name"),
    [
        ([5, 5, 5], "L25"),
        ([2, 2, 2], "L4"),
        ([3, 2, 3, 3], "L18"),
        ([3] * 4, "L9"),
        ([4, 2, 4, 4], "L32"),
        ([7, 3], "full factorial"),
        ([3], "full factorial"),
    ],
)
def test_the_smallest_orthogonal_array_is_picked(levels, name):
    found, array = taguchi.orthogonal_array(levels)
    assert (found, (array.max(axis=0) + 1).tolist()) == (name, levels)
    for a, b in itertools.combinations(array.T, 2):
        counts = collections.Counter(zip(a, b, strict=True))
        assert (len(counts), len(set(counts.values()))) == (len(set(a)) * len(set(b)), 1)


def test_signal_to_noise_ratios_match_their_formulas():
    assert taguchi.signal_to_noise(np.array([1.0, 3.0]), "smaller") == close(-10 * np.log10(5))
    assert taguchi.signal_to_noise(np.array([1.0, 0.5]), "larger") == close(-10 * np.log10(2.5))
    assert taguchi.signal_to_noise(np.array([1.0, 1.0, 0.0]), "fraction") == close(
        10 * np.log10(2.5 / 1.5)
    )
    assert taguchi.signal_to_noise(np.zeros(3), "smaller") == 180


def test_planted_effects_are_recovered_and_statsmodels_agrees():
    array = taguchi.orthogonal_array([5, 5, 5])[1]
    effects = np.array([[0, 1, 3, 1, 0], [0] * 5, [4, 2, 0, -2, -4]])
    ratios = sum(effects[i][array[:, i]] for i in range(3)) + np.random.default_rng(1).normal(
        0, 0.1, 25
    )
    found = taguchi.analysis(array, ratios, "abc")
    table = anova_lm(
        ols("y ~ C(a) + C(b) + C(c)", pd.DataFrame(array, columns=[*"abc"]).assign(y=ratios)).fit()
    )
    for planted, (name, own), rank in zip(
        effects, found["factors"].items(), (2, 3, 1), strict=True
    ):
        assert own["signal_to_noise"] == pytest.approx(planted - planted.mean() + 1, abs=0.15)
        assert (own["rank"], own["p_value"] < 1e-6) == (rank, planted.any())
        truth = table.loc[f"C({name})", ["df", "sum_sq", "F", "PR(>F)"]].tolist()
        assert [own[key] for key in ("freedom", "sum_of_squares", "f", "p_value")] == pytest.approx(
            truth
        )
    assert [*found["error"].values()] == pytest.approx(
        table.loc["Residual", ["df", "sum_sq"]].tolist()
    )


@pytest.mark.parametrize(("kind", "runs"), [("central_composite", 19), ("box_behnken", 15)])
def test_a_known_quadratic_is_recovered_and_statsmodels_agrees(kind, runs):
    points, centre = surface.surface_design(kind, 3), np.array([0.3, -0.5, 0.1])
    offsets = points - centre
    y = (
        2
        + (offsets**2) @ [1, 2, 3]
        + offsets[:, 0] * offsets[:, 1]
        + np.random.default_rng(2).normal(0, 0.01, runs)
    )
    found = surface.fit(points, y, "abc")
    coefficients = np.array([term["coefficient"] for term in found["terms"].values()])
    assert surface.least_point(coefficients, [0, 0, 0]) == pytest.approx(centre, abs=0.02)

    data = pd.DataFrame(points, columns=[*"abc"]).assign(y=y, point=[str(p + 0.0) for p in points])
    truth = ols("y ~ a + b + c + I(a**2) + I(b**2) + I(c**2) + a:b + a:c + b:c", data).fit()
    for key, values in (
        ("coefficient", truth.params),
        ("error", truth.bse),
        ("p_value", truth.pvalues),
    ):
        assert [term[key] for term in found["terms"].values()] == pytest.approx(values.tolist())
    assert (found["r_squared"], found["adjusted_r_squared"]) == (
        close(truth.rsquared),
        close(truth.rsquared_adj),
    )
    lack = anova_lm(truth, ols("y ~ C(point)", data).fit()).loc[1, ["F", "Pr(>F)"]].tolist()
    assert [*found["lack_of_fit"].values()] == pytest.approx(lack)


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_of_any_quadratic_respects_bounds_and_integrality(seed):
    coefficients = np.random.default_rng(seed).normal([0, 0, 0, 0, *[seed % 3] * 3, 0, 0, 0])
    point = surface.least_point(coefficients, [0, 2 / 7, 0])
    assert (np.abs(point) <= 1 + 1e-12).all()
    assert (point[1] + 1) * 3.5 == pytest.approx(round((point[1] + 1) * 3.5))
    grid = np.stack(np.meshgrid(*(np.linspace(-1, 1, n) for n in (41, 8, 41))), -1)
    assert (
        surface.predicted(coefficients, point) <= surface.predicted(coefficients, grid).min() + 1e-9
    )


def test_the_confirmation_is_a_paired_interval():
    tuned, default = np.random.default_rng(3).normal(size=(2, 12))
    found = confirmed(tuned, default, 1.0)
    assert found["interval"] == pytest.approx(stats.ttest_rel(default, tuned).confidence_interval())
    assert found["verdict"] == "noise"
    assert [confirmed(tuned + 5, default, sign)["verdict"] for sign in (1, -1)] == [
        "worse",
        "better",
    ]
    assert confirmed(tuned, tuned, 1.0)["verdict"] == "noise"


def test_a_response_surface_study_writes_settings_that_solve_accepts(tmp_path):
    tuning = fastrap.tune(SURFACE, database=tmp_path / "runs.sqlite")
    assert (tuning.confirmation["verdict"], len(tuning.trials)) == ("better", 13)
    assert isinstance(tuning.chosen["pop_size"], int)
    assert tuning.chosen["mutation_rate"] < 0.1
    frame = tuning.sweep.to_frame()
    assert frame.evaluations.between(1200 - 39, 1200).all()
    assert frame.seed.is_unique
    assert [trial["response"] for trial in tuning.trials] == pytest.approx(
        frame.groupby("algorithm", sort=False).gap.mean().tolist()
    )
    everything = fastrap.sweep(tmp_path / "runs.sqlite").to_frame()
    assert not set(everything.seed[everything.algorithm == "tuned"]) & set(frame.seed)
    assert fastrap.tune(SURFACE, database=tmp_path / "runs.sqlite").to_dict() == tuning.to_dict()

    tuning.save(file := tmp_path / "tuned.toml")
    problem = fastrap.load("repairable")
    assert fastrap.solve(problem, settings=file, seed=1) == fastrap.solve(
        problem, seed=1, **tuning.setting
    )
    assert fastrap.solve(problem, settings=file, generations=1, pop_size=7).evaluations == 14
    assert (
        "tuned.toml, key method: expected auto, exact or nsga2"
        in run("front profit --settings", str(file)).stderr
    )
    assert tuning.plot(Figure().add_subplot()).get_xlabel() == "pop_size"


def test_the_tune_command_writes_taguchi_settings_that_front_accepts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(
        'problems = [{ problem = "sharifi", group = "big" }, "profit"]\n'
        'seeds = 3\ndesign = "taguchi"\n'
        'algorithm = { method = "nsga2", preset = "published", pop_size = 20 }\n'
        'factors = { generations = [1, 200], selection = ["roulette", "tournament"] }\n'
    )
    done = run("tune study.toml -o tuned.toml --plot effects.svg")
    assert (done.exit_code, "Group big" in done.stdout) == (0, True)
    assert "generations = 200" in Path("tuned.toml").read_text()
    assert "4,020 evaluations" in run("front profit --settings tuned.toml").stdout
    assert Path("effects.svg").stat().st_size > 1000


@pytest.mark.parametrize(
    ("name", "trials"), [("tune_taguchi", 25), ("tune_nsga2", 19), ("tune_bbo", 29)]
)
def test_the_bundled_studies_have_the_expected_numbers_of_trials(name, trials):
    assert name in STUDIES
    assert len(experiment.Experiment(Study(name, experiment.KEYS)).trials()[2]) == trials
    assert "[factors]" in run("examples", name).stdout


def test_tuning_the_population_size_with_no_budget_gives_a_warning():
    with pytest.warns(fastrap.InputWarning, match="the largest population tends to win"):
        experiment.Experiment(Study(SURFACE | {"algorithm": {"method": "ga"}}, experiment.KEYS))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": "rsm"}, "key design: expected taguchi, central_composite or box_behnken"),
        ({"design": "box_behnken"}, "key factors: expected 3 to 6 factors, got 2"),
        ({"response": "mid"}, "mid needs the method nsga2"),
        ({"algorithm": {"method": "exact"}}, "key algorithm.method: expected ga, bbo or nsga2"),
        ({"factors": {"popsize": [5, 9]}}, "key factors.popsize: unknown option; did you mean"),
        ({"factors": {"preset": ["default", "published"]}}, "is fixed in"),
        ({"factors": {"pop_size": [5, 6]}}, r"expected \[least, greatest\], with a number between"),
        ({"factors": {"mutation_rate": [0.5, 2]}}, "factors.mutation_rate: expected a probability"),
        ({"limits": {"weight": 5}}, "has no gap: no optimum was proved"),
    ],
)
def test_a_bad_study_is_named(changes, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.tune(SURFACE | changes)
