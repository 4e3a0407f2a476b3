"""Lists what users rely on in the netfig that Python imports. Run it once for each release:

    python tests/compatibility/listing.py CHECKOUT tests/compatibility/releases/COMMIT.json

The release must be the installed netfig, and CHECKOUT its source. Then add it to `RELEASES`.
"""

from __future__ import annotations

import argparse
import ast
import dataclasses
import hashlib
import http.client
import importlib
import inspect
import json
import subprocess
import sys
import typing
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

Listing = dict[str, list[str]]
"""What is true of each thing. A later netfig may add to it, but may not add a `REQUIRES`."""

REQUIRES = "requires "
MODULES = (
    "netfig",
    "netfig.plugin",
    "netfig.record",
    "netfig.sphinx",
    "netfig.compiler.operator",
    "netfig.compiler.data.network",
    "netfig.compiler.views.style",
    "netfig.renderers.scene",
)


def commands() -> Listing:
    from netfig.frontends.cli import COMMANDS, main
    from netfig.renderers.formats import ALL_FORMATS

    found = {"formats": list(ALL_FORMATS)}
    for name in COMMANDS:
        stop = mock.patch.object(
            argparse.ArgumentParser, "parse_intermixed_args", autospec=True, side_effect=SystemExit
        )
        with stop as parse, suppress(SystemExit):
            main([name, "word"])  # With no word, `help` lists the commands and parses nothing.
        facts = found[f"command {name}"] = []
        actions = parse.call_args.args[0]._actions
        for at, action in enumerate(each for each in actions if not each.option_strings):
            facts += [f"argument {at}"] + ([f"argument {at} repeats"] if action.nargs in ("*", "+") else [])
            if action.nargs not in ("*", "?"):
                facts.append(f"{REQUIRES}argument {at}")
        for action in actions:
            for flag in action.option_strings:
                facts.append(flag if action.nargs == 0 else f"{flag} VALUE")
                facts += [f"{flag} {choice}" for choice in action.choices or ()]
                if action.required:
                    facts.append(REQUIRES + flag)
    return found


def routes() -> Listing:
    """Asks a preview of its own for each of the page's files, and for each word of the server's code."""
    from netfig.frontends.preview import server

    source = Path(server.__file__)
    constants = (node.value for node in ast.walk(ast.parse(source.read_bytes())) if hasattr(node, "value"))
    names = {"", *(word for word in constants if isinstance(word, str) and word.isidentifier())}
    names |= {path.name for path in source.parent.iterdir()}
    found = []
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "netfig", "preview", "--new", "a.nfig", "--port=0", "--no-browser"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as preview:
            try:
                assert preview.stdout
                address = urlsplit(preview.stdout.readline().strip())
                assert address.hostname == "127.0.0.1"
                for name in sorted(names):
                    for method in ("GET", "POST"):
                        with closing(http.client.HTTPConnection(address.netloc, timeout=30)) as connection:
                            connection.request(method, address.path + name)
                            if connection.getresponse().status not in (404, 405):
                                found.append(f"{method} /{name}")
            finally:
                preview.terminate()
    return {"preview": found}


def operators() -> Listing:
    from netfig.compiler.registry import OPERATORS

    found: Listing = {}
    for name, home in OPERATORS.items():
        module, _, attribute = home.partition(":")
        function = getattr(importlib.import_module(module, "netfig.compiler"), attribute)
        hints = typing.get_type_hints(function)
        _, options, *inputs = inspect.signature(function).parameters.values()
        facts = found[f"operator {name}"] = [f"gives {hints['return'].__name__}"]
        for at, each in enumerate(inputs):
            kinds = typing.get_args(hints[each.name]) or [hints[each.name]]
            facts += [f"input {at} takes {kind.__name__}" for kind in kinds]
            if each.kind is each.VAR_POSITIONAL:
                facts.append(f"input {at} repeats")
            elif each.default is each.empty:
                facts.append(f"{REQUIRES}input {at}")
        model = hints[options.name]
        facts += [f"positional {at} is {option}" for at, option in enumerate(model.positional)]
        schema = model.model_json_schema()
        for path, fact in _accepted(schema, schema.get("$defs", {}), name, ()):
            if fact not in found.setdefault(f"option {path}", []):
                found[f"option {path}"].append(fact)
    return found


def _accepted(
    node: Any, known: dict[str, Any], path: str, seen: tuple[str, ...]
) -> Iterator[tuple[str, str]]:
    """The types and the literal values that a JSON Schema takes, for it and for all that it holds."""
    if not isinstance(node, dict):
        return
    if (reference := node.get("$ref")) and reference not in seen:
        yield from _accepted(known[reference.rpartition("/")[2]], known, path, (*seen, reference))
    for member in node.get("anyOf", ()):
        yield from _accepted(member, known, path, seen)
    literals = [node["const"]] if "const" in node else node.get("enum", [])
    yield from ((path, json.dumps(value)) for value in literals)
    if not literals:
        kinds = node.get("type", [] if node.keys() & {"$ref", "anyOf"} else "anything")
        yield from ((path, kind) for kind in ([kinds] if isinstance(kinds, str) else kinds))
    yield from ((path, REQUIRES + name) for name in node.get("required", ()))
    for name, inner in node.get("properties", {}).items():
        yield from _accepted(inner, known, f"{path}.{name}", seen)
    for inner in (node.get("items"), node.get("additionalProperties"), *node.get("prefixItems", ())):
        yield from _accepted(inner, known, f"{path}[]", seen)


def python_names() -> Listing:
    found: Listing = {}
    for home in MODULES:
        module = importlib.import_module(home)
        for name in _public(module):
            value = getattr(module, name)
            found[f"python {home}.{name}"] = _signature(value)
            if inspect.isclass(value):
                found |= {f"python {home}.{name}.{each}": facts for each, facts in _members(value)}
    return found


def _public(module: Any) -> list[str]:
    """With what it imports from netfig, but without what it imports from other packages."""
    borrowed = {
        alias.asname or alias.name
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.level)
        for alias in node.names
    }
    own = (name for name, value in vars(module).items() if not inspect.ismodule(value))
    names = {*own, *getattr(module, "_HOMES", ())} - borrowed - {"TYPE_CHECKING"}
    return sorted(name for name in names if not name.startswith("_"))


def _members(cls: type) -> Iterator[tuple[str, list[str]]]:
    ours = [each for each in cls.__mro__ if each.__module__.startswith("netfig")]
    names = {name for each in ours for name in (*vars(each), *inspect.get_annotations(each))}
    for name in sorted(name for name in names if not name.startswith(("_", "model_"))):
        is_field = dataclasses.is_dataclass(cls) and name in cls.__dataclass_fields__
        yield name, [] if is_field else _signature(getattr(cls, name, None))


def _signature(value: Any) -> list[str]:
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return []
    if hasattr(value, "model_rebuild"):
        value.model_rebuild()  # A model of options has no signature until it is first used.
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # An exception with no `__init__` of its own.
        return []
    facts = []
    for at, each in enumerate(each for each in parameters if each.name != "self"):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts.append("*" if each.kind is each.VAR_POSITIONAL else "**")
            continue
        facts.append(f"{each.name}=" if each.kind is each.KEYWORD_ONLY else f"{at}: {each.name}")
        if each.default is each.empty:
            facts.append(REQUIRES + each.name)
    return facts


def stored_files(checkout: Path) -> Listing:
    """tests/stored reads these samples of the stored formats, so they must stay as they were released."""
    folder = checkout / "tests" / "stored"
    files = (path for path in folder.rglob("*.*") if path.suffix not in (".py", ".pyc"))
    return {
        f"stored {path.relative_to(folder).as_posix()}": [hashlib.sha256(path.read_bytes()).hexdigest()[:16]]
        for path in sorted(files)
    }


def broken(released: Listing, current: Listing) -> list[str]:
    found = []
    for name, facts in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        lost = (fact for fact in facts if fact not in current[name] and not fact.startswith(REQUIRES))
        found += [f"{name} has lost: {fact}" for fact in lost]
        demands = (fact for fact in current[name] if fact.startswith(REQUIRES) and fact not in facts)
        found += [f"{name} now {fact}" for fact in demands]
    return found


def main() -> None:
    checkout, output = map(Path, sys.argv[1:])
    gallery = sorted(path for path in (checkout / "specs").iterdir() if path.is_file())
    parts = {
        "commands": commands(),
        "routes": routes(),
        "operators": operators(),
        "python_names": python_names(),
        "stored_files": stored_files(checkout),
        "gallery": {path.name: path.read_text("utf-8") for path in gallery},
    }
    blocks = []
    for part, listing in parts.items():
        lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in listing.items())
        blocks.append(f'"{part}": {{\n{lines}\n}}')
    output.write_text("{\n" + ",\n".join(blocks) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main()
