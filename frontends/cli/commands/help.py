"""Print what an operator does and every option that it takes. `operators` lists them all."""

from __future__ import annotations

import argparse
import shutil
import textwrap
from collections.abc import Mapping

from ....compiler.operator.signature import Operator, is_operator, operator, operator_names
from ....grammar.diagnostics import did_you_mean
from ...lsp.options import Shape, flow
from ...lsp.reference import OptionRow, option_rows, own_and_shared, positional_call

EVERY_OPERATOR = "operators"
WIDEST = 100


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", help=f"a source, analysis or view such as diagram, a command, or the word {EVERY_OPERATOR}"
    )


def run(args: argparse.Namespace) -> int:
    if args.name == EVERY_OPERATOR:
        print(_listing())
    elif is_operator(args.name):
        print(_page(operator(args.name)))
    else:
        hint = did_you_mean(args.name, operator_names()) or f"`netfig help {EVERY_OPERATOR}` lists them"
        args.usage_error(f"there is no command or operator '{args.name}'; {hint}")
    return 0


def _listing() -> str:
    operators = [operator(name) for name in operator_names()]
    lines = []
    for kind, title in (("source", "Sources"), ("analysis", "Analyses"), ("view", "Views")):
        lines.append(f"{title}:")
        for each in operators:
            if each.kind == kind:
                lines.append(_wrapped(each.doc.partition("\n\n")[0], f"  {each.name:<25}"))
        lines.append("")
    return "\n".join([*lines, "`netfig help NAME` has the options of one."])


def _page(found: Operator) -> str:
    own, shared = own_and_shared(found)
    parts = [f"{found.name} ({found.kind}): {flow(found)}", found.doc]
    if call := positional_call(found):
        parts.append(f"These options can be given without their names: {call}")
    if own:
        parts.append(f"Options:\n{_options(own)}")
    if shared:
        parts.append(f"Options of every view:\n{_options(shared)}")
    return "\n\n".join(parts)


def _options(fields: Mapping[str, Shape]) -> str:
    lines = []
    for row in option_rows(fields):
        lines += [_wrapped(_takes(row), f"  {row.name}: "), _wrapped(row.meaning, " " * 6)]
    return "\n".join(line for line in lines if line)


def _takes(row: OptionRow) -> str:
    value = row.value.replace("`", "")
    if row.required:
        return f"{value} (required)"
    return f"{value} (default {row.default})" if row.default else value


def _wrapped(text: str, before: str) -> str:
    width = min(shutil.get_terminal_size().columns, WIDEST)
    words = " ".join(text.split())
    return textwrap.fill(words, width, initial_indent=before, subsequent_indent=" " * len(before))
