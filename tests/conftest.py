import pytest

import fastrap


@pytest.fixture(scope="session")
def aghaei():
    return fastrap.load("aghaei")
