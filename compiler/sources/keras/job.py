"""The keras source's work in the child process: run the user's code and read the model that it makes."""

from __future__ import annotations

import json
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...operator import StepError
from ...runtime.child.failure import ModelError
from ...runtime.child.reads import note_package
from ...runtime.child.seeding import seed
from ...runtime.child.target import call_target, load_target
from .live import read_model
from .objects import library_of

BACKENDS = ("tensorflow", "jax", "torch")


def read_reference(model: str, args: list[Any], kwargs: dict[str, Any], input: Any) -> dict[str, Any]:
    choose_backend()
    seed()
    built = load_target(model)
    if library_of(built) is None:
        if not callable(built):
            raise ModelError(
                f"'{model}' is a {type(built).__name__}, not a model or a function that makes one"
            )
        if not hasattr(built, "forward") or isinstance(built, type):
            built = call_target(built, args, kwargs)
    elif args or kwargs:
        raise ModelError(
            f"'{model}' is a model already, so it takes no arguments", option="args" if args else "kwargs"
        )
    return read_built(built, input)


def read_built(built: Any, input: Any) -> dict[str, Any]:
    warnings: list[tuple[str, str]] = []
    try:
        network = read_model(built, input, warn=lambda message, hint: warnings.append((message, hint)))
    except StepError as error:
        raise ModelError(error.message, option=str(error.option or "model"), hint=error.hint) from error
    note_package(getattr(library_of(built), "__name__", "keras"))
    return {"network": network.to_json(), "warnings": warnings}


def choose_backend() -> None:
    """Keras 3 defaults to TensorFlow, and writes that to its settings, whether or not it is installed."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    if os.environ.get("KERAS_BACKEND"):
        return
    settings = Path(os.environ.get("KERAS_HOME") or Path.home() / ".keras", "keras.json")
    try:
        preferred = str(json.loads(settings.read_text("utf-8"))["backend"])
    except (OSError, ValueError, KeyError, TypeError):
        preferred = BACKENDS[0]
    if backend := next(
        (name for name in (preferred, *BACKENDS) if name.isidentifier() and find_spec(name)), None
    ):
        os.environ["KERAS_BACKEND"] = backend
