"""Write a starter spec for a model. The model is read once, so that the spec is known to build."""

from __future__ import annotations

import argparse
import json
import os
import re
import shlex
from pathlib import Path
from typing import Any

from ....compiler.build import build
from ....compiler.operator.signature import operator
from ....compiler.pipeline import plan_of
from ....compiler.plan.request import SPEC_SUFFIXES, Request
from ....compiler.runtime.engine import Engine
from ....compiler.runtime.host import Host, absolute, shown
from ....grammar.diagnostics import Diagnostic, Invalid, error
from ....grammar.tokens import RESERVED
from ...api.advice import with_flags
from ...api.models import MODEL_HELP, model_source, source_options
from ...arguments import report, setting

VIEWS = ("net2vis", "diagram", "snac")
_DSL = """\
# Build it with: netfig build {file} -o figures
source net = {type}({options})

# Options go in the brackets, as in {view}(width: 3.3in, theme: grey).
view main = net | {view}()
"""
_YAML = """\
# Build it with: netfig build {file} -o figures
netfig: 1
sources:
  net:
    type: {type}
    {options}
views:
  main:
    type: {view}
    from: net
    # width: 3.3in
    # theme: grey
"""


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .nfig or .yaml file that is not there yet; by default a .nfig with the model's name",
    )
    parser.add_argument("--view", choices=VIEWS, default=VIEWS[0])
    parser.add_argument("--input", action="append", metavar="SHAPE", help="as for draw; by default inferred")
    parser.add_argument(
        "--kwarg", action="append", default=[], type=setting, metavar="NAME=VALUE", help="for the callable"
    )


def run(args: argparse.Namespace) -> int:
    path = absolute(args.output or f"{_stem(args.model)}.nfig")
    if path.suffix.lower() not in SPEC_SUFFIXES:
        args.usage_error(f"'{args.output}' must end in one of {', '.join(SPEC_SUFFIXES)}")
    if os.path.lexists(path):
        raise _exists(path)
    source = model_source(args.model, Path.cwd()) | source_options(args)
    # First from here, where the model was named, so that a mistake leaves no file or folder behind.
    trial = Path.cwd() / path.name
    try:
        source |= _inferred_input(source, Request(trial, _text(source, args.view, trial)), args.debug)
        result = build(Request(trial, _text(source, args.view, trial)), ["svg"], debug=args.debug)
        diagnostics = result.diagnostics
    except Invalid as problem:
        if args.debug:
            raise
        diagnostics = list(problem.diagnostics)
    # Their places are in a file that does not exist.
    unplaced = (Diagnostic(each.severity, each.message, None, each.hint, each.code) for each in diagnostics)
    if report(with_flags(unplaced), {}):
        return 1
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.write(_text(_moved(source, path.parent), args.view, path))
    except FileExistsError:
        raise _exists(path) from None
    print(f"wrote {shown(path)}; see it with: netfig preview {shlex.quote(shown(path))}")
    return 0


def _exists(path: Path) -> Invalid:
    return error(f"'{shown(path)}' exists already", hint="name another file with -o")


def _stem(model: str) -> str:
    name = Path(model.rstrip("/\\").rpartition(":")[2])
    stem = name.stem if name.is_file() or name.is_absolute() else name.name
    return re.sub(r"[^\w.-]+", "-", stem).strip(".-").lower() or "figure"


def _inferred_input(source: dict[str, Any], request: Request, debug: bool) -> dict[str, Any]:
    """A guess is written down, where the author can see and change it, and it then gives no warning."""
    if source["type"] != "torch" or "input" in source:
        return {}
    host = Host()
    network = Engine(host, debug=debug).value(plan_of(request, host).named["net"])
    inputs = [layer for layer in network.layers if layer.kind == "input"]
    if not inputs or not all(layer.shape for layer in inputs):
        return {}
    shapes = {layer.attrs.get("name", layer.id): list(layer.shape) for layer in inputs}
    return {"input": list(inputs[0].shape) if len(inputs) == 1 else shapes}


def _moved(source: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With the model named as it is found from `folder`."""
    option = "path" if "path" in source else "model"
    where, colon, name = source[option].rpartition(":")
    if folder == Path.cwd():
        return source
    if Path(source[option]).exists() or not colon:
        where, colon, name = source[option], "", ""
    elif not where.endswith(".py"):
        # A module of the working folder cannot be imported from another.
        stem = where.replace(".", "/")
        where = next((file for file in (f"{stem}.py", f"{stem}/__init__.py") if Path(file).is_file()), where)
    if Path(where).is_absolute() or not (Path(where).is_file() if colon else Path(where).exists()):
        return source
    relative = os.path.relpath(Path.cwd() / where, folder.resolve())
    return source | {option: f"{Path(relative).as_posix()}{colon}{name}"}


def _text(source: dict[str, Any], view: str, path: Path) -> str:
    dsl, options = path.suffix.lower() == ".nfig", {k: v for k, v in source.items() if k != "type"}
    unnamed = operator(source["type"]).options.positional[:1] if dsl else ()
    parts = [
        _written(value) if key in unnamed else f"{key}: {_written(value)}" for key, value in options.items()
    ]
    return (_DSL if dsl else _YAML).format(
        file=shlex.quote(path.name),
        type=source["type"],
        options=(", " if dsl else "\n    ").join(parts),
        view=view,
    )


def _written(value: Any) -> str:
    """In a form that both spellings read the same."""
    if isinstance(value, dict):
        keys = (key if key.isidentifier() and key not in RESERVED else _written(key) for key in value)
        return "{" + ", ".join(f"{key}: {_written(item)}" for key, item in zip(keys, value.values())) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("${", "$${")
