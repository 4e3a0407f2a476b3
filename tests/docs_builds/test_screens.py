"""A wide figure, a floating one and an interactive one, in Chromium at the widths of a phone and a desk."""

import re

import pytest
from docs_builds.sites import NET, write

WIDE = "view main = input(3, 64, 64) -> conv(8, 3) -> pool(2) -> conv(16, 5) -> gap -> dense(10)\n"
WIDE = WIDE.strip() + " | diagram(direction: right, width: 7in)\n"
WORDS = "Text that goes on beside the figure. " * 12
MARKDOWN = f"""![](wide.nfig "Wide")

![](net.nfig "Floats"){{ #floats align=right }}

{WORDS}

![](net.nfig){{ interactive=true }}
"""
RST = f"""Title
=====

.. netfig:: wide.nfig
   :caption: Wide

.. netfig:: net.nfig
   :name: floats
   :caption: Floats
   :align: right

{WORDS}

.. netfig:: net.nfig
   :interactive:
"""
MATERIAL = "site_name: Test\nplugins: [netfig]\ntheme: {name: material, font: false}\n"


def check(browser, path):
    tab = browser.new_page(viewport={"width": 1280, "height": 800})
    tab.route("http*://**", lambda route: route.abort())
    tab.goto(path.as_uri())
    floats = "() => getComputedStyle(document.getElementById('floats')).float"
    assert tab.evaluate(floats) == "right"

    page = tab.locator("iframe.netfig-page:visible")
    page.scroll_into_view_if_needed()
    inside = page.content_frame
    inside.locator(".glyph[data-id*=dense]").first.hover()
    assert "17" in inside.locator("[role=tooltip]:visible").inner_text()
    assert tab.locator("img.netfig-image:visible").count() == 2
    tab.emulate_media(media="print")
    assert tab.locator("img.netfig-image:visible").count() == 3 and not page.count()
    tab.emulate_media(media="screen")

    tab.set_viewport_size({"width": 390, "height": 800})
    wide = tab.locator("img.netfig-image:visible").first
    svg = (path.parent / wide.get_attribute("src")).read_text()
    scale = wide.bounding_box()["width"] / float(re.search(r'viewBox="0 0 (\S+)', svg)[1])
    assert scale * min(map(float, re.findall(r'font-size="([\d.]+)"', svg))) > 7.9
    assert wide.bounding_box()["width"] > 390 >= tab.evaluate("document.documentElement.scrollWidth")
    assert wide.evaluate(
        "i => { const s = i.closest('.netfig-scroll'); s.scrollLeft = 50; return s.scrollLeft }"
    )
    assert tab.evaluate(floats) == "none"
    wide.click(position={"x": 100, "y": 10})
    tab.wait_for_url("**/wide-*.svg")
    assert tab.locator(".glyph").count() > 3
    tab.close()


def test_mkdocs(root, mkdocs, browser):
    pytest.importorskip("material")
    write(root, {"mkdocs.yml": MATERIAL})
    write(root / "docs", {"index.md": MARKDOWN, "net.nfig": NET, "wide.nfig": WIDE})
    assert mkdocs("--strict").status == 0
    check(browser, root / "site/index.html")


@pytest.mark.parametrize("theme", ["furo", "alabaster"])
def test_sphinx(root, sphinx, browser, theme):
    pytest.importorskip(theme)
    write(root / "docs", {"sub/page.rst": ":orphan:\n\n" + RST, "index.rst": "Home\n====\n"})
    write(root / "docs/sub", {"net.nfig": NET, "wide.nfig": WIDE})
    assert sphinx("-W", "-D", f"html_theme={theme}", apart=True).status == 0
    check(browser, root / "html/sub/page.html")
