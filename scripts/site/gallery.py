"""The gallery: a card and a page for each spec in specs/ that has a view."""

from __future__ import annotations

import posixpath
import re
from dataclasses import dataclass
from html import escape
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mkdocs.plugins import get_plugin_logger

from netfig.compiler.operator.signature import Operator
from netfig.compiler.operator.step import Step
from netfig.compiler.pipeline import plan_of
from netfig.compiler.plan.request import Request
from netfig.compiler.runtime.host import Host
from netfig.frontends.arguments import spec_files
from netfig.grammar.diagnostics import Invalid

SUBJECTS = {
    "network": "Architectures",
    "search": "Searches",
    "space": "Search spaces",
    "training": "Training",
    "neurons": "Neurons",
    "ranking": "Rankings",
    "table": "Tables and charts",
}
"""Headings for the folders of views, in order. Any other folder follows, under its own name."""

SYSTEMS = ("net2vis", "snac", "mast", "archexplorer", "deeptracker", "dgmtracker", "cnnvis", "mutualranker")
MAIN_VIEWS = ("diagram", "curves", "layer_table", "results", *SYSTEMS)


@dataclass(frozen=True)
class Example:
    path: Path
    name: str
    """Its path within specs/."""
    text: str
    views: tuple[str, ...]
    operators: tuple[str, ...]
    drawn_by: str
    """The operator of its first view."""
    subject: str

    @property
    def page(self) -> str:
        """Twins in the two spellings differ only in their suffix."""
        return "gallery/" + re.sub(r"[^\w-]+", "-", self.name.removesuffix(".nfig")) + ".md"

    @property
    def title(self) -> str:
        return self.name.removesuffix(".nfig")

    @property
    def caption(self) -> str:
        """The first comment line, with as many more as its sentence takes."""
        comments = takewhile(lambda line: line.startswith("#"), self.text.split("\n"))
        words: list[str] = []
        for line in comments:
            words += line.lstrip("#").split()
            if not words or words[-1][-1] in ".!?":
                break
        return " ".join(words)


def examples_in(folder: Path) -> list[Example]:
    found = []
    for path in spec_files(folder):
        try:
            plan = plan_of(Request(path, found=True), Host())
        except Invalid as problem:
            get_plugin_logger("gallery").error("%s", problem)
            continue
        if plan.figures:
            operators = dict.fromkeys(step.operator.name for step in plan.steps())
            views, name = tuple(step.name for step in plan.figures), path.relative_to(folder).as_posix()
            text, view = path.read_text("utf-8-sig"), plan.figures[0]
            found.append(Example(path, name, text, views, (*operators,), view.operator.name, _subject(view)))
    return sorted(found, key=lambda example: (example.name.rpartition(".")[0], example.name))


def subject_of(operator: Operator) -> str:
    """The folder that holds it within its kind's. Empty for one that serves all subjects."""
    parts = operator.run.__module__.split(".")
    return parts[3] if len(parts) > 4 else ""


def _subject(view: Step) -> str:
    return subject_of(view.operator) or (_subject(view.inputs[0]) if view.inputs else "")


def heading(subject: str) -> str:
    return SUBJECTS.get(subject, subject.capitalize() or "General")


def in_order(subjects: set[str]) -> list[str]:
    return [each for each in SUBJECTS if each in subjects] + sorted(subjects - SUBJECTS.keys())


def gallery_pages(examples: list[Example]) -> tuple[dict[str, str], list[Any]]:
    """The pages by their address, and their part of the navigation."""
    pages, nav = {example.page: _page(example) for example in examples}, list[Any](["gallery/index.md"])
    parts = [
        "---\nhide: [navigation, toc]\n---\n\n# Gallery",
        "Every figure is compiled from a spec in `specs/` as this site is built. Open one to see its spec.",
    ]
    for subject in in_order({example.subject for example in examples}):
        own = [example for example in examples if example.subject == subject]
        nav.append({heading(subject): [{example.title: example.page} for example in own]})
        parts += [f"## {heading(subject)}", _cards(own, "gallery")]
    return {"gallery/index.md": "\n\n".join(parts), **pages}, nav


def highlights(examples: list[Example], folder: str) -> str:
    """Cards for a page in `folder`: the first example of each main view."""
    firsts = (next((each for each in examples if each.drawn_by == name), None) for name in MAIN_VIEWS)
    return _cards([each for each in firsts if each], folder)


def _figure(example: Example, view: str, folder: str = "gallery") -> str:
    # With no view named, the figure shares its cache entry with the manual's pages.
    option = f'{{ view="{view}" }}' if len(example.views) > 1 else ""
    return f"![]({posixpath.relpath(f'/specs/{quote(example.name)}', f'/docs/{folder}')}){option}"


def _caption(example: Example) -> str:
    """Only its code spans are Markdown."""
    parts = re.split(r"(`[^`]+`)", example.caption)
    parts[::2] = [re.sub(r"[\\*_\[\]{}]", r"\\\g<0>", escape(part, quote=False)) for part in parts[::2]]
    return "".join(parts)


def _cards(examples: list[Example], folder: str) -> str:
    parts = ['<div class="gallery" markdown>']
    for each in examples:
        words = f"[{each.title}]({posixpath.relpath(each.page, folder)})\n{_caption(each)}"
        parts += ['<div class="card" markdown>', _figure(each, each.views[0], folder), words, "</div>"]
    return "\n\n".join([*parts, "</div>"])


def _page(example: Example) -> str:
    parts = [f"---\nhide: [toc]\n---\n\n# {example.title}", _caption(example)]
    for view in example.views:
        parts += [f"## View `{view}`"] * (len(example.views) > 1) + [_figure(example, view)]
    language = "nfig" if example.name.endswith(".nfig") else "yaml"
    operators = ", ".join(f"[`{name}`](../reference/{name}.md)" for name in example.operators)
    parts += [
        f'````{language} title="specs/{example.name}"\n{example.text.rstrip()}\n````',
        f"```sh\nnetfig build specs/{example.name} -o figures\n```",
        f"It uses {operators}.",
    ]
    return "\n\n".join(parts)
