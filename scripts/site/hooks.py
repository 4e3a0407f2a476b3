"""MkDocs hooks for netfig's own site: they add the generated pages, and complete the navigation."""

from __future__ import annotations

import posixpath
import re
from pathlib import Path
from typing import Any

from gallery import Example, examples_in, gallery_pages, highlights
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from reference import reference_pages

from netfig.compiler.operator.signature import is_operator
from netfig.frontends.cli.commands.help import EVERY_OPERATOR
from netfig.frontends.docs.mkdocs.fences import fences

REST = "..."
"""In `nav`, it stands for all pages that are not listed."""
HIGHLIGHTS = "<!-- gallery -->"
"""In a page, it stands for a few of the gallery's cards."""

_LINK = re.compile(r"`[^`\n]*`|(?P<image>!?)\[(?P<text>[^\[\]]*)\]\((?P<target>[^\s()]+)[^()]*\)(\{.*\})?")
_HELP = re.compile(r"`netfig help (\w+)`")
_examples: dict[Path, Example] = {}


def on_files(files: Files, /, *, config: MkDocsConfig) -> None:
    examples = examples_in(Path(config.docs_dir).with_name("specs"))
    _examples.clear()
    _examples.update({example.path.resolve(): example for example in examples})
    listed = set(_leaves(config.nav))
    rest = sorted((file for file in files.documentation_pages() if file.src_uri not in listed), key=_title)
    generated = {"gallery/": gallery_pages(examples), "reference/": reference_pages(examples)}
    for pages, _ in generated.values():
        for uri, text in pages.items():
            files.append(File.generated(config, uri, content=text))
    parts = {name: nav for name, (_, nav) in generated.items()}
    config.nav = _filled(config.nav, {**parts, REST: [file.src_uri for file in rest]})


def _title(file: File) -> str:
    heading = re.search(r"^# (.*)", file.content_string, re.MULTILINE)
    return (heading[1] if heading else file.name).casefold()


def _leaves(nav: Any) -> list[str]:
    if isinstance(nav, str):
        return [nav]
    return [leaf for each in (nav.values() if isinstance(nav, dict) else nav) for leaf in _leaves(each)]


def _filled(nav: Any, parts: dict[str, list[Any]]) -> Any:
    if isinstance(nav, dict):
        return {title: _filled(each, parts) for title, each in nav.items()}
    if isinstance(nav, list):
        return [item for each in nav for item in (parts[REST] if each == REST else [_filled(each, parts)])]
    return parts.get(nav, nav)


def on_page_markdown(markdown: str, /, *, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Pages are written to be read in the repository, where a fence is code and links may leave docs/."""
    if page.file.abs_src_path is None:
        return markdown
    lines, done, parts = markdown.split("\n"), 0, list[str]()
    for fence in fences(lines):
        parts.append(_relinked("\n".join(lines[done : fence.start]), page, Path(config.docs_dir)))
        if fence.language == "netfig" and fence.content.strip():
            language = "yaml" if re.search(r"^views:", fence.content, re.MULTILINE) else "nfig"
            parts += [fence.prefix + line for line in (f"````{language}", *fence.lines[1:-1], "````", "")]
        parts += lines[fence.start : fence.end]
        done = fence.end
    parts.append(_relinked("\n".join(lines[done:]), page, Path(config.docs_dir)))
    cards = highlights(list(_examples.values()), posixpath.dirname(page.file.src_uri) or ".")
    return "\n".join(parts).replace(f"\n{HIGHLIGHTS}\n", f"\n{cards}\n")


def _relinked(text: str, page: Page, docs: Path) -> str:
    folder = posixpath.dirname(page.file.src_uri)

    def link(found: re.Match[str]) -> str:
        if (asked := _HELP.fullmatch(found[0])) and (is_operator(asked[1]) or asked[1] == EVERY_OPERATOR):
            name = "index" if asked[1] == EVERY_OPERATOR else asked[1]
            return f"[{found[0]}]({posixpath.relpath(f'reference/{name}.md', folder or '.')})"
        if not found["target"] or not found["target"].startswith("../"):
            return found[0]
        target = (docs / folder / found["target"].partition("#")[0]).resolve()
        if target.is_relative_to(docs.resolve()) or not target.exists():
            return found[0]
        if not (example := _examples.get(target)):
            return found[0] if found["image"] else found["text"]
        address = posixpath.relpath(example.page, folder or ".")
        before, after = f"\n\n{text[: found.start()]}", f"{text[found.end() :]}\n\n"
        if before.endswith("\n\n") and not after.partition("\n\n")[0].strip():
            return f"{found[0]}\n\n[{example.name}]({address})\n{{ .spec-link }}"
        return found[0] if found["image"] else f"[{found['text']}]({address})"

    return _LINK.sub(link, text)
