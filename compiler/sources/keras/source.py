"""The `keras` source: a saved model, or the code that builds one."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from pydantic import Field

from ...analyses.network.recognise.stage import finished
from ...data.network import Network
from ...operator import Context, Options, StepError
from ...operator.garbage import few_full_collections
from ...runtime.child.step import DEFAULT_TIMEOUT, run_in_child
from ..inputs import InputOption
from .config import read_config
from .files import read_saved
from .graph import build_network
from .inputs import input_shapes, parsed

_REFERENCE = re.compile(r"(.+\.py|[^\W\d][\w.]+):[^\W\d][\w.]*")
_UNNAMED = re.compile(r"(|model|functional|sequential)(_\d+)?")


class KerasOptions(Options):
    positional = ("path",)

    path: str | None = Field(
        None,
        description="A saved model of Keras 1, 2 or 3: .keras, .h5 or the text of `model.to_json()`. "
        "It is read without Keras. A reference to code is taken as `model`.",
    )
    model: str | None = Field(
        None, description='"file.py:name" or "module:name": a model, or a class or function that makes one.'
    )
    args: list[Any] = Field([], description="Arguments for `model`.")
    kwargs: dict[str, Any] = Field({}, description="Keyword arguments for `model`.")
    input: InputOption | None = Field(
        None,
        description='Sizes that the model leaves open: a shape ([1, 224, 224, 3] or "1x224x224x3"), '
        "a list of shapes for several inputs, or a mapping from the inputs' names to shapes.",
    )
    name: str | None = Field(None, description="What the figure calls the network. By default, its own name.")
    timeout: float = Field(DEFAULT_TIMEOUT, gt=0, description="Seconds that the code of `model` may take.")


def keras(ctx: Context, options: KerasOptions) -> Network:
    """A Keras model, from a file of any Keras version or from the code that builds it."""
    path, model = options.path, options.model
    if path and model:
        raise StepError("both `path` and `model` are given", option="model", hint="keep one of them")
    if path and _REFERENCE.fullmatch(path) and not (ctx.folder / path).exists():
        path, model = None, path
    if model:
        network, fallback = _from_code(ctx, model, options), model.rpartition(":")[2]
    elif path:
        network, fallback = _from_file(ctx, path, options), PurePath(path).stem
    else:
        raise StepError(
            "no model is given", hint="give a file, as in path: model.keras, or code: model: 'file.py:build'"
        )
    # The name that Keras makes up says nothing, and depends on what else the process had built.
    name = options.name or (fallback if _UNNAMED.fullmatch(network.name) else network.name)
    return finished(ctx, replace(network, name=name))


@few_full_collections()
def _from_file(ctx: Context, path: str, options: KerasOptions) -> Network:
    if path.endswith(".py"):
        raise StepError(
            f"'{path}' is Python code, and the model in it is not named",
            option="path",
            hint=f"add the name of the model or of its function, as in '{path}:build'",
        )
    if options.args or options.kwargs:
        option = "args" if options.args else "kwargs"
        raise StepError(f"a saved model takes no `{option}`", option=option, hint="they are for `model`")
    body = read_config(*read_saved(ctx, path))
    shapes = input_shapes(body, parsed(options.input))
    return build_network(body, shapes, lambda message, hint: ctx.warn(message, hint=hint))


def _from_code(ctx: Context, model: str, options: KerasOptions) -> Network:
    parsed(options.input)  # A typo should not wait for Keras to load.
    arguments = {"model": model, "args": options.args, "kwargs": options.kwargs, "input": options.input}
    try:
        reply = run_in_child(ctx, f"{__package__}.job:read_reference", arguments, timeout=options.timeout)
    except StepError as error:
        if error.option == "model" and options.model is None:
            error.option = "path"
        raise
    for message, hint in reply["warnings"]:
        ctx.warn(message, hint=hint)
    return Network.from_json(reply["network"])
