"""Times this checkout against another revision: `python -m benches.revisions REVISION`.

Each side runs in a process of its own, and they take turns, so that machine noise affects
both. The last column is this checkout's time over the revision's.
"""

import copy
import functools
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
ROUNDS, TURN_SECONDS = 9, 0.3


def workloads():
    """Map a name to a function that prepares a call. They use the public interface alone."""
    from pymoo.optimize import minimize

    import fastrap
    from benches.generated import large_problem, repairable_problem, tree_case
    from fastrap.pymoo import GA, RedundancyProblem

    def proof(problem, method="exact"):
        return lambda: fastrap.solve(copy.copy(problem), method)  # a copy has no tables yet

    def search(function, example, method, size, generations, **more):
        options = {"pop_size": size, "generations": generations, "local_search": False, "seed": 1}
        return functools.partial(function, fastrap.load(example), method, **options | more)

    def scoring(problem):
        return functools.partial(problem.evaluate_population, problem.sample(10**6, 1), threads=1)

    def tables(problem):
        return lambda: copy.copy(problem).sample(1, 1)

    def three(problem):
        return problem.replace(objectives=["reliability", "cost", "weight"])

    def tree():
        rows, keys = tree_case(100, 2000)
        return fastrap.Problem(rows, **keys)

    def command(*words):
        line = [sys.executable, "-m", "fastrap", *words]
        return lambda: subprocess.run(line, check=True, capture_output=True)

    load, solve, front = fastrap.load, fastrap.solve, fastrap.front
    sweep = {"problems": ["repairable"], "limits": {"weight": "161..165"}, "seeds": 100}
    sweep["algorithms"] = [{"method": "bbo", "preset": "published"}]
    return {
        "scoring 1,000,000": lambda: scoring(load("aghaei")),
        "GA at 100": lambda: search(solve, "aghaei", "ga", 100, 500),
        "GA at 10,000": lambda: search(solve, "aghaei", "ga", 10_000, 20),
        "GA at 1,000,000": lambda: search(solve, "aghaei", "ga", 10**6, 2),
        "default GA": lambda: functools.partial(solve, load("aghaei"), "ga", seed=1),
        "GA in minimize": lambda: functools.partial(
            minimize, RedundancyProblem(load("aghaei")), GA(local_search=False), seed=1
        ),
        "published BBO": lambda: search(solve, "repairable", "bbo", 46, 50, preset="published"),
        "default BBO": lambda: functools.partial(solve, load("aghaei"), "bbo", seed=1),
        "default NSGA-II": lambda: functools.partial(front, load("sharifi"), "nsga2", seed=1),
        "GA, 1,000 subsystems": lambda: functools.partial(
            solve, large_problem(1000, 1), "ga", seed=1, generations=100, threads=1
        ),
        "NSGA-II, real resources": lambda: functools.partial(
            front, three(large_problem(40, 1, True)), "nsga2", seed=1, pop_size=1000, generations=30
        ),
        "GA on a tree": lambda: functools.partial(solve, tree(), "ga", seed=1, generations=20),
        "NSGA-II at 100": lambda: search(front, "sharifi", "nsga2", 100, 500),
        "NSGA-II at 10,000": lambda: search(front, "sharifi", "nsga2", 10_000, 10),
        "exact front": lambda: functools.partial(front, load("sharifi"), "exact"),
        "front of profit": lambda: functools.partial(lambda p: front(copy.copy(p)), load("profit")),
        "proof, Aghaei": lambda: proof(load("aghaei")),
        "proof, Aghaei, milp": lambda: proof(load("aghaei"), "milp"),
        "proof, Fyffe": lambda: proof(load("fyffe")),
        "proof, Fyffe, mixing": lambda: proof(load("fyffe", mixing=True)),
        "proof, 1,000 subsystems": lambda: proof(large_problem(1000, 1)),
        "proof, 10,000 subsystems": lambda: proof(large_problem(10_000, 1)),
        "proof, tree of 100 blocks": lambda: proof(tree()),
        "tables, repairable": lambda: tables(load("repairable")),
        "tables, 200 repairable": lambda: tables(repairable_problem(200, 1)),
        "checking 1,000 subsystems": lambda: large_problem(1000, 1).replace,
        "sweep of 500 runs": lambda: functools.partial(fastrap.sweep, sweep, workers=1),
        "sweep of NSGA-II": lambda: functools.partial(
            fastrap.sweep,
            {"problems": ["profit"], "algorithms": [{"method": "nsga2", "preset": "published"}]},
            workers=1,
        ),
        "fastrap solve aghaei": lambda: command("solve", "aghaei"),
        "fastrap --help": lambda: command("--help"),
    }


def serve():
    """Answer each name on standard input with the median seconds of a turn at that workload."""
    known = workloads()
    print(*known, sep="\t", flush=True)

    @functools.lru_cache(1)
    def prepared(name):
        call = known[name]()
        call()
        return call

    for line in sys.stdin:
        call, times = prepared(line.strip()), []
        while sum(times) < TURN_SECONDS:
            began = time.perf_counter()
            call()
            times.append(time.perf_counter() - began)
        print(statistics.median(times), flush=True)


def start(source):
    """Start a process that imports fastrap from a folder, and the workloads from this checkout."""
    path = os.pathsep.join(map(str, (source, source / "kernels")))
    code = "import fastrap, sys; sys.path.insert(0, sys.argv[1]); import benches.revisions as r"
    return subprocess.Popen(
        [sys.executable, "-c", f"{code}; r.serve()", ROOT],
        cwd=source,
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def turn(side, name):
    print(name, file=side.stdin, flush=True)
    return float(side.stdout.readline())


def main(revision, *wanted):
    archive = subprocess.check_output(["git", "archive", revision, "fastrap", "kernels"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with start(Path(folder)) as old, start(ROOT) as new:
            names, _ = (side.stdout.readline().strip().split("\t") for side in (old, new))
            print(f"{'Median ms':28}{revision:>12}{'checkout':>12}   Ratio (middle half of rounds)")
            for name in names:
                if wanted and not any(word in name for word in wanted):
                    continue
                rounds = [(turn(old, name), turn(new, name)) for _ in range(ROUNDS)]
                before, after = (
                    1000 * statistics.median(side) for side in zip(*rounds, strict=True)
                )
                low, ratio, high = statistics.quantiles(b / a for a, b in rounds)
                spread = f"{ratio:.2f} ({low:.2f} to {high:.2f})"
                print(f"{name:28}{before:12.2f}{after:12.2f}   {spread}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
