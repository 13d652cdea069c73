import itertools
import json
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import fastrap
from fastrap._experiments.ranks import ranking
from tests.cases import close
from tests.experiments.planted import FAILED, NO_DESIGN, front, group, ladder, record, sweep_of


def test_a_clean_win_on_four_problems_is_said_and_so_is_the_lack_of_problems():
    text = str(ladder(4))
    assert len(re.findall(r"Mann-Whitney +p\d +a \* +b +1\.00 +\S+ +yes", text)) == 4
    assert re.search(r"Wilcoxon +all +a \* +b +1\.00 +0\.12 +too few", text)
    assert re.search("Too few problems for the Wilcoxon test .* it has 4 and needs 6", text)
    assert "* uses knowledge of the problem" in text


def test_the_tests_of_many_problems_are_counted():
    text = str(ladder(20))
    assert re.search(r"Mann-Whitney +a \* +b +1\.00 +20 +20 +0\n", text)
    assert (text.count("Mann-Whitney"), "Too few problems" in text) == (1, False)


@pytest.mark.long
def test_the_tests_and_effect_sizes_agree_with_scipy_and_statsmodels():
    rng = np.random.default_rng(1)
    data = (rng.integers(1, 9, (7, 4, 12)) + np.arange(4)[:, None] * 2) / 100
    cells = itertools.product(range(7), range(4))
    tests = sweep_of(*(group(f"p{p}", "abcd"[a], data[p, a].tolist()) for p, a in cells)).tests
    found = {(test["problem"], test["other"]): test for test in tests}
    effects = np.empty((7, 3))
    for p, (best, *others) in enumerate(data):
        assert found[f"p{p}", None]["p_value"] == close(stats.kruskal(*data[p]).pvalue)
        pairs = [stats.mannwhitneyu(other, best) for other in others]
        effects[p] = [pair.statistic / 144 for pair in pairs]
        holm = multipletests([pair.pvalue for pair in pairs], method="holm")[1]
        assert [found[f"p{p}", name]["p_value"] for name in "bcd"] == pytest.approx(holm)
        assert [found[f"p{p}", name]["a12"] for name in "bcd"] == pytest.approx(effects[p])
    ranks = stats.rankdata(data.reshape(7, -1), axis=1).reshape(data.shape).mean(axis=2).T
    assert found[None, None]["p_value"] == close(stats.friedmanchisquare(*ranks).pvalue)
    raw = [stats.wilcoxon(ranks[0], other).pvalue for other in ranks[1:]]
    holm = multipletests(raw, method="holm")[1]
    assert [found[None, name]["p_value"] for name in "bcd"] == pytest.approx(holm)
    assert [found[None, name]["a12"] for name in "bcd"] == pytest.approx(effects.mean(axis=0))


@pytest.mark.parametrize(("algorithms", "runs", "problems"), [(2, 4, 6), (3, 5, 7), (5, 5, 8)])
def test_too_few_means_that_a_perfect_separation_is_not_significant(algorithms, runs, problems):
    for short in (1, 0):
        n, m = runs - short, problems - short
        last = {test["test"]: test for test in ladder(m, algorithms, n).tests}
        least = {
            "Mann-Whitney": stats.mannwhitneyu(range(n), range(n, 2 * n), method="exact").pvalue,
            "Wilcoxon": stats.wilcoxon(range(1, m + 1)).pvalue,
        }
        for name, needs in (("Mann-Whitney", runs), ("Wilcoxon", problems)):
            assert last[name]["too_few"] == (least[name] * (algorithms - 1) >= 0.05) == bool(short)
            assert (last[name]["size"], last[name]["needs"]) == (needs - short, needs)


def test_a_small_p_from_three_tied_runs_is_not_called_a_difference():
    done = ladder(1, runs=3)
    assert done.tests[0]["p_value"] < 0.05
    assert "yes" not in str(done)
    assert "comes from an approximation" in str(done)
    assert "dagger" not in done.table()


def test_bars_join_only_those_that_do_not_differ():
    levels = {"a": (0.01, 0.02), "b": (0.02, 0.01), "c": (0.03, 0.04), "d": (0.04, 0.03)}
    groups = [group(f"p{p}", n, [u[p % 2]]) for p in range(16) for n, u in levels.items()]
    ranked = ranking(groups)
    assert ranked.ranks == {"a": 1.5, "b": 1.5, "c": 3.5, "d": 3.5}
    assert ranked.alike == [["a", "b"], ["c", "d"]]
    assert ranking(groups[:16]).alike == [list("abcd")]


def test_expected_evaluations_count_every_run_up_to_its_first_hit():
    early = record(0.01, [(10, 0.3), (100, 0.01 + 1e-15), (700, 0.01)])
    runs = [early, record(0.01, [(300, 0.01)]), record(0.02, [(50, 0.02)]), NO_DESIGN, FAILED]
    done = sweep_of(
        group("p", "a", runs),
        group("p", "no hit", runs[2:]),
        group("p", "old", [early, 0.01]),
        group("unproved", "a", runs, None),
    )
    expected = [entry["expected_evaluations"] for entry in done.summary]
    assert expected == [(100 + 300 + 1000 + 1000) / 2, None, None, None]
    assert "history" not in json.dumps(done.to_dict(), allow_nan=False)


@pytest.mark.parametrize("scale", [1e-2, 1e-20])
def test_mpi_keeps_its_precision(scale):
    groups = group("p", "a", [scale, 3 * scale]), group("p", "b", [4 * scale, 6 * scale, NO_DESIGN])
    own, base = 1 - Fraction(scale), 1 - Fraction(4 * scale)
    first, second = sweep_of(*groups, baseline="b").summary
    assert first["mpi"] == close(float((own - base) / (1 - base)))
    assert (first["mean_mpi"], second["mpi"], first["baseline"]) == (close(0.6), 0, "b")
    assert [entry["mpi"] for entry in sweep_of(*groups).summary] == [0, close(-3)]


@pytest.mark.parametrize("baseline", [0.0, FAILED, NO_DESIGN, front(2.0)])
def test_there_is_no_mpi_without_room_to_improve_on(baseline):
    done = sweep_of(group("p", "a", [baseline], None), group("p", "b", [0.1], None))
    assert [entry["mpi"] for entry in done.summary] == [None, None]
    assert "MPI" not in str(done)


def test_fronts_are_not_tested_against_single_objectives():
    fronts = [group("p", name, [front(v)] * 5, None) for name, v in (("x", 1.0), ("y", 2.0))]
    (test,) = sweep_of(group("p", "a", [0.1] * 5), *fronts).tests
    assert (test["problem"], test["best"], test["other"]) == ("p (front)", "y", "x")


def test_exact_methods_are_informed_and_silent_runs_are_named():
    exact = group("p", "dp", [0.01])._replace(options={"method": "exact"})
    done = sweep_of(
        exact, group("p", "old", [0.02]), group("p", "b", [record(0.1, informed=False)])
    )
    assert [entry["informed"] for entry in done.summary] == [True, None, False]
    assert "do not record whether these use knowledge of the problem: old." in str(done)


def test_the_study_names_the_baseline(tmp_path):
    algorithms = [{"method": "exact"}, {"method": "ga", "pop_size": [4, 6], "generations": 1}]
    study = {"problems": "aghaei", "seeds": 1, "algorithms": algorithms, "optimum": False}
    with pytest.raises(fastrap.InputError, match=r"key baseline: no algorithm .* mean 'exact'"):
        fastrap.sweep(study | {"baseline": "exakt"}, database=tmp_path / "runs.sqlite")
    assert not list(tmp_path.iterdir())
    for given, title in (("ga", "ga pop_size=4"), ("ga pop_size=6", "ga pop_size=6")):
        assert fastrap.sweep(study | {"baseline": given}, workers=1).summary[0]["baseline"] == title
