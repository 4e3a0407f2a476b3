"""Compile specs into DIR/<stem>.<format>, or DIR/<stem>.<view>.<format> where a spec has several views."""

from __future__ import annotations

import argparse
import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from ....compiler.build import Build, build
from ....compiler.plan.request import Request
from ....grammar.diagnostics import error
from ....renderers.formats import ALL_FORMATS, format_of
from ...arguments import add_scheduler, add_specs, report, requests_for, safe_root, unused_everywhere
from ..outputs import Outputs


def arguments(parser: argparse.ArgumentParser) -> None:
    add_specs(parser)
    parser.add_argument("-o", "--output", type=Path, default=Path(), metavar="DIR", help="by default, here")
    parser.add_argument(
        "--format", action="extend", type=_formats, help=f"any of {','.join(ALL_FORMATS)}; by default svg"
    )
    parser.add_argument("--view", help="build only this view")
    parser.add_argument("-q", "--quiet", action="store_true", help="do not list the files")
    parser.add_argument(
        "-j",
        "--jobs",
        type=_jobs,
        default=1,
        metavar="N",
        help="specs at a time; `auto` is one for each core",
    )
    add_scheduler(parser)
    parser.add_argument("--depfile", type=Path, metavar="FILE", help="write what was read, as rules for Make")
    parser.add_argument("--watch", action="store_true", help="go on, and rebuild whenever a file changes")
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and fail if a figure in DIR is stale or missing"
    )


def _formats(text: str) -> list[str]:
    formats = [part.strip().lower() for part in text.split(",")]
    if unknown := [each for each in formats if each not in ALL_FORMATS]:
        raise argparse.ArgumentTypeError(f"'{unknown[0]}' is not one of {', '.join(ALL_FORMATS)}")
    return formats


def _jobs(text: str) -> int:
    if text == "auto":
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is neither a whole number of 1 or more, nor `auto`")
    return int(text)


def run(args: argparse.Namespace) -> int:
    if args.check and (args.watch or args.depfile):
        args.usage_error(
            f"--check writes nothing, so it cannot go with --{'watch' if args.watch else 'depfile'}"
        )
    if not args.output.is_dir() and (args.output.exists() or format_of(args.output.name)):
        hint = "figures are named after specs"
        if format := format_of(args.output.name):
            hint += f"; write: -o {shlex.quote(str(args.output.parent))} --format {format}"
        raise error(f"'{args.output}' names a file, and -o takes a folder", hint=hint)
    args.format = tuple(dict.fromkeys(args.format or ["svg"]))
    requests = requests_for(args.specs, args)
    roots = [root for named in args.specs if (root := safe_root(args, Path(named)))]
    outputs = Outputs(args.output, roots=roots)
    depfile = None
    if args.depfile:
        from ..depfile import Depfile

        depfile = Depfile(args.depfile, roots)
    if args.watch:
        from ..watched_build import WatchedBuild

        return WatchedBuild(args, outputs, depfile).run()

    status, unused, whole = 0, [], []
    for result, request in zip(_builds(requests, args), requests):
        outcome = (outputs.check if args.check else outputs.write)(request.path, result)
        for path in () if args.quiet else outcome.written:
            print(path, flush=True)
        failed = report([*result.diagnostics, *outcome.problems], result.texts)
        status |= failed
        unused.append([] if result.failed else result.unused)
        if result.outputs and not result.failed:
            whole.append(request.path)
        if depfile:
            depfile.record(request.path, outcome.files, result.reads, bool(failed))
    if args.check and args.view is None:
        report([each for spec in whole for each in outputs.leftovers(spec, args.format)], {})
    if depfile:
        status |= report(depfile.write(), {})
    return status | report(unused_everywhere(unused), {})


def _builds(requests: Sequence[Request], args: argparse.Namespace) -> Iterator[Build]:
    if args.scheduler and len(requests) > 1:
        from ..remote import build_on

        return build_on(args.scheduler, requests, args.format, debug=args.debug)
    if min(args.jobs, len(requests)) == 1:
        return (build(request, args.format, debug=args.debug) for request in requests)
    from ...watch.pool import build_all
    from ...watch.worker import Job

    return build_all([Job(request, args.format, debug=args.debug) for request in requests], args.jobs)
