"""The hf source. All that touches transformers runs in a child process, so this module does not import it."""

from __future__ import annotations

import os
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from ...data.network import Network
from ...operator import Context, StepError
from ..damage import Unreadable, load_json
from ..torch.checkpoints import SUFFIXES
from ..torch.step import TraceOptions, trace_in_child


class HfOptions(TraceOptions):
    positional: ClassVar[tuple[str, ...]] = ("model",)

    model: str | None = Field(
        None,
        min_length=1,
        description="A name on the Hugging Face hub, a folder with a config.json, or a model type such as "
        '"t5" for its default configuration.',
    )
    path: str | None = Field(
        None, min_length=1, description="A folder or a config.json, in place of `model`."
    )
    config: dict[str, Any] = Field(
        default_factory=dict, description="Settings to change, such as {num_hidden_layers: 2}."
    )
    architecture: str | None = Field(
        None,
        description='The class to build, such as "BertForMaskedLM" or "AutoModelForCausalLM". By default '
        "it is the one that the configuration names, or else the model with no head.",
    )
    trust_remote_code: bool = Field(
        False, description="Run the code that comes with the model, if it has any."
    )

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if (self.model is None) == (self.path is None):
            raise ValueError("give either `model` (a hub name, a folder or a model type) or `path`")
        return self


def hf(ctx: Context, options: HfOptions) -> Network:
    """A transformers model, built from its configuration with no weights. Its inputs are inferred."""
    option = "path" if options.path else "model"
    model = _locate(ctx, options.path or options.model or "", option)
    arguments = {
        "model": model,
        "stated": stated_config(ctx, model, option),
        "config": options.config,
        "architecture": options.architecture,
        "trust_remote_code": options.trust_remote_code,
    }
    job = f"{__package__}.job:trace_config"
    try:
        return trace_in_child(ctx, options, job, arguments, packages=("torch", "transformers"), extra="hf")[0]
    except StepError as error:
        error.option = option if error.option == "model" else error.option
        raise


def _locate(ctx: Context, model: str, option: str) -> str:
    """What the child is to read: a folder or a file, relative to the spec, or else a name."""
    place = ctx.folder / os.path.expanduser(model)
    if option == "path" or place.is_file() or model.startswith((".", "/", "~")) or model.endswith(".json"):
        if place.suffix.lower() in SUFFIXES and not place.is_dir():
            raise StepError(
                f"'{model}' holds weights only, and no graph",
                option=option,
                hint="give the folder with the model's config.json; no weights are needed",
            )
        ctx.path(model, option=option)
    # A folder that is made later takes the place of a name.
    ctx.depend(place if place.is_file() else place / "config.json")
    return os.path.expanduser(model)


def stated_config(ctx: Context, model: str, option: str) -> dict[str, Any] | None:
    """What the model's config.json holds. None for a name."""
    if not (place := ctx.folder / model).exists():
        return None
    if place.is_dir() and not (place / "config.json").exists():
        raise StepError(f"the folder '{model}' has no config.json", option=option)
    file = f"{model.rstrip('/')}/config.json" if place.is_dir() else model
    try:
        stated = load_json(ctx.text(file, option=option))
    except Unreadable as problem:
        raise StepError(f"'{file}' {problem.cause}", option=option, hint=problem.hint) from None
    if not isinstance(stated, dict):
        raise StepError(f"'{file}' is not the configuration of a model", option=option)
    return stated
