import pytest
from space.spaces import edge_rows, run


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setenv("NETFIG_CORES", "1")


@pytest.fixture(scope="session")
def cells():
    return run("space", rows=edge_rows(500))


@pytest.fixture(scope="session")
def clustered(cells):
    return run("hierarchy", cells, clusters=3)
