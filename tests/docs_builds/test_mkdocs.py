from textwrap import indent

import pytest
from docs_builds.sites import IMPORTER, NET, TWO_VIEWS, YAML, Page, rewrite_unseen, write

CONFIG = "site_name: Test\nplugins: [netfig]\nvalidation: {anchors: warn}\n"
PLAIN = "markdown_extensions: [admonition]\n"
RICH = """\
markdown_extensions:
  - admonition
  - attr_list
  - md_in_html
  - smarty
  - pymdownx.superfences: {preserve_tabs: true}
"""
FENCE = f"```netfig\n{NET}```\n"

FIGURES = f"""# Title

See [the first](#first) and [the second](#second).

```netfig name=first caption="A *small* <b> &amp; \\"more\\"" alt='Says "<i>"' align=right class=wide
{NET}```

![Its \\*own\\* <words>](../net.nfig "Two & <u>"){{ #second params="units=19, title='a b=c'" width=4in }}

Text before
~~~ {{ .netfig width=50% }}
{YAML}~~~
and after.

!!! note

    ```netfig file="/two views.nfig" view=b
    ```

- A list

{indent(FENCE, "    ")}
{indent(FENCE, "> ")}
| in a table |
|---|
| ![](../two%20views.nfig) |
"""

CODE = f"""# Title

````markdown
{FENCE}````

~~~
{FENCE}~~~

Indented:

    ```netfig
    a < b

      c
    ```

<!--
{FENCE}-->

`![](net.nfig)` and ```netfig``` and netfigfence9ecnefgiften.

{FENCE}"""


@pytest.mark.parametrize("extensions", [PLAIN, RICH], ids=["plain", "superfences"])
def test_fences_and_images_become_figures_and_code_stays_code(root, mkdocs, extensions):
    if extensions == RICH:
        pytest.importorskip("pymdownx")
    files = {"guide/figures.md": FIGURES, "index.md": CODE.replace("\n", "\r\n")}
    write(root / "docs", {**files, "net.nfig": NET, "two views.nfig": TWO_VIEWS})
    write(root, {"mkdocs.yml": CONFIG + extensions})
    done = mkdocs("--strict")
    assert done.status == 0, done.err

    page = Page(root / "site/guide/figures/index.html")
    assert page.shows(17, 19, 23, 37, 17, 17, 31, 37)
    first, second, third, *_ = page.all("figure")
    assert (first["id"], first["class"], second["id"]) == ("first", "netfig netfig-right wide", "second")
    assert 'A *small* <b> &amp; "more"' in page.text and "Two & <u>" in page.text
    assert not page.all("b") and not page.all("u") and "{" not in page.text.partition("in a table")[0]
    assert [image["alt"] for image in page.images[:2]] == ['Says "<i>"', "Its *own* <words>"]
    assert "dense" in page.images[2]["alt"] and third["style"] == "width: 50%"
    assert 'width="288pt"' in page.pictures[1] and ">a b=c<" in page.pictures[1]
    assert "Text before" in page.text and "and after." in page.text
    assert not [each for _, each in page.tags if each.get("id", "").startswith("netfig")]

    page = Page(root / "site/index.html")
    assert page.shows(17)
    assert page.text.count(FENCE) == 2 and "```netfig\na < b\n\n  c\n```" in page.text
    assert f"<!--\n{FENCE}-->" in page.path.read_text()
    assert "![](net.nfig) and netfig and netfigfence9ecnefgiften." in page.text


MISTAKES = {
    "![](nte.nfig)": ": error: there is no file 'docs/nte.nfig'",
    "![](bad.nfig)": ": error: docs/bad.nfig:3:19: there is no operator 'net2viz'",
    "![](net.nfig){ veiw=a }": ": error: a figure has no option 'veiw'",
    "```netfig file=net.nfig align=top\n```": ": error: 'top' is not an alignment",
    "```netfig file=net.nfig width=0%\n```": ": error: '0%' is not a width",
    "```netfig net.nfig\n```": ": error: expected an option at 'net.nfig'",
    '```netfig file=net.nfig caption="open\n```': ": error: expected an option at 'caption=\"open'",
    "```netfig view=a view=b\n```": ": error: the option 'view' is given twice",
    "```netfig\n```": ": error: this fence is empty",
    "```netfig file=net.nfig\nparam a = 1\n```": ": error: this fence has both a file and a spec",
    "~~~netfig\nparam a = 1": ": error: this fence is never closed",
}


def test_errors_point_into_the_page_and_fail_every_strict_build(root, mkdocs):
    text = (
        "---\ntitle: Errors\n---\n\n!!! note\n\n    ```netfig\n    view main = input(5) | snak()\n    ```\n\n"
    )
    expected = ["docs/index.md:8:28: error: there is no operator 'snak'"]
    for source, message in MISTAKES.items():
        expected.append(f"docs/index.md:{text.count(chr(10)) + 1}{message}")
        text += source + "\n\n"
    write(root / "docs", {"index.md": text, "net.nfig": NET, "bad.nfig": NET.replace("2vis", "2viz")})
    write(root, {"mkdocs.yml": CONFIG + PLAIN})
    for options, status in [([], 0), (["--strict", "--quiet"], 1)]:
        done = mkdocs(*options)
        assert done.status == status
        assert [message for message in expected if message not in done.err] == []
    page = Page(root / "site/index.html")
    assert page.shows() and all(message in page.text for message in expected)


def test_a_dirty_build_follows_the_content_of_imports(root, mkdocs):
    files = {"docs/index.md": "![](../figures/net.nfig)\n", "figures/net.nfig": IMPORTER}
    write(root, {**files, "figures/shared.nfig": "param units = 41\n"})
    mkdocs()
    assert Page(root / "site/index.html").shows(41)
    rewrite_unseen(root / "figures/shared.nfig", "param units = 43\n")
    mkdocs("--dirty")
    assert Page(root / "site/index.html").shows(43)


def test_a_blog_shows_a_figure_in_the_post_and_in_its_excerpt(root, mkdocs):
    pytest.importorskip("material")
    post = "---\ndate: 2020-01-02\n---\n# Post\n\n![](net.nfig)\n"
    write(root / "docs", {"index.md": "# Home\n", "blog/posts/post.md": post, "blog/posts/net.nfig": NET})
    plugins = "plugins: [blog, netfig: {params: {units: 29}}]"
    write(root, {"mkdocs.yml": f"site_name: Test\ntheme: material\n{plugins}\n"})
    done = mkdocs("--strict")
    assert done.status == 0, done.err
    assert Page(root / "site/blog/2020/01/02/post/index.html").shows(29)
    assert Page(root / "site/blog/index.html").shows(29)
