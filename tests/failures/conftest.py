import importlib.util
import warnings
from pathlib import Path

import pytest
import torch

from netfig.record import RecordingWarning, Store

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def strict():
    """The recorder turns its own faults into warnings, which must fail a test."""
    torch.set_num_threads(1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RecordingWarning)
        yield


@pytest.fixture(scope="session")
def cases():
    spec = importlib.util.spec_from_file_location("train_generative", ROOT / "scripts/train_generative.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="session")
def gallery():
    return {path.name: Store(path).load() for path in (ROOT / "specs/data/dgmtracker").iterdir()}
