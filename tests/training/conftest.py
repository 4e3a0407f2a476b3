from pathlib import Path

import pytest
from support import run_operator

DATA = Path(__file__).parents[2] / "specs" / "data"


@pytest.fixture(scope="session")
def healthy():
    return run_operator("run", DATA, path="digits-healthy")[0]


@pytest.fixture(scope="session")
def too_fast():
    return run_operator("run", DATA, path="digits-too-fast")[0]
