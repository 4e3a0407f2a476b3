"""The neurons source. All that touches torch runs in a child process, so this module does not import it."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...data.neurons import Neurons
from ...operator import Context, Options, StepError, missing_extra
from ...runtime.child.step import run_in_child
from ..torch.checkpoints import refuse_checkpoint
from ..torch.process import LIBRARIES, SHARED
from .saved import from_bytes

_LABEL_COLUMNS = ("label", "labels", "class", "target", "category", "y")
_FILE_COLUMNS = ("file", "filename", "file name", "path", "image", "name", "id")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _sizes(value: Any) -> Any:
    return value.lower().replace("×", "x").split("x") if isinstance(value, str) else value


Size = Annotated[int, Field(ge=1, le=1 << 20)]
Finite = Annotated[float, Field(allow_inf_nan=False)]


class GatherOptions(Options):
    """Those that are plain values, also where the model and the samples are live objects."""

    input: Annotated[list[Size], BeforeValidator(_sizes), Field(min_length=1)] | None = Field(
        None,
        description="The shape that the model takes, such as [1, 3, 224, 224]. Images are resized to it, and "
        "files cut to its proportions. By default what a pretrained model states, or the samples' own.",
    )
    mean: Annotated[list[Finite], BeforeValidator(_listed)] | None = Field(
        None,
        description="Taken from each channel, after 8-bit pixels are scaled to lie between 0 and 1. "
        "By default "
        "what a transformers or timm model states.",
    )
    std: Annotated[list[Annotated[Finite, Field(gt=0)]], BeforeValidator(_listed)] | None = Field(
        None, description="Then divides each channel."
    )
    classes: list[str] | None = Field(None, description="The classes' names, in the order of their numbers.")
    name: str | None = Field(None, description="What the figure calls the model.")
    limit: int | None = Field(None, ge=1, description="Use only this many samples, spread evenly over all.")
    batch: int | None = Field(
        None, ge=1, description="How many samples run at once. By default by their size."
    )
    patches: int = Field(4, ge=1, le=16, description="How many top patches to keep for each neuron.")
    gradients: Annotated[int, Field(ge=0)] | Literal["all"] | None = Field(
        None,
        description="How many samples also take a backward pass, for gradients and contributions. By default "
        "one in 32, and from 16 to 512.",
    )
    step: int | None = Field(
        None,
        ge=0,
        description="Which snapshot to take, where `weights` is a recorded run. By default the last.",
    )
    targets: Literal["auto", "labels", "predictions"] = Field(
        "auto",
        description="What the loss is against. `auto` takes the labels if they are the model's own classes, "
        "and otherwise what it predicts.",
    )


class NeuronsOptions(GatherOptions):
    positional: ClassVar[tuple[str, ...]] = ("model", "samples")

    model: str | None = Field(
        None,
        min_length=1,
        description='"module:name" or "file.py:name" as for `torch`, or "hf:NAME_OR_FOLDER" for a pretrained '
        "image classifier.",
    )
    args: list[Any] = Field(default_factory=list, description="Arguments for the class or function.")
    kwargs: dict[str, Any] = Field(default_factory=dict, description="Named arguments for it.")
    weights: str | None = Field(
        None,
        min_length=1,
        description="A state dict or checkpoint: .safetensors, .npz, or a file of torch.save's; or "
        "a recorded run "
        "with snapshots. Not needed if the model loads its own.",
    )
    before: str | None = Field(
        None,
        min_length=1,
        description="An earlier checkpoint, from which the weights' change is measured. For a recorded run, "
        "by default the snapshot before.",
    )
    samples: str | None = Field(
        None,
        min_length=1,
        description="A folder with a folder of images for each class; an .npz with x and y; an .npy; or "
        '"file.py:name" for a Dataset, a pair of arrays, or a function that gives either.',
    )
    labels: str | None = Field(
        None,
        min_length=1,
        description="For samples that have none: an .npy, or a table with a column `label`, and for "
        "images `file`.",
    )
    loss: str = Field(
        "cross_entropy",
        pattern=r"^(cross_entropy|hinge|.+:.+)$",
        description='`cross_entropy`, `hinge`, or "file.py:name" for a function of outputs and classes.',
    )
    timeout: float = Field(3600.0, gt=0, le=1e6, description="Seconds that loading and gathering may take.")
    path: str | None = Field(
        None,
        min_length=1,
        description="Neurons that `netfig.gather(...).save` wrote, in place of all the rest.",
    )

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.model_fields_set - {"path", "name"} if self.path else not (self.model and self.samples):
            raise ValueError("give `model` and `samples`, or else only the `path` of saved neurons")
        return self


def neurons(ctx: Context, options: NeuronsOptions) -> Neurons:
    """What each neuron of a trained PyTorch model responds to, gathered from labelled samples."""
    if options.path:
        found = from_bytes(ctx.read(options.path), options.path)
        return replace(found, name=options.name or found.name)
    assert options.model and options.samples
    ctx.require_trust("the source runs a model's code", option="model")
    is_hf = options.model.startswith("hf:")
    for package in ("torch", "transformers")[: 1 + is_hf]:
        if find_spec(package) is None:
            raise missing_extra(package, "hf" if is_hf else "torch")
        ctx.uses(package)
    if is_hf:
        # safetensors reads its files out of Python's sight.
        for file in sorted((ctx.folder / options.model[3:]).glob("*.safetensors")):
            ctx.depend(file)
    else:
        refuse_checkpoint(ctx, options.model)
    given, names = options.model_dump(), ["weights", "before"]
    if not _is_reference(ctx, options.samples):
        names.append("samples")
    if options.labels and options.labels.lower().endswith(".npy"):
        names.append("labels")
    elif options.labels:
        given["labels"] = _labels(ctx, options.labels)
    paths = {name: str(ctx.path(given[name], option=name)) for name in names if given[name]}
    for name in ("weights", "before"):
        if name in paths and Path(paths[name]).is_dir():
            for file in sorted(Path(paths[name]).glob("snapshot-*")):
                ctx.depend(file)
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "neurons.npz")
        reply = run_in_child(
            ctx,
            f"{__package__}.job:gather_named",
            {"options": given, "paths": paths, "into": str(result)},
            timeout=options.timeout,
            libraries=LIBRARIES,
            preload=[f"{__package__}.job"],
            share=SHARED,
        )
        found = from_bytes(result.read_bytes(), result.name)
    for each in reply["folders"]:
        ctx.depend(Path(each))
    if reply["untrained"]:
        ctx.warn(
            "no weights were loaded, so this model may be untrained", option="model", hint="give `weights`"
        )
    return found


def _is_reference(ctx: Context, samples: str) -> bool:
    where, _, name = samples.rpartition(":")
    is_name = all(part.isidentifier() for part in name.split("."))
    return bool(where) and is_name and not (ctx.folder / samples).exists()


def _labels(ctx: Context, path: str) -> Any:
    """A list, or a dict by file if the table names files."""
    from ..table.reader import read_table

    table = read_table(ctx, path, option="labels")
    label, file = (
        next(filter(None, map(table.find, names)), None) for names in (_LABEL_COLUMNS, _FILE_COLUMNS)
    )
    if label is None:
        hint = f"its columns are: {', '.join(table.columns)}"
        raise StepError(f"'{path}' has no column called label or class", option="labels", hint=hint)
    labels = [cell.strip() if isinstance(cell, str) else cell for cell in table.columns[label]]
    if None in labels:
        raise StepError(f"row {labels.index(None) + 1} of '{path}' has no label", option="labels")
    return {str(name).strip(): each for name, each in zip(table.columns[file], labels)} if file else labels
