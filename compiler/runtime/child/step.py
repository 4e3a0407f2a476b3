"""Runs a function in a child on behalf of a step: dependencies go to the Context, failures to StepError."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ....grammar.diagnostics import CodeLine, Span
from ...operator import Context, StepError
from ..host import shown
from . import runner
from .places import Place

DEFAULT_TIMEOUT = 300.0


class ChildTraceback(Exception):
    """The cause of a StepError, so that --debug shows where the child was."""


def run_in_child(
    ctx: Context,
    function: str,
    arguments: Mapping[str, Any],
    *,
    timeout: float = DEFAULT_TIMEOUT,
    libraries: Sequence[str] = (),
    preload: Sequence[str] = (),
    share: Sequence[str] = (),
) -> Any:
    """The JSON result of ``function(**arguments)``, where `function` is "absolute.module:name".

    It runs in the spec's folder, which is importable. It finds the user's code with `target.load_target`
    and reports bad input by raising `failure.ModelError`. `runner.call` explains the last three options.
    """
    ctx.require_trust("the source runs a model's code", option="model")
    reply = runner.call(
        function,
        arguments,
        folder=ctx.folder,
        timeout=timeout,
        libraries=libraries,
        preload=preload,
        share=share,
    )
    for file in (*reply.get("files", ()), *reply.get("listed", ())):
        ctx.depend(Path(file))
    ctx.notice(variables=reply.get("variables", ()), folders=map(Path, reply.get("folders", ())))
    for distribution in reply.get("distributions", ()):
        ctx.uses(distribution)
    place = Place(*reply["place"]) if reply.get("place") else None
    if "timeout" in reply:
        raise StepError(
            f"the model's code did not finish in {timeout:g} s",
            option="model",
            hint='keep training code under `if __name__ == "__main__":`, or raise `timeout`',
            code=_code_line(place),
        )
    if "died" in reply:
        last = reply["output"].strip().splitlines()[-1:]
        raise StepError(
            f"the model's code ended its process {runner.ending(reply['died'])}",
            option="model",
            hint=f"its last output was: {last[0][:300]}" if last else None,
            code=_code_line(place),
        )
    if error := reply.get("error"):
        cause = ChildTraceback("\n" + reply["traceback"])
        code = _code_line(place, at_fault=error["option"] != "input")
        raise StepError(
            error["message"], option=error["option"], hint=error.get("hint"), code=code
        ) from cause
    return reply["value"]


def _code_line(place: Place | None, at_fault: bool = True) -> CodeLine | None:
    if place is None:
        return None
    span = Span(shown(Path(place.file)), place.line, place.column, place.line, place.end_column)
    return CodeLine(span, place.text, at_fault)
