"""What the torch and hf sources share: their options, and the call of a job that traces in a child."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from pydantic import Field

from ...analyses.network.recognise.stage import finished
from ...data.network import Network
from ...operator import Context, Options, StepError, missing_extra
from ...runtime.child.step import DEFAULT_TIMEOUT, run_in_child
from ..inputs import INPUT_HELP, InputError, InputOption, parse_inputs
from .limits import DEFAULT_MEMORY
from .process import LIBRARIES, SHARED


class TraceOptions(Options):
    input: InputOption | None = Field(None, description=f"{INPUT_HELP} Without it, one is inferred.")
    name: str | None = Field(None, description="What the figure calls the model.")
    timeout: float = Field(
        DEFAULT_TIMEOUT, gt=0, le=1e6, description="Seconds that importing, building and tracing may take."
    )
    memory: float = Field(
        DEFAULT_MEMORY,
        gt=0,
        le=1e6,
        description="Gigabytes that the model may take if it reads its tensors, and so has to run for real.",
    )


def trace_in_child(
    ctx: Context,
    options: TraceOptions,
    job: str,
    arguments: Mapping[str, Any],
    *,
    packages: Sequence[str] = ("torch",),
    extra: str = "torch",
) -> tuple[Network, str | None]:
    """The network, and in words the input that was guessed if the options give none."""
    try:
        if options.input is not None:
            parse_inputs(options.input)
    except InputError as error:
        raise StepError(error.message, option="input", hint=error.hint) from None
    for package in packages:
        if find_spec(package) is None:
            raise missing_extra(package, extra)
        ctx.uses(package)
    result = run_in_child(
        ctx,
        job,
        {**arguments, "input": options.input, "memory": options.memory},
        timeout=options.timeout,
        libraries=LIBRARIES,
        preload=[job.partition(":")[0]],
        share=SHARED,
    )
    for message, hint in result.get("warnings", ()):
        ctx.warn(message, option="model", hint=hint)
    network = replace(Network.from_json(result["network"]), places=result.get("places", {}))
    return finished(ctx, replace(network, name=options.name or network.name)), result["guessed"]
