"""The torch source. All that touches torch runs in a child process, so this module does not import it."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field

from ...data.network import Network
from ...operator import Context
from .checkpoints import refuse_checkpoint
from .step import TraceOptions, trace_in_child


class TorchOptions(TraceOptions):
    positional: ClassVar[tuple[str, ...]] = ("model",)

    model: str = Field(
        min_length=1,
        description='"module:name" or "file.py:name", where name is a class, a function that builds the '
        "model, or a model. Files are relative to the spec.",
    )
    args: list[Any] = Field(default_factory=list, description="Arguments for the class or function.")
    kwargs: dict[str, Any] = Field(default_factory=dict, description="Named arguments for it.")


def torch(ctx: Context, options: TorchOptions) -> Network:
    """A PyTorch model, traced through one forward pass. It needs no weights."""
    refuse_checkpoint(ctx, options.model)
    arguments = {"model": options.model, "args": options.args, "kwargs": options.kwargs}
    network, guessed = trace_in_child(ctx, options, f"{__package__}.job:trace_reference", arguments)
    if guessed:
        ctx.warn(
            f"no input was given, so the model was traced on {guessed}",
            option="model",
            hint="give `input` to choose the size, and to silence this",
        )
    return network
