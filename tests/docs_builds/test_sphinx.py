import re
from textwrap import indent

import pytest
from docs_builds.sites import IMPORTER, MODEL, NET, TORCH, TWO_VIEWS, YAML, Page, rewrite_unseen, write

TITLE = "Title\n=====\n\n"
ONE = TITLE + ".. netfig:: net.nfig\n"
MYST = 'extensions = ["netfig.sphinx", "myst_parser"]\n'


def test_files_inline_specs_and_options(root, sphinx):
    text = f"""{TITLE}See :numref:`first`.

.. netfig:: net.nfig
   :caption: A *small* <b> & more
   :name: first
   :alt: Says "<i>" & stops
   :align: right
   :class: wide

.. netfig:: /net.nfig
   :params: units=19, title=Two words
   :width: 4in

.. netfig::
   :width: 50%

{indent(YAML, "   ")}
.. netfig:: two views.nfig
   :view: b

.. netfig::

{indent(TWO_VIEWS, "   ")}
.. netfig:: net.nfig
"""
    write(root / "docs", {"index.rst": text, "net.nfig": NET, "two views.nfig": TWO_VIEWS})
    done = sphinx("-W")
    assert (done.status, done.err) == (0, "")
    page = Page(root / "html/index.html")
    assert page.shows(17, 19, 23, 37, 31, 37, 17)
    assert "See Fig. 1." in page.text and "A small <b> & more" in page.text
    assert page.all("em") and not page.all("b") and not page.all("i")
    (figure,) = page.all("figure")
    assert figure["id"] == "first" and {"align-right", "wide"} <= set(figure["class"].split())
    assert page.images[0]["alt"] == 'Says "<i>" & stops' and "convolution" in page.images[1]["alt"]
    assert 'width="288pt"' in page.pictures[1] and ">Two words<" in page.pictures[1]
    assert "width: 50%" in page.images[2]["style"]
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    assert len(ids) == len(set(ids))


def test_myst_figures_and_errors(root, sphinx):
    pytest.importorskip("myst_parser")
    text = f"""# Title

```{{netfig}} net.nfig
:caption: A **bold** one
:params: units=19
```

:::{{note}}
```{{netfig}}
---
alt: Inline
---
{YAML}```
:::

- A list

  ```{{netfig}}
  :width: 3in

  network net = input(5) -> dense(3)
  view main = net | net2viz()
  ```
"""
    conf = MYST + 'myst_enable_extensions = ["colon_fence"]\n'
    write(root / "docs", {"conf.py": conf, "index.md": text, "net.nfig": NET})
    done = sphinx()
    assert "docs/index.md:26:21: ERROR: there is no operator 'net2viz'" in done.err
    page = Page(root / "html/index.html")
    assert page.shows(19, 23) and page.all("strong") and page.images[1]["alt"] == "Inline"

    write(root / "docs", {"index.md": "# Title\n\n```{netfig} net.nfig\n:captoin: x\n```\n"})
    assert all("captoin" in sphinx().err for _ in range(2))


def test_each_builder_gets_a_format_that_it_takes(root, sphinx):
    write(root / "docs", {"index.rst": ONE + "   :caption: 100% mine\n   :name: net\n", "net.nfig": NET})
    for builder in ("latex", "texinfo", "text", "singlehtml"):
        done = sphinx("-W", builder=builder)
        assert (done.status, done.err) == (0, ""), builder
    (tex,) = (file.read_text() for file in (root / "latex").glob("*.tex"))
    name = re.search(r"\\sphinxincludegraphics\{\{(.*)\}\.pdf\}", tex)[1]
    assert (root / "latex" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert r"\caption{100\% mine}\label{\detokenize{index:net}}" in tex
    assert [file.read_bytes()[1:4] for file in (root / "texinfo").rglob("net-*")] == [b"PNG"]
    assert "convolution" in (root / "text/index.txt").read_text()
    assert Page(root / "singlehtml/index.html").shows(17)
    assert sphinx("-W", "-d", "messages", builder="gettext").status == 0
    assert "100% mine" in (root / "gettext/index.pot").read_text()


MISTAKES = {
    ".. netfig:: nte.nfig": ": ERROR: there is no file 'docs/nte.nfig'\n  hint: did you mean 'net.nfig'?",
    ".. netfig:: bad.nfig": ": ERROR: docs/bad.nfig:3:19: there is no operator 'net2viz'\n    view main",
    ".. netfig:: net.nfig\n   :view: mian": ": ERROR: docs/net.nfig:1:1: this spec has no view 'mian'",
    ".. netfig:: net.nfig\n   :params: unit=3": ": ERROR: docs/net.nfig:1:1: 'unit' is set, but",
    ".. netfig:: net.nfig\n   :params: units": ": ERROR: params: 'units' is not NAME=VALUE",
    ".. netfig:: net.nfig\n   :width: wide": ": ERROR: 'wide' is not a width",
    ".. netfig:: net.nfig\n   :captoin: x": ': ERROR: Error in "netfig" directive:\nunknown option',
    ".. netfig::": ": ERROR: netfig needs a spec",
    ".. netfig:: net.nfig\n\n   My caption": ": ERROR: netfig takes a file or an inline spec, not both",
    ".. netfig::\n   view main = input(5) | net2vis()": ": ERROR: netfig takes a file here; leave a blank",
}


def test_errors_point_into_the_document_and_repeat(root, sphinx):
    text, expected = TITLE + ".. include:: part.txt\n\n", []
    for source, message in MISTAKES.items():
        expected.append(f"docs/index.rst:{text.count(chr(10)) + 1}{message}")
        text += source + "\n\n"
    expected.append("docs/part.txt:6:30: ERROR: there is no operator 'snak'")
    part = ".. note::\n\n   .. netfig::\n      :alt: x\n\n      view main = input(5) | snak()\n"
    files = {"index.rst": text, "part.txt": part, "net.nfig": NET, "bad.nfig": NET.replace("2vis", "2viz")}
    write(root / "docs", files)
    for _ in range(2):
        done = sphinx("-W")
        assert done.status == 1
        assert [message for message in expected if message not in done.err] == []
        assert "Traceback" not in done.err


def test_a_broken_figure_fails_every_build_until_it_is_mended(root, sphinx):
    write(root / "docs", {"index.rst": ONE, "net.nfig": IMPORTER, "shared.nfig": "param units = 41\n"})
    assert sphinx("-W").status == 0
    (root / "docs/shared.nfig").unlink()
    for apart in (False, True):
        done = sphinx("-W", apart=apart)
        assert done.status == 1 and "docs/index.rst:4: ERROR: docs/net.nfig:1:8: there is no file" in done.err
        page = Page(root / "html/index.html")
        assert page.shows() and "there is no file" in page.text
    write(root / "docs", {"shared.nfig": "param units = 43\n"})
    assert sphinx("-W").status == 0
    assert Page(root / "html/index.html").shows(43)


def test_pages_follow_the_content_of_imports_for_every_builder(root, sphinx):
    files = {"docs/index.rst": TITLE + ".. netfig:: ../figures/net.nfig\n", "figures/net.nfig": IMPORTER}
    write(root, {**files, "figures/shared.nfig": "param units = 41\n"})
    sphinx()
    written = (root / "html/index.html").stat().st_mtime_ns
    write(root, {"figures/shared.nfig": "param units = 41\n"})
    assert "no targets are out of date" in sphinx().out
    assert (root / "html/index.html").stat().st_mtime_ns == written

    rewrite_unseen(root / "figures/shared.nfig", "param units = 43\n")
    sphinx(builder="text")
    assert "43 units" in " ".join((root / "text/index.txt").read_text().split())
    sphinx()
    assert Page(root / "html/index.html").shows(43)
    assert len(list((root / "html/_images").iterdir())) == 1


def test_a_parallel_build_follows_what_the_model_imports(root, sphinx):
    pytest.importorskip("torch")
    pages = {f"page{n}.rst": f"{ONE}   :params: units={50 + n}\n" for n in range(7)}
    index = TITLE + ".. toctree::\n   :glob:\n\n   page*\n\n.. netfig:: torch.nfig\n"
    code = {"torch.nfig": TORCH, "model.py": MODEL, "sizes.py": "UNITS = 61\n"}
    write(root / "docs", {**pages, **code, "index.rst": index, "net.nfig": NET})
    done = sphinx("-W", "-j2", apart=True)
    assert (done.status, done.err) == (0, "")
    assert all(Page(root / f"html/page{n}.html").shows(50 + n) for n in range(7))
    assert Page(root / "html/index.html").shows(61)

    rewrite_unseen(root / "docs/sizes.py", "UNITS = 67\n")
    write(root / "docs", {"page3.rst": f"{ONE}   :view: other\n"})
    done = sphinx("-W", "-j2", apart=True)
    assert done.status == 1 and done.err.count("ERROR") == 1 and "page3.rst:4: ERROR" in done.err
    assert Page(root / "html/index.html").shows(67)


def test_settings_for_the_whole_site(root, sphinx):
    text = f"{ONE}\n.. netfig:: net.yaml\n   :width: 3in\n\n.. netfig:: net.nfig\n   :params: units=19\n"
    conf = 'extensions = ["netfig.sphinx"]\nnetfig_params = {"width": "5in", "units": 29}\n'
    write(root / "docs", {"conf.py": conf, "index.rst": text, "net.nfig": NET, "net.yaml": YAML})
    assert sphinx("-W").status == 0
    page = Page(root / "html/index.html")
    assert page.shows(29, 23, 19)
    assert [re.search(r'width="(\d+)pt"', svg)[1] for svg in page.pictures] == ["360", "216", "360"]

    write(root / "docs", {"conf.py": conf.replace("units", "unit")})
    assert "netfig_params: 'unit' is set for the whole site" in sphinx().err
    write(root / "docs", {"index.rst": text.replace("units", "nits")})
    done = sphinx()
    assert "'nits' is set, but" in done.err and "did you mean 'units'?" in done.err


@pytest.mark.parametrize("names", [["netfig"], ["netfig", "netfig.sphinx"]], ids=["alone", "both"])
def test_the_package_passes_for_the_extension(root, sphinx, names):
    write(root / "docs", {"conf.py": f"extensions = {names}\n", "index.rst": ONE, "net.nfig": NET})
    done = sphinx("-W")
    assert done.status == 0, done.err
    assert Page(root / "html/index.html").shows(17)
