import shutil

import numpy as np
import pytest

import fastrap
from benches.generated import varied_problem
from fastrap._solvers.evolutionary import checkpoint, generations


@pytest.fixture
def copies(monkeypatch, tmp_path):
    """Collect a copy of the checkpoint after each generation, as a killed run would leave it."""
    save, made = checkpoint.Checkpoint._save, []

    def copying(self, *arguments):
        save(self, *arguments)
        if self.path.name == "run.npz":
            made.append(shutil.copy(self.path, tmp_path / f"{len(made)}.npz"))

    monkeypatch.setattr(checkpoint.Checkpoint, "_save", copying)
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN", 0.0)
    monkeypatch.setattr(generations, "_BATCH_SECONDS", 0.0)
    return made


@pytest.mark.parametrize("method", ["ga", "bbo"])
@pytest.mark.parametrize("preset", ["default", "published"])
def test_a_resumed_solve_equals_an_uninterrupted_one(copies, tmp_path, method, preset):
    problem, options = (
        varied_problem(40, 3, 1),
        {"preset": preset, "pop_size": 12, "generations": 130},
    )
    whole = fastrap.solve(problem, method, seed=7, checkpoint=tmp_path / "run.npz", **options)
    assert whole == fastrap.solve(problem, method, seed=7, **options)
    for copy in copies[::13]:
        assert fastrap.solve(problem, method, checkpoint=copy, **options) == whole
        with np.load(copy) as resumed, np.load(tmp_path / "run.npz") as uninterrupted:
            assert np.array_equal(resumed["parents"], uninterrupted["parents"])


@pytest.mark.parametrize(
    "options", [{"archive": True}, {"preset": "seeded", "selection": "roulette"}]
)
def test_a_resumed_front_equals_an_uninterrupted_one(copies, tmp_path, aghaei, options):
    options |= {"pop_size": 20, "generations": 40}
    whole = fastrap.front(aghaei, seed=7, **options).to_dict()
    assert (
        fastrap.front(aghaei, seed=7, checkpoint=tmp_path / "run.npz", **options).to_dict() == whole
    )
    for copy in copies[::8]:
        assert fastrap.front(aghaei, checkpoint=copy, **options).to_dict() == whole


def test_a_run_stopped_by_its_time_limit_can_be_resumed(aghaei, tmp_path):
    options = {"preset": "published", "pop_size": 50, "checkpoint": tmp_path / "run.npz"}
    stopped_early = fastrap.solve(aghaei, generations=10**9, time_limit=0.02, **options)
    generations = stopped_early.evaluations // 50 + 10
    assert stopped_early.stopped == "time_limit"
    truth = fastrap.solve(
        aghaei, generations=generations, seed=stopped_early.seed, **options | {"checkpoint": None}
    )
    assert fastrap.solve(aghaei, generations=generations, **options) == truth


def test_the_wrong_checkpoint_is_refused_and_kept(aghaei, tmp_path):
    path = tmp_path / "run.npz"
    fastrap.solve(aghaei, seed=1, checkpoint=path)
    before = path.read_bytes()
    for problem, options, message in (
        (aghaei.replace(switch=0.9), {}, "another problem"),
        (aghaei, {"pop_size": 50}, "another option"),
        (aghaei, {"seed": 2}, "another seed"),
        (aghaei, {"method": "exact"}, "not offered with method exact"),
    ):
        with pytest.raises(fastrap.InputError, match=message):
            fastrap.solve(problem, checkpoint=path, **options)
    assert path.read_bytes() == before
    path.write_bytes(before[:500])
    with pytest.raises(fastrap.InputError, match="not a checkpoint, or a damaged one"):
        fastrap.solve(aghaei, checkpoint=path)
    np.savez(path, header=np.array([{}], object))
    with pytest.raises(fastrap.InputError, match="not a checkpoint"):
        fastrap.solve(aghaei, checkpoint=path)


@pytest.mark.parametrize("preset", ["default", "blackbox"])
@pytest.mark.parametrize(("run", "method"), [(fastrap.solve, "bbo"), (fastrap.front, "nsga2")])
def test_a_resumed_run_keeps_to_its_budget(copies, tmp_path, aghaei, run, method, preset):
    budget = 30_001 if preset == "default" else 407
    options = {"method": method, "preset": preset, "pop_size": 20, "evaluations": budget}
    options["start"] = aghaei.sample(2, 1)
    whole = run(aghaei, seed=7, **options).to_dict()
    assert whole["evaluations"] + whole["probes"] == budget
    assert run(aghaei, seed=7, checkpoint=tmp_path / "run.npz", **options).to_dict() == whole
    assert len(copies) > 2
    for copy in (copies[0], copies[len(copies) // 2], copies[-1]):
        assert run(aghaei, checkpoint=copy, **options).to_dict() == whole
    with pytest.raises(fastrap.InputError, match="another option"):
        run(aghaei, checkpoint=copies[-1], **options | {"evaluations": 5})
