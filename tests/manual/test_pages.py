"""The manual's specs, commands, links and limits are those of the code."""

import argparse
import ast
import importlib
import re
import shlex
from pathlib import Path

import pytest

from netfig.compiler.host import Host
from netfig.compiler.pipeline import plan_of
from netfig.compiler.request import Request
from netfig.frontends.mkdocs.fences import fences
from netfig.grammar.diagnostics import Invalid

REPOSITORY = Path(__file__).parents[2]
PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
pytestmark = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def snippets(page, *languages):
    found = fences(page.read_text("utf-8").split("\n"))
    return [fence.content for fence in found if fence.language in languages and fence.content.strip()]


def test_its_specs_are_valid(page, project):
    """A later snippet may use what an earlier one on its page has defined."""
    earlier = []
    for text in snippets(page, "nfig", "netfig"):
        text = re.sub(r"\A%%netfig.*", "network model = input(3, 8, 8) -> conv(4)", text)
        for name in re.findall(r'^import "(.*)"', text, re.MULTILINE):
            (project / name).parent.mkdir(exist_ok=True)
            (project / name).touch()
        imports = "".join(f'\nimport "{name}"' for name in earlier)
        problems = []
        for whole in (text, *(f'{text}\nimport "{name}"' for name in earlier), text + imports):
            try:
                plan = plan_of(Request(project / "page.nfig", whole), Host())
            except Invalid as problem:
                problems.append(str(problem))
                continue
            assert plan.named
            earlier.append(f"part{len(earlier)}.nfig")
            (project / earlier[-1]).write_text(whole, "utf-8")
            break
        else:
            pytest.fail(problems[0])
    for text in snippets(page, "yaml"):
        if re.search(r"^views:", text, re.MULTILINE):
            assert plan_of(Request(project / "page.yaml", text), Host()).figures


def test_its_commands_are_understood_and_its_python_parses(page):
    lines = "\n".join(snippets(page, "sh", "console")).replace("\\\n", " ").split("\n")
    for line in lines:
        if (found := re.match(r"(?:\$ )?(?:\S*/)?netfig ([^<>|&]*)", line)) and "..." not in line:
            command, *words = shlex.split(found[1], comments=True)
            parser = argparse.ArgumentParser(allow_abbrev=False)
            importlib.import_module(f"netfig.frontends.commands.{command}").arguments(parser)
            assert not parser.parse_known_intermixed_args(words)[1], line
    for text in snippets(page, "python"):
        assert ast.parse(text).body


def test_what_it_names_exists(page):
    text = page.read_text("utf-8")
    prose = re.sub(r"(?ms)^(`{3,}).*?^\1|`[^`\n]*`", "", text)
    for target in re.findall(r"\]\((?!https?:|#)([^\s)#]+)", prose):
        assert (page.parent / target).exists(), target
    for name in re.findall(r"\b((?:benchmarks|scripts)/[\w/]+\.py)", text):
        assert (REPOSITORY / name).exists(), name
    if limits := re.findall(r"`((?:MAX|MOST)_[A-Z_]+)`", text):
        folders = ("compiler", "frontends", "grammar", "renderers")
        code = "".join(path.read_text("utf-8") for f in folders for path in (REPOSITORY / f).rglob("*.py"))
        assert [name for name in limits if not re.search(rf"(?m)^[\w, ]*\b{name}\b[\w, ]* =", code)] == []
