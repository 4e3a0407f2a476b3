"""The other programs that the manual's snippets are for."""

import json
import logging.handlers
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from docs_builds.sites import Page

from netfig.compiler import registry, signature, views
from netfig.frontends.mkdocs.fences import fences


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")


def _only_page(name, text):
    for old in Path("docs").glob("index.*"):
        old.unlink()
    write(f"docs/{name}", text)


def sphinx_build(words):
    main = pytest.importorskip("sphinx.cmd.build").main
    status = main([*words, "-q", "-w", "warnings.txt"])
    return SimpleNamespace(status=status, out="", err=Path("warnings.txt").read_text("utf-8"))


def _sphinx(name, text, count):
    _only_page(name, text)
    done = sphinx_build(["-W", "-E", "docs", "html"])
    assert done.status == 0, done.err
    assert len(Page("html/index.html").pictures) == count


def restructured_text(snippet):
    _sphinx("index.rst", f"Title\n=====\n\n{snippet.text}", snippet.text.count(".. netfig::"))


def mkdocs_warnings():
    """Builds the site."""
    pytest.importorskip("mkdocs")
    from mkdocs.commands.build import build
    from mkdocs.config import load_config

    heard, logger = logging.handlers.BufferingHandler(1000), logging.getLogger("mkdocs")
    heard.setLevel(logging.WARNING)
    logger.addHandler(heard)
    try:
        build(load_config("mkdocs.yml"))
    finally:
        logger.removeHandler(heard)
    return "\n".join(record.getMessage() for record in heard.buffer)


def _mkdocs(text, count):
    _only_page("index.md", text)
    assert mkdocs_warnings() == ""
    assert len(Page("site/index.html").pictures) == count


def markdown(snippet):
    count = len(list(fences(snippet.text.split("\n")))) + snippet.text.count("![")
    if "```{netfig}" in snippet.text:
        _sphinx("index.md", f"# Title\n\n{snippet.text}", count)
    else:
        _mkdocs(snippet.text, count)


def mkdocs_config(snippet):
    write("mkdocs.yml", f"site_name: Lab\n{snippet.text}")
    _mkdocs("[Our network.](figures/unet.nfig)\n", 1)


def make(snippet):
    """The project's `latexmk` is a stand-in."""
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    write("Makefile", snippet.text)
    path = os.pathsep.join(
        [str(Path("bin").absolute()), str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    # The tests may run under make themselves.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}

    def run(*words):
        return subprocess.run(["make", *words], env=environment | {"PATH": path}).returncode

    assert run() == 0 and Path("paper.pdf").exists()
    assert run("--question") == 0
    Path("blocks.nfig").unlink()
    assert run("--question") == 1, "only the depfile knows of the import"


def latex(snippet):
    """TeX is too large to install, so this only looks for the PDFs that it would read."""
    files = re.findall(r"\\includegraphics\{(.*?)\}", snippet.text)
    assert files and all(Path(file).read_bytes().startswith(b"%PDF") for file in files)


def schema_comment(snippet):
    file = re.fullmatch(r"# yaml-language-server: \$schema=(\S+)\n", snippet.text)[1]
    assert "views" in json.loads(Path(file).read_text("utf-8"))["properties"]


def notebook(snippet, names):
    shells = pytest.importorskip("IPython.core.interactiveshell")
    from traitlets.config import Config

    main = sys.modules["__main__"]
    config = Config(HistoryManager={"enabled": False})
    shell = shells.InteractiveShell.instance(config=config, ipython_dir=str(Path("ipython").absolute()))
    try:
        shell.push({"model": names["model"]})
        for cell in ("%load_ext netfig", snippet.text):
            shell.run_cell(cell).raise_error()
    finally:
        shells.InteractiveShell.clear_instance()
        sys.modules["__main__"] = main
    assert Path(re.search(r"-o (\S+)", snippet.text)[1]).exists()


def register_view(code, page, monkeypatch):
    """Under the file name and with the registry line that the page gives, but outside the checkout."""
    file = re.search(r"`(compiler/views/\w+\.py)`", page)[1]
    name, home = re.search(r'`"(\w+)": "([\w.:]+)"', page).groups()
    write(file, code)
    monkeypatch.setattr(views, "__path__", [*views.__path__, str(Path(file).parent.absolute())])
    monkeypatch.setitem(registry.OPERATORS, name, home)
    return name


def install_package(pyproject, code, monkeypatch):
    """Writes what pip would."""
    ((group, entries),) = tomllib.loads(pyproject)["project"]["entry-points"].items()
    ((name, home),) = entries.items()
    write(f"packages/{home.partition(':')[0].replace('.', '/')}.py", code)
    write("packages/mine-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    write("packages/mine-1.dist-info/entry_points.txt", f"[{group}]\n{name} = {home}\n")
    monkeypatch.syspath_prepend(Path("packages").absolute())
    signature._added.cache_clear()
