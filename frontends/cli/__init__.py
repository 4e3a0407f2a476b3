"""The `netfig` command. A command's module is imported only to run it."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from ...grammar.diagnostics import Invalid, did_you_mean
from . import startup

COMMANDS = {
    "build": "compile specs into figures",
    "draw": "draw a model with no spec",
    "inspect": "print a model's or a step's facts as JSON",
    "check": "find the mistakes in specs, without running them",
    "plan": "print a spec with imports, parameters and pipelines expanded",
    "schema": "print the JSON Schema of YAML specs",
    "freeze": "store a network as JSON that builds with no framework",
    "preview": "show figures in the browser, and redraw them on every save",
    "init": "write a starter spec for a model",
    "fmt": "format specs",
    "clean": "empty the cache",
    "lsp": "run the language server",
    "help": "print the options of a source, analysis or view; `help operators` lists them",
}
"""Each is a module of `commands` with `arguments(parser)` and `run(args) -> exit status`."""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        startup.collect_seldom()
        startup.skip_pydantic_plugins()
    _print_anything()
    debug = "--debug" in words
    words = [word for word in words if word != "--debug"]
    if words[:1] == ["help"] and words[1:] and words[1] in COMMANDS:
        words = [words[1], "--help"]
    if not words or words == ["help"] or words[0] not in COMMANDS:
        return _without_command(words)
    module = importlib.import_module(f".commands.{words[0]}", __package__)
    parser = argparse.ArgumentParser(f"netfig {words[0]}", description=module.__doc__, allow_abbrev=False)
    module.arguments(parser)
    parser.add_argument("--debug", action="store_true", default=debug, help="show tracebacks")
    parser.set_defaults(usage_error=parser.error)
    args = parser.parse_intermixed_args(words[1:])
    try:
        return int(module.run(args))
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as problem:
        if debug:
            raise
        print(_last_words(problem), file=sys.stderr)
        return 1


def _print_anything() -> None:
    """Names and shapes are not ASCII, and a pipe on Windows or in a bare container would refuse them."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def _last_words(problem: Exception) -> str:
    if isinstance(problem, Invalid):
        return str(problem)
    if isinstance(problem, OSError):
        file = f"{problem.filename}: " if problem.filename else ""
        return f"netfig: error: {file}{problem.strerror or problem}"
    hint = "this is a fault of netfig's; --debug shows where"
    return f"netfig: error: {type(problem).__name__}: {problem}\n  hint: {hint}"


def _without_command(words: list[str]) -> int:
    listing = "\n".join(f"  {name:<9}{summary}" for name, summary in COMMANDS.items())
    usage = f"usage: netfig COMMAND ...\n\n{listing}\n\n`netfig COMMAND --help` has the details."
    if words[:1] == ["--version"]:
        from importlib.metadata import version

        print(f"netfig {version('netfig')}")
        return 0
    if words[:1] in (["-h"], ["--help"], ["help"]):
        print(usage)
        return 0
    if words:
        from ...compiler.plan.request import SPEC_SUFFIXES

        hint = did_you_mean(words[0], COMMANDS)
        if words[0].lower().endswith(SPEC_SUFFIXES):
            hint = f"a spec is compiled with: netfig build {words[0]}"
        usage = f"netfig: error: there is no command '{words[0]}'\n{f'  hint: {hint}' if hint else usage}"
    print(usage, file=sys.stderr)
    return 2
