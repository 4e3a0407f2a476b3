"""Every spec in the gallery is a test: it builds with no warning, and fits a page with legible text."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from netfig.frontends.arguments import spec_files

REPOSITORY = Path(__file__).parents[2]
SVG = "{http://www.w3.org/2000/svg}"


@pytest.mark.parametrize("spec", list(spec_files(REPOSITORY / "specs")), ids=lambda path: path.name)
def test_it_builds_and_fits(spec, cli, tmp_path):
    done = cli("build", spec, "-o", tmp_path)
    assert (done.status, done.err) == (0, "") and spec.read_text("utf-8").startswith("# ")
    figures = [ElementTree.parse(path).getroot() for path in tmp_path.glob("*.svg")]
    assert figures
    for figure in figures:
        width, height = map(float, figure.get("viewBox").split()[2:])
        assert width <= 7 * 72 and height <= 4.5 * 72
        assert min(float(text.get("font-size")) for text in figure.iter(f"{SVG}text")) >= 6
        assert figure.findtext(f"{SVG}title") and figure.findtext(f"{SVG}desc")


def test_the_readme_shows_the_current_picture(cli, tmp_path):
    """To renew it: netfig build specs/resnet50.nfig -o docs/assets"""
    done = cli("build", REPOSITORY / "specs/resnet50.nfig", "-o", REPOSITORY / "docs/assets", "--check")
    assert done.status == 0, done.err
