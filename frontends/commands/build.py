"""Compile specs into DIR/<stem>.<format>, or DIR/<stem>.<view>.<format> where a spec has several views."""

from __future__ import annotations

import argparse
from pathlib import Path

from ...compiler.atomic import write_atomically
from ...compiler.build import build
from ...compiler.host import shown
from ...grammar.diagnostics import Diagnostic, Span
from ...renderers.formats import ALL_FORMATS
from ..arguments import add_specs, report, requests_for, unused_everywhere


def arguments(parser: argparse.ArgumentParser) -> None:
    add_specs(parser)
    parser.add_argument("-o", "--output", type=Path, default=Path(), metavar="DIR", help="by default, here")
    parser.add_argument(
        "--format", action="extend", type=_formats, help=f"any of {','.join(ALL_FORMATS)}; by default svg"
    )
    parser.add_argument("--view", help="build only this view")
    parser.add_argument("-q", "--quiet", action="store_true", help="do not list the files")


def _formats(text: str) -> list[str]:
    formats = [part.strip().lower() for part in text.split(",")]
    if unknown := [each for each in formats if each not in ALL_FORMATS]:
        raise argparse.ArgumentTypeError(f"'{unknown[0]}' is not one of {', '.join(ALL_FORMATS)}")
    return formats


def run(args: argparse.Namespace) -> int:
    status, unused, owners = 0, [], dict[str, Path]()
    for request in requests_for(args.specs, dict(args.set), args.view):
        result = build(request, list(dict.fromkeys(args.format or ["svg"])), debug=args.debug)
        unused.append([] if result.failed else result.unused)
        for output in result.outputs:
            for format, data in output.files.items():
                name = result.file_name(request.path.stem, output.view, format)
                if (owner := owners.setdefault(name.lower(), request.path)) != request.path:
                    message = f"{name} is the figure of {shown(owner)} already"
                    result.diagnostics.append(
                        Diagnostic("error", message, Span(shown(request.path)), "rename one")
                    )
                    continue
                write_atomically(args.output / name, data)
                if not args.quiet:
                    print(args.output / name, flush=True)
        status |= report(result.diagnostics, result.texts)
    return status | report(unused_everywhere(unused), {})
