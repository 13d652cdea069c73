import pytest

import fastrap
from fastrap._examples import SUITES, example_path
from fastrap._experiments.study import Study
from tests.cases import close, expected, run

TRUTHS = {
    "aghaei33": ("aghaei", {}, "choose_optimum"),
    "fyffe33": ("fyffe", {}, "optimum"),
    "fyffe33_mixing": ("fyffe", {"mixing": True}, "mixing_optimum"),
    "repairable20": ("repairable", {}, "point_optimum"),
}


def cases(*problems, **keys):
    return Study({"problems": list(problems), **keys}, ()).cases


@pytest.mark.parametrize("name", TRUTHS)
def test_each_member_is_the_example_at_its_limit_and_has_the_known_optimum(name):
    example, keys, column = TRUTHS[name]
    members, rows = fastrap.suite(name), expected(example)
    assert list(members) == [f"{name}_weight_{row['weight_limit']}" for row in rows]
    for problem, row, case in zip(members.values(), rows, cases(name), strict=True):
        by_hand = fastrap.load(example, limits={"weight": int(row["weight_limit"])}, **keys)
        assert problem._fingerprint == case.key == by_hand._fingerprint
        result = fastrap.solve(problem)
        assert result.status == "optimal"
        assert getattr(result, problem.objective) == close(row[column], 1e-9)


@pytest.mark.parametrize("name", SUITES)
def test_a_member_is_found_by_its_name(name):
    member, problem = list(fastrap.suite(name).items())[-1]
    (case,) = cases(member)
    assert (case.name, case.key) == (member, problem._fingerprint)
    assert fastrap.load(member)._fingerprint == problem._fingerprint
    assert fastrap.load(member, limits={"cost": 99}).limits == problem.limits | {"cost": 99}


def test_the_keys_of_a_table_and_other_swept_limits_apply_to_each_member():
    entry = {"problem": "fyffe33", "name": "few", "group": "g", "n_max": 4}
    found = cases(entry, limits={"cost": [110, 120]})
    assert (len(found), {case.group for case in found}) == (66, {"g"})
    by_hand = fastrap.load("fyffe", n_max=4, limits={"cost": 120, "weight": 191})
    assert (found[-1].name, found[-1].key) == ("few_weight_191", by_hand._fingerprint)


def test_stored_runs_are_shared_with_the_example(tmp_path):
    study = {"seeds": 1, "optimum": False, "algorithms": [{"method": "ga", "generations": 1}]}
    where = {"database": tmp_path / "runs.sqlite", "workers": 1}
    assert fastrap.sweep(study | {"problems": ["repairable"]}, **where).made == 1
    done = fastrap.sweep(study | {"problems": ["repairable20", "repairable"]}, **where)
    assert (len(done.rows), done.made) == (21, 19)


def test_a_file_beside_the_study_wins_and_a_misspelt_suite_is_suggested(tmp_path):
    (tmp_path / "fyffe33").write_bytes(example_path("fyffe").with_suffix(".csv").read_bytes())
    study = tmp_path / "study.toml"
    study.write_text('problems = ["fyffe33"]\n[limits]\nweight = [170]')
    assert [case.name for case in Study(study, ()).cases] == ["fyffe33"]
    study.write_text('problems = ["agaei33"]')
    with pytest.raises(fastrap.InputError, match="did you mean the suite 'aghaei33'"):
        Study(study, ())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cases("aghaei33", limits={"Weight": [170]}), "key limits.Weight: would overwrite"),
        (lambda: cases({"problem": "fyffe33", "limits": {"weight": 1}}), "1: limits.weight: would"),
        (lambda: cases("fyffe33", "fyffe33"), "given twice"),
        (lambda: cases("fyffe33", limits={"cost": "1..400"}), "problems, where the most is"),
        (lambda: cases("zzz"), "the suites are aghaei33"),
        (lambda: fastrap.load("aghaei33"), "is a suite: aghaei at 33 weight limits"),
        (lambda: fastrap.suite("fyfe33"), "did you mean 'fyffe33'"),
        (lambda: fastrap.suite("fyffe"), "use fastrap.load"),
        (lambda: fastrap.suite([]), "name: expected a suite's name"),
    ],
)
def test_a_mistake_is_explained(call, message):
    with pytest.raises(fastrap.InputError, match=message):
        call()


def test_the_command_lists_the_suites_and_their_members(tmp_path):
    assert set(SUITES) <= set(run("examples").stdout.split())
    assert run("examples fyffe33").stdout.splitlines()[1:] == list(fastrap.suite("fyffe33"))
    assert "copy the example fyffe" in run("examples fyffe33 --copy", str(tmp_path)).stderr
