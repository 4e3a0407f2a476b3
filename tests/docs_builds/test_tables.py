from docs_builds.sites import Page, write

FILES = {
    "a.csv": "name,x,y\n<b>*one*</b> $a$ \\(b\\),-1.5,2\ntwo,3,4\n",
    "a.nfig": 'view main = table("a.csv") | tabulate(spans: {Both: [x, y]}, best: {x: max}, notes: Noted)\n',
    "b.nfig": 'view main = input(3, 8, 8) -> conv(4, 3) * 3 | layer_table(stages: ["$f_1$"])\n',
}


def check(page):
    assert sum("netfig-table" in table["class"] for table in page.all("table")) == 2
    assert not page.images and not page.all("b") and page.all("strong")
    assert "2" in [cell.get("colspan") for cell in page.all("th")]
    for words in ("<b>*one*</b> $a$ \\(b\\)", "−1.5", "Noted", "Conv 3×3, 4", "Total"):
        assert words in page.text


def test_sphinx_sets_real_tables_and_follows_their_data(root, sphinx):
    text = "Title\n=====\n\nSee :numref:`a`.\n\n.. netfig:: a.nfig\n   :caption: Scores\n   :name: a\n\n"
    write(root / "docs", {**FILES, "index.rst": text + ".. netfig:: b.nfig\n"})
    assert sphinx("-W").status == 0
    check(page := Page(root / "html/index.html"))
    assert page.all("math") and "See Fig. 1." in page.text
    write(root / "docs", {"a.csv": FILES["a.csv"].replace("two", "three")})
    assert sphinx("-W").status == 0 and "three" in Page(root / "html/index.html").text
    assert sphinx("-W", builder="text").status == 0 and "three" in (root / "text/index.txt").read_text(
        "utf-8"
    )
    assert sphinx("-W", builder="latex").status == 0
    (tex,) = (root / "latex").glob("*.tex")
    assert "three" in tex.read_text("utf-8") and "includegraphics" not in tex.read_text("utf-8")


def test_mkdocs_sets_real_tables(root, mkdocs):
    write(root / "docs", {**FILES, "index.md": "![](a.nfig)\n\n```netfig file=b.nfig\n```\n"})
    done = mkdocs("--strict")
    assert done.status == 0, done.err
    check(Page(root / "site/index.html"))
    write(root / "docs", {"index.md": "Words and ![](a.nfig) words.\n"})
    assert "a table cannot stand inside a line of text" in mkdocs().err


def test_results_are_a_real_table_and_curves_a_picture(root, sphinx, mkdocs):
    log = "method,seed,step,acc\n" + "".join(f"m{i % 2},{i // 2 % 2},{i // 4},{i}\n" for i in range(8))
    files = {f"{view}.nfig": f'view main = table("a.csv") | {view}(acc)\n' for view in ("results", "curves")}
    rst = "Title\n=====\n\n.. netfig:: results.nfig\n\n.. netfig:: curves.nfig\n"
    markdown = "![](results.nfig)\n\n![](curves.nfig)\n"
    write(root / "docs", {**files, "a.csv": log, "index.rst": rst})
    assert sphinx("-W").status == 0
    # Not before, since Sphinx would take either of two pages of one name.
    write(root / "docs", {"index.md": markdown})
    assert mkdocs("--strict").status == 0
    for page in (Page(root / "html/index.html"), Page(root / "site/index.html")):
        assert page.images and page.all("strong") and "Welch" in page.text
        assert sum("netfig-table" in table["class"] for table in page.all("table")) == 1
