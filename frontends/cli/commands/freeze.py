"""Store a network as versioned JSON, which the `network` source reads with no framework installed."""

from __future__ import annotations

import argparse
from pathlib import Path

from ....compiler.data.network import Network
from ....compiler.operator import StepError
from ....compiler.plan.request import SPEC_SUFFIXES
from ....compiler.runtime.atomic import write_atomically
from ....compiler.sources.network.frozen import dumps, loads
from ....grammar.diagnostics import Span, error
from ....grammar.encoding import decode
from ...api.models import add_subject, subject_value
from ...arguments import safe_root
from ..confinement import refusal


def arguments(parser: argparse.ArgumentParser) -> None:
    add_subject(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="by default it is printed")
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if FILE is out of date")


def run(args: argparse.Namespace) -> int:
    if args.check and not args.output:
        args.usage_error("--check needs the file to check: -o FILE")
    if args.output and _is_source(args.output, args.subject):
        args.usage_error(f"-o would overwrite '{args.output}'; name a new .json file")
    root = safe_root(args, Path(args.subject))
    if args.output and root and (refused := refusal(args.output, [root])):
        raise error(refused.message, hint=refused.hint)
    network = subject_value(args)
    if network is None:
        return 1
    if not isinstance(network, Network):
        raise error(f"'{args.name or args.subject}' is not a network", hint="name a source or an analysis")
    text = dumps(network)
    if args.check:
        if change := _change(args.output, loads(text)):
            raise error(change, Span(str(args.output)), "run the same command without --check")
    elif args.output:
        write_atomically(args.output, text.encode())
    else:
        print(text, end="")
    return 0


def _is_source(output: Path, subject: str) -> bool:
    written_by_hand = output.suffix.lower() in (*SPEC_SUFFIXES, ".py")
    return output.is_file() and (written_by_hand or output.resolve() == Path(subject).resolve())


def _change(path: Path, network: Network) -> str | None:
    try:
        old = loads(decode(path.read_bytes()))
    except FileNotFoundError:
        return "this network has not been frozen yet"
    except (StepError, ValueError) as problem:
        return f"this frozen network cannot be read: {problem}"
    if old == network:
        return None
    changed = next((b.id for a, b in zip(old.layers, network.layers) if a != b), None)
    sizes = f"it has {len(old.layers):,} layers and the model {len(network.layers):,}"
    cause = (
        f"layer '{changed}' differs"
        if changed
        else sizes
        if old.layers != network.layers
        else "its notes differ"
    )
    return f"this frozen network is out of date: {cause}"
