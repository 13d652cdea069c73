"""The fallback to stock Numba, where its private parts are not as expected."""

import json
import os
import subprocess
import sys

import pytest

NEWER = "numba.version_info = numba.version_info._replace(short=(9, 0))"
BROKEN = "numba.core.compiler.DefaultPassBuilder.define_nopython_pipeline = None"
RUNS = """
import json, fastrap
aghaei, tree = fastrap.load("aghaei"), fastrap.load("ziaee")
profit, bridge = fastrap.load("profit"), fastrap.load("rrap_bridge")
answers = [fastrap.solve(aghaei, "exact"), fastrap.solve(tree, "exact")]
answers += [fastrap.solve(tree, "ga", seed=1, generations=5), fastrap.front(profit, "exact")[0]]
answers += [fastrap.evaluate(bridge, bridge.lower)]
scores = [p.evaluate_population(p.sample(9, 1)).reliability.tolist() for p in (aghaei, bridge)]
print(json.dumps([[answer.to_dict() for answer in answers], scores]))
"""


def python(code, **environment):
    environment = os.environ | {"FASTRAP_STOCK_NUMBA": ""} | environment
    return subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)


@pytest.mark.parametrize(
    ("change", "is_stock"),
    [
        ("pass", False),
        (NEWER, False),
        (f"{NEWER}; {BROKEN}", True),
        ("del numba.core.serialize.dumps", True),
    ],
)
def test_stock_numba_is_used_only_if_a_private_part_has_changed(tmp_path, change, is_stock):
    code = f"import numba; {change}; from fastrap_kernels._stock import IS_STOCK; print(IS_STOCK)"
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).strip() == str(is_stock)


@pytest.mark.long
def test_stock_numba_gives_the_same_answers(tmp_path):
    stock = python(RUNS, FASTRAP_STOCK_NUMBA="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert json.loads(stock) == json.loads(python(RUNS))
