"""What a reader sees in Chromium, in the light and the dark mode of each theme that has both."""

import pytest
from docs_builds.sites import NET, Page, write

MATERIAL = """\
  name: material
  font: false
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, toggle: {icon: material/circle, name: Dark}}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, toggle: {icon: material/circle, name: Light}}
"""
BUILT_IN = "  {name: mkdocs, highlightjs: false, color_mode: auto, user_color_mode_toggle: true}\n"
VISIBLE = (
    "images => images.filter(i => i.checkVisibility() && i.naturalWidth).map(i => i.getAttribute('src'))"
)


def check(browser, path):
    """The page has one figure that follows the theme, with a caption, and one that is always grey."""
    page = Page(path)
    light, dark, grey = (image["src"] for image in page.images)
    assert 'fill="#1a1d21"' in page.pictures[0] and 'fill="#eceff1"' in page.pictures[1]
    assert 'fill="#16191d"/>' not in page.pictures[1].split("<g")[0], "the page shows through"
    for mode, expected in {"light": light, "dark": dark}.items():
        tab = browser.new_page(color_scheme=mode)
        tab.route("http*://**", lambda route: route.abort())
        tab.goto(path.as_uri())
        assert tab.eval_on_selector_all("img.netfig-image", VISIBLE) == [expected, grey], mode
        assert tab.locator("figcaption").is_visible()
        tab.emulate_media(media="print")
        assert tab.eval_on_selector_all("img.netfig-image", VISIBLE) == [light, grey], mode
        tab.close()


@pytest.mark.parametrize("theme", [MATERIAL, BUILT_IN], ids=["material", "built-in"])
def test_mkdocs(root, mkdocs, browser, theme):
    if theme == MATERIAL:
        pytest.importorskip("material")
    text = '![](net.nfig "Mine")\n\n![](net.nfig){ params="theme=grey" }\n'
    write(root, {"mkdocs.yml": f"site_name: Test\nplugins: [netfig]\ntheme:\n{theme}"})
    write(root / "docs", {"index.md": text, "net.nfig": NET})
    assert mkdocs("--strict").status == 0
    check(browser, root / "site/index.html")


@pytest.mark.parametrize("theme", ["furo", "pydata_sphinx_theme"])
def test_sphinx(root, sphinx, browser, theme):
    pytest.importorskip(theme)
    text = "Title\n=====\n\n.. netfig:: net.nfig\n   :caption: Mine\n\n.. netfig:: grey.nfig\n"
    grey = NET.replace("net2vis()", "net2vis(theme: grey)")
    write(root / "docs", {"index.rst": text, "net.nfig": NET, "grey.nfig": grey})
    assert sphinx("-W", "-D", f"html_theme={theme}", apart=True).status == 0
    check(browser, root / "html/index.html")
