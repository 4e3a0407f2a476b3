"""Errors that can cross from the child to the parent. The child has no pydantic, hence no StepError."""

from __future__ import annotations

from pathlib import Path

from .places import Place, raised_at

WEIGHTS_ONLY_HINT = (
    'give the code that builds the model, such as "model.py:Net" or "torchvision.models:resnet50" '
    "(no weights are needed), or an ONNX export of it"
)


class ModelError(Exception):
    """Bad input, found while model code was loaded or run. It becomes a StepError at `option`."""

    def __init__(
        self,
        message: str,
        *,
        option: str | None = "model",
        hint: str | None = None,
        place: Place | None = None,
    ) -> None:
        """`place` is for a line of the user's code that no traceback shows."""
        super().__init__(message)
        self.message, self.option, self.hint, self.place = message, option, hint, place


def place_of(error: BaseException | None) -> Place | None:
    """The line of the user's code at which an error, or else what caused it, came about."""
    while error is not None:
        if place := error.place if isinstance(error, ModelError) else raised_at(error):
            return place
        error = error.__cause__
    return None


def describe(error: BaseException) -> str:
    """An exception in one line, with the innermost place in the user's own code that it passed."""
    if isinstance(error, SystemExit):
        text = f"it called sys.exit({'' if error.code is None else repr(error.code)})"
    elif isinstance(error, SyntaxError) and error.filename:
        return f"{type(error).__name__}: {error.msg} ({Path(error.filename).name}, line {error.lineno})"
    else:
        first = " ".join(str(error).strip().split("\n\n")[0].split())
        text = f"{type(error).__name__}: {first[:400]}" if first else type(error).__name__
    text = f"{text} {place.mention}" if (place := raised_at(error)) else text
    if (root := _import_root(error)) is not error and str(root).strip()[:100] not in text:
        return f"{text}, caused by {describe(root)}"
    return text


def _import_root(error: BaseException) -> BaseException:
    """A library that imports lazily says which name failed, and only the first error says why."""
    chain = [error]
    while (cause := chain[-1].__cause__) is not None and cause not in chain:
        chain.append(cause)
    return chain[-1] if any(isinstance(each, ImportError) for each in chain) else error
