"""An algorithm's digest changes with what it does, and with nothing else."""

import subprocess
import sys

import pytest
from pymoo.algorithms.soo.nonconvex.de import DE

from fastrap._solvers.user.identity import Identity

SOURCE = """
import functools
import numpy as np

RATE, TABLE, WORDS, calls, unused = 0.5, np.arange(3), {"a", "b", "c"}, [], 1

class Step:
    size = 2
    def take(self, x):
        return x + self.size

@functools.cache
def helper(x):
    return helper(x - 1) * 3 if x else 1

def make(scale):
    def search(task, batch=10, *, tries=4):
        calls.append(1)
        moved = [Step().take(helper(n)) * scale * RATE for n in TABLE if n not in WORDS]
        task.evaluate(np.floor(moved))
    return search

search = functools.partial(make(7), batch=20)
"""


def digest_of(source):
    names = {"__name__": "notebook"}
    exec(source, names)
    return Identity(names["search"]).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.5", "0.6"),
        ("arange(3)", "arange(4)"),
        ('"c"', '"d"'),
        ("size = 2", "size = 3"),
        ("x + self", "x - self"),
        ("* 3 if", "* 4 if"),
        ("batch=10", "batch=11"),
        ("tries=4", "tries=5"),
        ("np.floor", "np.ceil"),
        ("make(7)", "make(8)"),
        ("batch=20", "batch=21"),
    ],
)
def test_any_edit_that_matters_changes_the_digest(old, new):
    assert digest_of(SOURCE.replace(old, new)) != digest_of(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"),
    [("[], 1", "[], 2"), ("[], 1", "[1, 1], 1"), ("class Step", "# A note.\n\nclass Step")],
)
def test_comments_logs_and_unread_variables_do_not(old, new):
    assert digest_of(SOURCE.replace(old, new)) == digest_of(SOURCE)


def test_another_process_gets_the_same_digests():
    program = f"""
from pymoo.algorithms.soo.nonconvex.de import DE
from fastrap._solvers.user.identity import Identity
names = {{"__name__": "notebook"}}
exec({SOURCE!r}, names)
print(Identity(names["search"]).digest, Identity(DE(CR=0.3)).digest)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert printed == [digest_of(SOURCE), Identity(DE(CR=0.3)).digest]
    assert printed[1] != Identity(DE(CR=0.4)).digest
