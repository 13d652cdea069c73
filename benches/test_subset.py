"""NSGA-II's 100 points against a greedy pick of 100 from the exact front, by moocore's volumes."""

import heapq
import statistics

import moocore
import numpy as np
import pytest

import fastrap

from .generated import varied_problem

SIGNS = np.array([-1, 1, 1])


def greedy_volume(points, reference, size):
    """Return the hypervolume of ``size`` points, each of which added most when picked."""
    boxes, picked = np.prod(reference - points, axis=1), []
    heap = sorted(zip(-boxes, range(len(points)), strict=True))
    while heap and len(picked) < size:
        _, row = heapq.heappop(heap)
        covered = np.maximum(points[picked], points[row])
        gain = boxes[row] - (moocore.hypervolume(covered, reference) if picked else 0)
        if heap and gain < -heap[0][0]:
            heapq.heappush(heap, (-gain, row))
        else:
            picked.append(row)
    return moocore.hypervolume(points[picked], reference)


@pytest.mark.parametrize("s", [14, 40])
def test_a_hundred_points(record, remark, s):
    group, possible, runs = f"100 points on {s} subsystems, three objectives", [], {}
    for seed in range(2000, 2010):
        problem = varied_problem(s, 2, seed).replace(objectives=["reliability", "cost", "weight"])
        exact = fastrap.front(problem, "exact")
        reference = np.array(list(exact.metrics["reference"].values())) * SIGNS
        greedy = greedy_volume(exact.values * SIGNS, reference, 100)
        possible.append(greedy / exact.metrics["hypervolume"])
        for name, subset in (("fastrap, default", None), ("the last population", False)):
            for own in range(3):
                found = fastrap.front(problem, "nsga2", seed=own, subset=subset)
                assert len(found) <= 100
                runs.setdefault(name, []).append(
                    (found.metrics["hypervolume"] / greedy, found.seconds)
                )
    remark(
        group, f"the greedy 100 have a median {statistics.median(possible):.1%} of the exact volume"
    )
    for name, own in runs.items():
        shares, seconds = zip(*own, strict=True)
        record(group, name, statistics.median(seconds))
        remark(
            group,
            f"{name}: median {statistics.median(shares):.2%} of the greedy 100, "
            f"worst {min(shares):.2%}",
        )
