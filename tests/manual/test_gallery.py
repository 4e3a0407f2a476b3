"""Every spec in the gallery is a test: it builds with no warning, fits a page, and has its stored geometry.

The manual's commands for the site are run here too, since they draw on the same cache.
"""

from xml.etree import ElementTree

import pytest
from manual.routes import lines_for
from manual.snippets import REPOSITORY, snippets
from manual.terminal import Terminal, copy_of_the_repository, free_port, needs, page_at
from pins.store import GALLERY, check, figures_in

from netfig.frontends.arguments import spec_files

SPECS = [path.relative_to(REPOSITORY) for path in spec_files(REPOSITORY / "specs")]
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    return copy_of_the_repository(tmp_path_factory.mktemp("gallery") / "netfig")


@pytest.mark.parametrize("spec", SPECS, ids=lambda path: path.name)
def test_it_builds_and_fits(spec, clone, cli, tmp_path):
    spec = clone / spec
    done = cli("build", spec, "-o", tmp_path)
    assert (done.status, done.err) == (0, "") and spec.read_text("utf-8").startswith("# ")
    figures = [ElementTree.parse(path).getroot() for path in tmp_path.glob("*.svg")]
    assert figures
    for figure in figures:
        width, height = map(float, figure.get("viewBox").split()[2:])
        assert width <= 7 * 72 and height <= 4.5 * 72
        assert min(float(text.get("font-size")) for text in figure.iter(f"{SVG}text")) >= 6
        assert figure.findtext(f"{SVG}title") and figure.findtext(f"{SVG}desc")
    check(GALLERY, spec.stem, figures_in(tmp_path))


@pytest.mark.parametrize("name", ["diagram-deepseek", "diagram-maps", "resnet50"])
def test_the_readme_shows_the_current_picture(cli, name):
    """To renew it: netfig build specs/NAME.nfig -o docs/assets"""
    done = cli("build", REPOSITORY / f"specs/{name}.nfig", "-o", REPOSITORY / "docs/assets", "--check")
    assert done.status == 0, done.err


def test_the_readmes_first_spec_is_that_of_its_picture():
    first = next(each for each in snippets(REPOSITORY / "README.md") if each.language == "nfig")
    assert first.text == (REPOSITORY / "specs/diagram-maps.nfig").read_text("utf-8").partition("\n")[2]


def site(line, terminal):
    terminal.run(line)
    cards = (terminal.folder / "build/site/gallery/index.html").read_text("utf-8")
    assert cards.count('<div class="card"') == len(SPECS)


def served_site(line, terminal):
    port = free_port()
    with terminal.start(f"{line} --dev-addr 127.0.0.1:{port}") as server:
        assert server.until(lambda: page_at(port, "gallery/")).count('<div class="card"') == len(SPECS)


@pytest.mark.parametrize("line", [line for line in lines_for("test_gallery.py") if line != "make pins"])
def test_the_manuals_command_shows_every_spec(line, clone):
    needs("make")
    {"docs": site, "serve": served_site}[line.split()[-1]](line, Terminal(clone))


def test_make_pins_stores_the_geometry_again(clone):
    needs("make")
    assert "make pins" in lines_for("test_gallery.py")
    stored, terminal = clone / "tests/pins/gallery/snac-list.txt", Terminal(clone)
    stored.write_text("stale\n")
    terminal.variables["ONLY"] = "snac-list"
    terminal.run("make pins")
    check(GALLERY, "snac-list", {"snac-list": stored.read_text("utf-8").splitlines()})
