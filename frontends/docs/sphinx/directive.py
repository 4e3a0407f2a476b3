"""The directive. It only notes what is wanted: doctrees are shared by builders that need different files."""

from __future__ import annotations

from collections.abc import Set
from pathlib import Path
from typing import ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from docutils.parsers.rst.states import RSTState
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors import EnvironmentCollector
from sphinx.util.docutils import SphinxDirective
from sphinx.util.typing import OptionSpec

from ....compiler.runtime.host import absolute
from ..embedding import ALIGNMENTS, Embedding


class Placeholder(nodes.General, nodes.Element):
    """Stands where a builder's images go."""

    embedding: Embedding
    docname: str

    def copy(self) -> Placeholder:
        other = super().copy()
        other.embedding, other.docname = self.embedding, self.docname
        return other


class NetfigDirective(SphinxDirective):
    has_content = True
    optional_arguments = 1
    final_argument_whitespace = True
    option_spec: ClassVar[OptionSpec] = {
        "caption": directives.unchanged_required,
        "name": directives.unchanged_required,
        "alt": directives.unchanged,
        "align": lambda argument: directives.choice(argument, ALIGNMENTS),
        "class": directives.class_option,
        "width": directives.unchanged_required,
        "view": directives.unchanged_required,
        "params": directives.unchanged_required,
        "interactive": lambda argument: directives.choice(argument or "true", ("true", "false")),
    }

    def run(self) -> list[nodes.Node]:
        placeholder = Placeholder()
        placeholder.embedding, placeholder.docname = self._embedding(), self.env.docname
        self.set_source_info(placeholder)
        if "alt" in self.options:
            placeholder["alt"] = " ".join(self.options["alt"].split())
        # In LaTeX a figure floats away from its text, which is right only if the text can refer to it.
        is_figure = "caption" in self.options or "name" in self.options
        outer = nodes.figure("", placeholder, classes=["netfig"]) if is_figure else placeholder
        outer["classes"] += self.options.get("class", [])
        outer["align"] = self.options.get("align", "center")
        self.set_source_info(outer)
        self.add_name(outer)
        if not (text := self.options.get("caption")):
            return [outer]
        inline, messages = self.state.inline_text(text, self.lineno)
        outer += (caption := nodes.caption(text, "", *inline))
        self.set_source_info(caption)
        return [outer, *messages]

    def _embedding(self) -> Embedding:
        content = "\n".join(self.content) if any(map(str.strip, self.content)) else None
        if not self.arguments:
            path = absolute(self.env.doc2path(self.env.docname))
            if content is None:
                raise self.error("netfig needs a spec: a file as its argument, or the spec as its content")
        elif "\n" in self.arguments[0] or " = " in self.arguments[0]:
            raise self.error("netfig takes a file here; leave a blank line before an inline spec")
        elif content is not None:
            raise self.error("netfig takes a file or an inline spec, not both; a caption goes in :caption:")
        else:
            path = absolute(self.env.relfn2path(self.arguments[0])[1])
        source, line = self.get_source_info()
        line = line or self.lineno
        return Embedding(
            path,
            content,
            Path(source or path).absolute(),
            line,
            self._content_line(line) if content else 0,
            self.options.get("view"),
            self.options.get("params", ""),
            self.options.get("width", ""),
            self.options.get("interactive") == "true",
        )

    def _content_line(self, line: int) -> int:
        # docutils counts the offset from the top of its input, and MyST from the directive.
        return line + self.content_offset + 1 - (self.lineno if isinstance(self.state, RSTState) else 0)


def embeddings_of(env: BuildEnvironment) -> dict[str, list[Embedding]]:
    """By document. They are pickled with the environment."""
    return vars(env).setdefault("netfig_embeddings", {})


class EmbeddingCollector(EnvironmentCollector):
    def clear_doc(self, app: Sphinx, env: BuildEnvironment, docname: str) -> None:
        embeddings_of(env).pop(docname, None)

    def merge_other(
        self, app: Sphinx, env: BuildEnvironment, docnames: Set[str], other: BuildEnvironment
    ) -> None:
        embeddings_of(env).update({name: e for name, e in embeddings_of(other).items() if name in docnames})

    def process_doc(self, app: Sphinx, doctree: nodes.document) -> None:
        if found := [node.embedding for node in doctree.findall(Placeholder)]:
            embeddings_of(app.env)[app.env.docname] = found
        # A mistake in the directive itself, such as an unknown option, is reported only while reading.
        if any("netfig" in message.astext() for message in _messages(doctree)):
            app.env.note_reread()


def _messages(doctree: nodes.document) -> list[nodes.Node]:
    """Without their places, since a path may well have netfig in it."""
    return [part for message in doctree.findall(nodes.system_message) for part in message.children]
