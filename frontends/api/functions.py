"""The Python API."""

from __future__ import annotations

import numbers
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...compiler.data.network import Network
from ...compiler.operator import StepError
from ...compiler.pipeline import figures_of, plan_of
from ...compiler.plan.request import SPEC_SUFFIXES, Request
from ...compiler.runtime.engine import Engine
from ...compiler.runtime.host import Host, absolute
from ...compiler.sources.live import network_of
from ...grammar.diagnostics import Diagnostic, Invalid, describe
from ...renderers.picture import Picture
from .figures import Figure, NetfigError, NetfigWarning
from .models import model_request

if TYPE_CHECKING:
    from .neurons import Gathered

_SOURCE_OPTIONS = ("args", "kwargs")


def compile(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    params: Mapping[str, Any] | None = None,
    *,
    view: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    models: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    safe: bool = False,
) -> Figure:
    """Compile a spec: a file, its text in either spelling, or the YAML form as a dict.

    `params` are what `--set` takes. `folder` is where the paths of a spec that is no file start.
    `models` are live models or Networks, which the spec can use by name as it would a source.
    `scheduler` is the address of a Dask scheduler, for heavy steps.
    `safe` is for other people's specs: no code runs, and only `folder` or the spec's own is read.
    Raises NetfigError for bad input.
    """
    if not isinstance(spec, str | os.PathLike | Mapping):
        raise TypeError(
            f"a spec is a path, text or a dict, not {type(spec).__name__}; for a model use netfig.draw"
        )
    if isinstance(spec, os.PathLike) or (isinstance(spec, str) and _is_path(spec)):
        request = Request(absolute(Path(folder or "", spec)))
    else:
        request = Request(absolute(Path(folder or "")) / "<spec>", spec)
    root = absolute(Path(folder)) if folder else request.path.parent
    request = replace(request, scheduler=scheduler, safe=root if safe else None)
    networks = {name: inspect(model) for name, model in (models or {}).items()}
    return _figure(replace(request, settings=_plain(params or {}), view=view, given=networks))


def draw(model: Any, input: Any = None, *, view: str | None = None, **options: Any) -> Figure:
    """Draw a live PyTorch, Keras or ONNX model, or one that is named as for `netfig draw`.

    `input` is a shape, a sample tensor, or a list or dict of them. `args` and `kwargs` go to a
    callable, and all other options to the view. `diff` and `snac` take a list of models.
    A dict of models gives each a name for edits, and `input` may then have one entry for each.
    The view is `net2vis`, or `cnnvis` with `samples` or for what `gather` gave.
    """
    if "samples" in options and view not in ("diagram", "net2vis"):
        model = gather(model, options.pop("samples"), options.pop("labels", None), input=input)
    if type(model).__name__ == "Gathered":
        with tempfile.TemporaryDirectory() as folder:
            content = {
                "sources": {"net": {"type": "neurons", "path": model.save(Path(folder, "net.npz")).name}},
                "views": {"main": {"type": view or "cnnvis", "from": "net"}},
            }
            settings = {f"main.{name}": value for name, value in _plain(options).items()}
            return _figure(Request(Path(folder, "netfig"), content, settings))
    source = {name: options.pop(name) for name in _SOURCE_OPTIONS if name in options}
    several = model if isinstance(model, list | tuple) else [model]
    named = model if _is_named(model) else {f"net{index}": each for index, each in enumerate(several, 1)}
    by_name = named is model and isinstance(input, Mapping) and input.keys() <= named.keys()
    networks = {
        str(name): inspect(each, input.get(name) if by_name else input, **source)
        for name, each in named.items()
    }
    content = {"views": {"main": {"type": view or "net2vis", "from": list(networks)}}}
    settings = {f"main.{name}": value for name, value in _plain(options).items()}
    return _figure(Request(Path.cwd() / "netfig", content, settings, given=networks))


def gather(model: Any, samples: Any, labels: Any = None, **options: Any) -> Gathered:
    """What the neurons of a live PyTorch model respond to, for `draw`. The model is left as it was.

    `samples` is a Dataset, a DataLoader, an array with `labels`, a pair of arrays, or a path. `options`
    are those of the source `neurons`; `before` may also be a model or a state dict, and `loss` a function.
    """
    from ...compiler.sources.neurons.live import gather_live
    from .neurons import Gathered

    with _as_netfig_error(Host()):
        return Gathered(**vars(gather_live(model, {"samples": samples, "labels": labels, **options})))


def inspect(
    model: Any, input: Any = None, *, args: Sequence[Any] = (), kwargs: Mapping[str, Any] | None = None
) -> Network:
    """The layers of anything that `draw` takes. A live model is left as it was."""
    host = Host()
    with _as_netfig_error(host):
        if not isinstance(model, str | os.PathLike):
            return network_of(model, input, args, kwargs or {})
        options = {"input": input, "args": args or None, "kwargs": kwargs}
        given = _plain({name: value for name, value in options.items() if value is not None})
        engine = Engine(host)
        network = engine.value(plan_of(model_request([os.fspath(model)], given, None, {}), host).named["net"])
    _warn(engine.warnings, host)
    return network


def _is_named(models: Any) -> bool:
    """Whether a dict holds models, and not the tensors and counters of a checkpoint."""
    if not isinstance(models, Mapping) or not models:
        return False
    return not any(
        hasattr(own, "shape") or isinstance(own, Mapping | numbers.Number) for own in models.values()
    )


def _is_path(spec: str) -> bool:
    if not spec or "\n" in spec:
        return False
    return spec.lower().endswith(SPEC_SUFFIXES) or not any(sign in spec for sign in ":={")


def _plain(value: Any) -> Any:
    """Python's own spellings as the JSON values that a spec would hold."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, numbers.Real) and not isinstance(value, bool):  # NumPy's too.
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _figure(request: Request) -> Figure:
    host = Host()
    with _as_netfig_error(host):
        engine = Engine(host, scheduler=request.scheduler)
        plan = plan_of(request, host)
        scenes, diagnostics = figures_of(plan, request, engine)
    if any(diagnostic.severity == "error" for diagnostic in diagnostics):
        raise NetfigError(diagnostics, host.texts)
    _warn(diagnostics, host)

    def page(view: str) -> Picture:
        known = len(engine.warnings)
        with _as_netfig_error(host):
            picture: Picture = engine.page(next(step for step in plan.figures if step.name == view))
        _warn(engine.warnings[known:], host)
        return picture

    return Figure(scenes, diagnostics, page)


def _warn(diagnostics: Sequence[Diagnostic], host: Host) -> None:
    for diagnostic in diagnostics:
        warnings.warn(describe(diagnostic, host.texts), NetfigWarning, stacklevel=4)


@contextmanager
def _as_netfig_error(host: Host) -> Iterator[None]:
    try:
        yield
    except Invalid as problem:
        raise NetfigError(problem.diagnostics, host.texts) from None
    except StepError as problem:
        raise NetfigError([Diagnostic("error", problem.message, None, problem.hint)]) from problem.__cause__
