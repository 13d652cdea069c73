"""The names, fingerprints and seeded results of a release are unchanged."""

import json

import pytest

from tests import released

pytestmark = pytest.mark.filterwarnings("ignore::fastrap.InputWarning")


def recorded(name):
    return json.loads((released.RELEASED / f"{name}.json").read_text())


def test_every_released_name_argument_and_flag_remains():
    present = released.surface()
    for name, parameters in recorded("surface").items():
        assert name in present
        assert parameters.items() <= present[name].items(), name
        added = {p: kind for p, kind in present[name].items() if p not in parameters}
        assert not any(kind.endswith("required") for kind in added.values()), name


def test_fingerprints_never_change():
    assert recorded("fingerprints").items() <= released.fingerprints().items()


@pytest.mark.parametrize("name", recorded("results"))
def test_seeded_results_are_the_recorded_ones(name):
    present, expected = released.results_of(name), recorded("results")[name]
    for lines in (present, expected):  # Which of two tied designs HiGHS gives varies by version.
        lines["milp"] = lines["milp"].rsplit(", ", 1)[0]
    assert present == expected
