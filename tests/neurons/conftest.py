import runpy
from pathlib import Path

import pytest

import netfig

DATA = Path(__file__).parents[2] / "specs" / "data" / "cnnvis"


@pytest.fixture(scope="session")
def digit_code():
    return runpy.run_path(str(DATA / "digits.py"))


@pytest.fixture(scope="session")
def healthy(digit_code):
    model, weights = digit_code["DigitNet"](norm=True), DATA / "with-norm.safetensors"
    return netfig.gather(model, digit_code["digits"](), weights=weights, limit=300)
