"""The programs that open our files: pdflatex, LibreOffice, and maxGraph in Chromium."""

import io
import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from browsers import chromium
from PIL import Image

from netfig.renderers.editable.pptx import placement

MAXGRAPH = Path(__file__).with_name("maxgraph")
PIXELS = 2
"""For a point, in every picture that is compared."""

ARTICLE = r"""\documentclass[twocolumn]{article}
\usepackage[paperwidth=%(width)sbp, paperheight=%(height)sbp, margin=36bp]{geometry}
\usepackage{tikz%(packages)s}
\pagestyle{empty}\topskip=0pt
\makeatletter\setlength\@dblfptop{0pt}\makeatother
\begin{document}
%(body)s
\end{document}
"""
FIGURE = r"\begin{figure*}[p]\input{%s}\caption{A figure.}\end{figure*}\clearpage"


def needs(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not on PATH")


def run(*words, folder=None):
    done = subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, timeout=900)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")[-2500:]
    return done.stdout


def typeset(folder, figures, *, packages="", size=(612, 792)):
    """Each TikZ source on a page of a two-column article, at the top left of its text. Gives the PDF."""
    needs("pdflatex", "pdftocairo")
    if not subprocess.run(["kpsewhich", "tikz.sty"], capture_output=True).stdout:
        pytest.skip("TikZ is not installed")
    for at, source in enumerate(figures):
        (folder / f"figure{at}.tikz").write_bytes(source)
    body = "\n".join(FIGURE % f"figure{at}.tikz" for at in range(len(figures)))
    fields = {"width": size[0], "height": size[1], "packages": packages, "body": body}
    (folder / "paper.tex").write_text(ARTICLE % fields)
    run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex", folder=folder)
    log = (folder / "paper.log").read_text("latin-1")
    assert not re.findall("Overfull.*|Missing character.*|LaTeX Font Warning.*", log)
    return folder / "paper.pdf"


def presented(folder, decks):
    """The decks as LibreOffice prints them. Gives a PDF for each."""
    needs("soffice", "pdftocairo")
    files = [folder / f"deck{at}.pptx" for at in range(len(decks))]
    for file, deck in zip(files, decks):
        file.write_bytes(deck)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    run("soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", folder, *files)
    return [file.with_suffix(".pdf") for file in files]


def _picture(pdf, page, scene, scale, corner):
    """By pdftocairo, since pdftoppm moves both sides of a line to whole pixels, which changes its weight."""
    fine = 2 * PIXELS
    x, y = (each / scale * fine for each in corner)
    right, bottom = x + scene.width * fine, y + scene.height * fine
    part = ["-r", 72 * fine / scale, "-W", int(right) + 1, "-H", int(bottom) + 1]
    drawn = run("pdftocairo", "-png", "-singlefile", "-f", page, "-l", page, *part, pdf, "-")
    image = Image.open(io.BytesIO(drawn)).convert("RGB")
    box = (x, y, min(image.width, right), min(image.height, bottom))
    return image.resize(size_of(scene), Image.Resampling.BOX, box)


def size_of(scene):
    return round(scene.width * PIXELS), round(scene.height * PIXELS)


def page_picture(pdf, page, scene):
    return _picture(pdf, page, scene, 1, (36, 36))


def slide_picture(pdf, scene):
    return _picture(pdf, 1, scene, *placement(scene))


def words_in(pdf, page=1):
    return run("pdftotext", "-raw", "-f", page, "-l", page, pdf, "-").decode()


@contextmanager
def maxgraph():
    """A page that has `open_file(text)`, `cells()` and `move(id, dx, dy)`."""
    if not (MAXGRAPH / "node_modules").is_dir():
        pytest.skip(f"run `npm ci` in {os.path.relpath(MAXGRAPH)}")
    with chromium("--allow-file-access-from-files") as browser:
        page = browser.new_page()
        page.goto((MAXGRAPH / "page.html").as_uri())
        yield page


def drawio_picture(page, data, scene):
    page.evaluate("text => open_file(text)", data.decode())
    shot = Image.open(io.BytesIO(page.locator("#paper").screenshot())).convert("RGB")
    return shot.crop((0, 0, *size_of(scene)))
