"""Print a spec as the steps that it runs, with imports, parameters, pipelines and blocks expanded."""

from __future__ import annotations

import argparse

from ...compiler.host import Host, absolute
from ...compiler.pipeline import plan_of
from ...compiler.request import Request
from ...grammar.diagnostics import Invalid
from ..arguments import add_settings, print_json, report


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC")
    parser.add_argument("--json", action="store_true", help="as JSON, with the defaults of all options")
    add_settings(parser)


def run(args: argparse.Namespace) -> int:
    host = Host()
    try:
        plan = plan_of(Request(absolute(args.spec), settings=dict(args.set)), host)
    except Invalid as problem:
        return report(problem.diagnostics, host.texts)
    if args.json:
        print_json(plan.to_json())
    else:
        print(plan)
    return 0
