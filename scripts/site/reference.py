"""The reference: a page for each operator from its option model, and one for the command line."""

from __future__ import annotations

import argparse
import importlib
import re
from collections.abc import Mapping
from html import escape
from typing import Any

from gallery import Example, heading, in_order, subject_of

from netfig.compiler.operator.signature import Operator, operator, operator_names
from netfig.compiler.operator.style import FigureOptions
from netfig.frontends.cli import COMMANDS
from netfig.frontends.lsp.options import Shape, flow, shape_of
from netfig.frontends.lsp.reference import OptionRow, option_rows, own_and_shared, positional_call

KINDS = {"source": "Sources", "analysis": "Analyses", "view": "Views"}

_SHARED, _COMMAND_LINE = "figure-options.md", "command-line.md"


def reference_pages(examples: list[Example]) -> tuple[dict[str, str], list[Any]]:
    """The pages by their address, and their part of the navigation."""
    operators = [operator(name) for name in operator_names()]
    pages = {f"{each.name}.md": _page(each, examples) for each in operators}
    nav: list[Any] = ["reference/index.md", f"reference/{_COMMAND_LINE}", f"reference/{_SHARED}"]
    index = [
        "# Reference",
        "A spec's steps are operators: sources read models and files, analyses change what was read, and "
        f"views draw it. All views share the [figure options]({_SHARED}).",
    ]
    for kind, title in KINDS.items():
        own = [each for each in operators if each.kind == kind]
        index.append(f"## {title}")
        groups = {kind: own} if kind == "source" else _by_subject(own)
        for subject, group in groups.items():
            rows = [(f"[`{each.name}`]({each.name}.md)", each.doc.partition("\n\n")[0]) for each in group]
            index += [f"### {subject}"] * (len(groups) > 1) + [_table(("operator", "purpose"), rows)]
        links = {
            name: [{each.name: f"reference/{each.name}.md"} for each in group]
            for name, group in groups.items()
        }
        nav.append({title: links[kind] if kind in links else [{name: each} for name, each in links.items()]})
    pages["index.md"] = "\n\n".join(index)
    pages[_SHARED] = "# Figure options\n\nEvery view takes these.\n\n" + _options(
        shape_of(FigureOptions).fields
    )
    pages[_COMMAND_LINE] = "\n\n".join(["# Command line", *map(_command, COMMANDS)])
    return {f"reference/{name}": text for name, text in pages.items()}, nav


def _by_subject(operators: list[Operator]) -> dict[str, list[Operator]]:
    return {
        heading(subject): [each for each in operators if subject_of(each) == subject]
        for subject in in_order(set(map(subject_of, operators)))
    }


def _page(found: Operator, examples: list[Example]) -> str:
    own, shared = own_and_shared(found)
    signature = f"**{found.kind}** {flow(found)}\n{{ .signature }}"
    parts = [f"# {found.name}", signature, _prose(found.doc), "## Options"]
    if call := positional_call(found):
        parts.append(f"These can be given without their names: `{call}`.")
    parts.append(_options(own) if own else "It has none of its own.")
    if shared:
        parts.append(f"It also takes the [figure options]({_SHARED}) {', '.join(f'`{n}`' for n in shared)}.")
    if using := [each for each in examples if found.name in each.operators]:
        parts += ["## In the gallery", ", ".join(f"[{each.title}](../{each.page})" for each in using)]
    return "\n\n".join(parts)


def _options(fields: Mapping[str, Shape]) -> str:
    rows = [(f"`{row.name}`", row.value, _default(row), row.meaning) for row in option_rows(fields)]
    table = _table(("option", "value", "default", "meaning"), rows)
    return f'<div class="options" markdown>\n\n{table}\n\n</div>'


def _default(row: OptionRow) -> str:
    if row.required:
        return "*required*"
    return f"`{row.default}`" if row.default else ""


def _prose(text: str) -> str:
    parts = re.split(r"(`[^`]+`|^    .*)", text, flags=re.MULTILINE)
    parts[::2] = [escape(part, quote=False) for part in parts[::2]]
    return "".join(parts)


def _table(head: tuple[str, ...], rows: list[Any]) -> str:
    def cell(text: str) -> str:
        return re.sub(r"(`[^`]+`)|\|", lambda found: found[1] or r"\|", _prose(" ".join(text.split())))

    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in [head, ["---"] * len(head), *rows])


def _command(name: str) -> str:
    module = importlib.import_module(f"netfig.frontends.cli.commands.{name}")
    parser = argparse.ArgumentParser(
        f"netfig {name}", add_help=False, formatter_class=lambda prog: argparse.HelpFormatter(prog, width=92)
    )
    module.arguments(parser)
    return f"## {name}\n\n{_prose(module.__doc__ or '')}\n\n```text\n{parser.format_help()}```"
