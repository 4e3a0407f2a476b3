"""The hf source. All that touches transformers runs in a child process, so this module does not import it."""

from __future__ import annotations

import os
from importlib.util import find_spec
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from ...data.network import Network
from ...operator import Context, StepError
from ...runtime.child.failure import ModelError
from ..damage import Unreadable, load_json
from ..torch.checkpoints import SUFFIXES
from ..torch.step import TraceOptions, trace_in_child
from .saved import ADAPTER, CONFIG, PIPELINE, Saved, base_of, find, name_of_file


class HfOptions(TraceOptions):
    positional: ClassVar[tuple[str, ...]] = ("model",)

    model: str | None = Field(
        None,
        min_length=1,
        description="A name on the Hugging Face hub, a folder that transformers, diffusers, timm or peft "
        'saved, or a model type such as "t5" for its default configuration.',
    )
    path: str | None = Field(
        None, min_length=1, description="A folder or a config.json, in place of `model`."
    )
    subfolder: str | None = Field(
        None,
        min_length=1,
        description='The part to read, such as "vae". Of a pipeline, by default its U-Net or transformer.',
    )
    base: str | None = Field(
        None,
        min_length=1,
        description="For an adapter, the model under it, in place of the one that it names.",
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
    """A model of transformers, diffusers, timm or peft, built from its configuration with no weights."""
    option = "path" if options.path else "model"
    ctx.require_trust("the source runs a model's code", option=option)
    try:
        saved = saved_model(ctx, options.path or options.model or "", options.subfolder or "", option)
        base = _base(ctx, saved, options.base, option)
    except ModelError as error:
        at = "subfolder" if error.option == "subfolder" and options.subfolder else option
        raise StepError(error.message, option=at, hint=error.hint) from None
    if saved["stated"] is not None and saved["adapter"] is not None:
        ctx.uses("peft")
        if find_spec("peft") is None:
            ctx.warn("the model is drawn without its adapter", option=option, hint="pip install peft")
            saved["adapter"] = None
    arguments = {
        "saved": saved,
        "base": base,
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


def saved_model(ctx: Context, model: str, subfolder: str, option: str) -> Saved:
    """What a folder or a file holds. For a name, `stated` and `adapter` are both None."""
    model, subfolder = _locate(ctx, model, option), subfolder.replace("\\", "/").strip("/")
    place = ctx.folder / model
    if not place.exists():
        return Saved(model=model, subfolder=subfolder, stated=None, adapter=None)
    folder, given = model, {}
    if not place.is_dir():
        stated = _read(ctx, model, option)
        folder, given = os.path.dirname(model) or ".", {name_of_file(stated): stated}
        if PIPELINE not in given:
            if subfolder:
                raise StepError(f"'{model}' is a file, and has no subfolders", option="subfolder")
            return Saved(model=model, subfolder="", stated=given.get(CONFIG), adapter=given.get(ADAPTER))

    def read(file: str) -> dict[str, Any] | None:
        if given and "/" not in file:
            return given.get(file)
        path = f"{folder.rstrip('/')}/{file}"
        # A file that is made later changes what the folder is.
        ctx.depend(ctx.folder / path)
        return _read(ctx, path, option) if (ctx.folder / path).exists() else None

    if found := find(folder, subfolder, read):
        return found
    inner = sorted(path.parent.name for path in place.glob(f"*/{CONFIG}"))
    raise StepError(
        f"the folder '{'/'.join(filter(None, (model, subfolder)))}' has no {CONFIG}",
        option="subfolder" if subfolder else option,
        hint=f"these subfolders have one: {', '.join(inner)}" if inner else None,
    )


def _base(ctx: Context, saved: Saved, given: str | None, option: str) -> Saved | None:
    """The model under an adapter. The path that it states may start at the spec, or at the adapter."""
    if given:
        return saved_model(ctx, given, "", "base")
    if saved["adapter"] is None or saved["stated"] is not None:
        return None
    name = os.path.expanduser(base_of(saved["model"], saved["adapter"]))
    own = os.path.join(saved["model"], saved["subfolder"])
    own = own if (ctx.folder / own).is_dir() else os.path.dirname(saved["model"])
    for start in ("", own, os.path.join(own, os.pardir)):
        path = os.path.normpath(os.path.join(start, name))
        ctx.depend(ctx.folder / path / CONFIG)
        if (ctx.folder / path).is_dir():
            return saved_model(ctx, path, "", option)
    if name.startswith((".", "/")) or "\\" in name:
        hint = "give its folder, hub name or model type as `base`"
        raise StepError(f"the adapter's base model '{name}' is not here", option=option, hint=hint)
    return None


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


def _read(ctx: Context, file: str, option: str) -> dict[str, Any]:
    try:
        stated = load_json(ctx.text(file, option=option))
    except Unreadable as problem:
        raise StepError(f"'{file}' {problem.cause}", option=option, hint=problem.hint) from None
    if not isinstance(stated, dict):
        raise StepError(f"'{file}' is not the configuration of a model", option=option)
    return stated
