"""The other programs that the manual's snippets are for."""

import json
import logging.handlers
import re
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from docs_builds.sites import Page
from manual.terminal import Terminal, free_port, needs, page_at

from netfig.compiler import registry, views
from netfig.compiler.plugins import plugins
from netfig.frontends.docs.mkdocs.fences import fences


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


def mkdocs_build(line):
    _only_page("index.md", "![](figures/unet.nfig)\n")
    Terminal(".").run(line)
    assert len(Page("site/index.html").pictures) == 1
    write("docs/index.md", "![](absent.nfig)\n")
    assert Terminal(".").attempt(line).status


def mkdocs_serve(line):
    """tests/docs_builds/test_serve.py shows what it follows."""
    _only_page("index.md", "[Our network.](figures/unet.nfig)\n")
    port = free_port()
    with Terminal(".").start(f"{line} --dev-addr 127.0.0.1:{port}") as server:
        assert "assets/netfig/" in server.until(lambda: page_at(port))


def _paper(body):
    needs("latexmk", "pdflatex", "pdftotext")
    start = r"\documentclass{article} \usepackage{graphicx} \begin{document}"
    write("paper.tex", f"{start}\n{body}\\end{{document}}\n")


def _words_of(pdf):
    return set(Terminal(".").run(f"pdftotext {pdf} -").split())


def latex(snippet):
    if snippet.file:
        write(snippet.file, snippet.text)
        return
    _paper(snippet.text)
    Terminal(".").run("pdflatex -halt-on-error paper.tex")
    words = _words_of(re.search(r"\{(.*)\}", snippet.text)[1])
    assert words and words <= _words_of("paper.pdf")


def latexmk_watches(line):
    """The paper is that of the page's LaTeX."""
    Path("paper.pdf").unlink()
    with Terminal(".").start(f"{line} -view=none") as watch:
        watch.until(Path("paper.fdb_latexmk").exists)
    assert _words_of("paper.pdf")


def make(snippet):
    needs("make")
    if snippet.file:
        write(snippet.file, snippet.text)
        return
    _paper("\\includegraphics{out/unet.pdf}")
    write("Makefile", snippet.text)
    terminal, blocks = Terminal("."), Path("blocks.nfig")
    terminal.run("make && make --question")
    assert _words_of("out/unet.pdf") <= _words_of("paper.pdf")
    away = blocks.rename("away")
    assert terminal.attempt("make --question").status == 1, "only the depfile knows of the import"
    away.rename(blocks)


def make_all(line):
    """The paper with its figure, table and slide."""
    needs("make", "latexmk", "pdftotext")
    terminal = Terminal(".")
    if terminal.attempt("kpsewhich tikz.sty booktabs.sty").out.count(".sty") < 2:
        pytest.skip("TikZ or booktabs is not installed")
    terminal.run(f"{line} && {line} --question")
    assert _words_of("paper.pdf") >= {"Self-attention", "Parameters", "decoder."}
    assert not re.findall("Overfull.*|.*undefined.*", Path("paper.log").read_text("latin-1"))
    assert Path("out/model.slide.pptx").stat().st_size


def latexmk_compares(line):
    """The article with the curves and the table of results."""
    needs("latexmk", "pdflatex", "pdftotext")
    terminal = Terminal(".")
    if not terminal.attempt("kpsewhich booktabs.sty").out.strip():
        pytest.skip("booktabs is not installed")
    terminal.run(line)
    assert _words_of("article.pdf") >= _words_of("compare.figure.pdf") | {"Optimiser", "Loss"}
    assert not re.findall("Overfull.*|.*undefined.*", Path("article.log").read_text("latin-1"))


def make_again(line):
    assert "netfig build unet.nfig" in Terminal(".").run(line)


def python_module(line):
    assert "usage: netfig" in Terminal(".").attempt(line).out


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
    (module,) = {home.partition(":")[0] for home in entries.values()}
    lines = "".join(f"{name} = {home}\n" for name, home in entries.items())
    write(f"packages/{module}.py", code)
    write(f"packages/{module}-1.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {module}\nVersion: 1\n")
    write(f"packages/{module}-1.dist-info/entry_points.txt", f"[{group}]\n{lines}")
    monkeypatch.syspath_prepend(Path("packages").absolute())
    plugins.cache_clear()


COMMANDS = {
    "make all": make_all,
    "mkdocs build --strict": mkdocs_build,
    "mkdocs serve": mkdocs_serve,
    "latexmk -pdf -pvc": latexmk_watches,
    "make -B": make_again,
    "latexmk -pdf article.tex": latexmk_compares,
    "python -m netfig": python_module,
    'python -c "import torch"': lambda line: Terminal(".").run(line),
}
