import pytest
from ranking.corpora import corpus_of, topical_rows

MARKUP = '</script><img src=x onerror="document.title=1">'


def test_hover_select_and_switch(run, visit, tmp_path):
    corpus = corpus_of(tmp_path, [[author, f"{text} {MARKUP}"] for author, text in topical_rows(120)])
    page = visit(run("mutualranker", corpus, clusters=4)[0])
    sky, farm = (page.locator(f'.node[data-name="#{name}0"]') for name in ("sky", "farm"))

    sky.locator(".glyph").hover()
    assert page.inner_text("#tip").startswith("#sky0\nimportance")

    sky.locator(".glyph").click()
    assert page.inner_text("aside h2") == "#sky0"
    assert "Users of #sky0" in page.text_content(".cloud")
    assert page.get_attribute(".flow", "data-from") == sky.get_attribute("data-cluster")
    assert MARKUP in page.inner_text("aside") and not page.locator("img").count()
    page.fill("aside input", "3")
    assert page.inner_text("aside code") == 'corrections: {"#sky0": 3}'

    farm.locator(".glyph").click(modifiers=["Shift"])
    assert page.locator(".flow").count() == 2

    def corner():
        text, figure = (page.locator(each).first.bounding_box() for each in (".ranking > text", "svg"))
        return (text["x"] - figure["x"]) / figure["width"]

    before = corner()
    page.locator(".word text").first.click()
    assert corner() == pytest.approx(before, abs=0.001)
    assert page.inner_text("aside h2").startswith("@farm")
    assert page.inner_text('button[aria-pressed="true"]') == "Users" and not sky.count()

    page.click("text=Tags >> nth=0")
    assert sky.count() == 1 and not page.inner_text("aside")
