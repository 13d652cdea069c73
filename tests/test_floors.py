import re

from tests.floors import REQUIREMENTS, floors


def test_every_dependency_has_a_floor_to_test():
    assert set(floors(REQUIREMENTS)) == {re.match(r"[\w.-]+", line)[0] for line in REQUIREMENTS}


def test_a_floor_is_read_from_among_other_bounds_and_never_from_a_marker():
    lines = ["a>=1.2,<2", "b<3, >= 2.1", "a<1.5; python_version >= '3.12'"]
    assert floors(lines) == {"a": "1.2", "b": "2.1"}
