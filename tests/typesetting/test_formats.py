"""Tables in each format, read back by other programs."""

import csv
import io
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from support import run_operator

import netfig
from netfig.plugin import (
    Bracket,
    Cell,
    RowGroup,
    StepError,
    Table,
    TableContent,
    TableOptions,
    TypesetTable,
    column_decimals,
    number_cell,
    typeset,
)
from netfig.renderers.export import render
from netfig.renderers.formulas import mark
from netfig.renderers.scene import Layered, Text, texts_in
from netfig.renderers.text import text_width

AWKWARD = [
    "=SUM(A1:A2)",
    "+1+1",
    "-2+3",
    "@home",
    "a;=1+1",
    r"\textbf{x} 100% a_b #1 & ~^",
    "$x_t$ and $y$",
    "[1] first",
    "*a* _b_ `c` ~~d~~",
    "a | b \\| c",
    "<b>x</b> &amp; <!-- y",
    "[a](b.md) ![c](d.png) {: .e}",
    "www.example.org :smile:",
]
SCORES = Table(
    {
        "family": ["CNN", "ViT", "CNN"],
        "method": ["a", "b", "c"],
        "top1": [76.134, 8.25, 82.06],
        "sd": [0.21, 12.5, None],
        "gap": [-1.5, None, float("nan")],
        "year": [2015, 2020, 2022],
    }
)
RICH = {
    "by": "family",
    "spread": {"top1": "sd"},
    "best": {"top1": "max", "gap": "min"},
    "spans": {"Score": ["top1", "gap"]},
    "decimals": 1,
}


def tabulate(table, **options):
    return run_operator("tabulate", ".", table, **options)[0]


def written(table, format, **options):
    return render(tabulate(table, **options), format).decode()


class Cells(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.cells, self.inside = set(), [], False
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag == "td":
            self.cells.append("")
            self.inside = True

    def handle_endtag(self, tag):
        self.inside &= tag != "td"

    def handle_data(self, data):
        if self.inside:
            self.cells[-1] += data


def test_markdown_has_groups_spreads_and_the_best_in_bold():
    assert written(SCORES, "md", **RICH, notes="# Three seeds.").splitlines() == [
        "| method | Score top1 | Score gap | year |",
        "| :--- | ---: | ---: | ---: |",
        "| *CNN* |  |  |  |",
        "| a | 76.1 ± 0.2 | **−1.5** | 2015 |",
        "| c | **82.1** | NaN | 2022 |",
        "| *ViT* |  |  |  |",
        "| b | 8.2 ± 12.5 | – | 2020 |",
        "",
        "&#35; Three seeds.",
    ]


def test_csv_has_the_numbers_in_full():
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv(io.StringIO(written(SCORES, "csv", **RICH, notes="Three seeds.")))
    assert list(frame) == ["Group", "method", "Score top1", "Score top1 spread", "Score gap", "year", "Notes"]
    assert list(frame["Score top1"]) == [76.134, 82.06, 8.25] and frame["Score top1 spread"][2] == 12.5
    assert frame["Score gap"][0] == -1.5 and frame["Score gap"].dtype == float and frame["year"].dtype == int


def test_no_cell_of_a_csv_is_a_formula():
    text = written(Table({"=name": [*AWKWARD, "\t=1", "-5"], "n": [-1] * (len(AWKWARD) + 2)}), "csv")
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        signed = {cell for cell in cells if cell.lstrip()[:1] in set("=+-@")}
        assert signed == ({"-1", "-5"} if delimiter == "," else {"-5,-1"})


@pytest.mark.parametrize("dialect", ["markdown", "markdown_it", "html"])
def test_cells_are_no_markup(dialect):
    table = tabulate(Table({"name": AWKWARD, "n": [1] * len(AWKWARD)}))
    if dialect == "html":
        html = netfig.Figure({"main": table})._repr_html_()
    elif dialect == "markdown":
        html = pytest.importorskip(dialect).markdown(render(table, "md").decode(), extensions=["extra"])
    else:
        reader = pytest.importorskip(dialect).MarkdownIt().enable(["table", "strikethrough"])
        html = reader.render(render(table, "md").decode())
    page = Cells(html)
    assert page.cells[::2] == AWKWARD
    assert page.tags <= {"table", "thead", "tbody", "tr", "th", "td", "span"}


def test_only_a_specs_words_hold_formulas(project):
    (project / "a.csv").write_text(f"name,n\n$x_t$,1\n{mark('y^2')},2\n", "utf-8")
    figure = netfig.compile(r'view main = table("a.csv") | tabulate(names: {n: "$|\Delta_k|$"})')
    with pytest.warns(netfig.NetfigWarning, match="pdflatex cannot set"):
        tex = figure.render("tex").decode()
    assert re.search(r"\$\|\\Delta ?_", tex) and r"\$x\_t\$" in tex and "y^" not in tex and "amsmath" in tex
    header = figure.render("md").decode().splitlines()[0]
    assert header.count("|") == 3 and r"\Delta" in header
    assert "Δ" in figure.render("csv").decode() and figure._repr_html_().count("<math") == 1


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX")
def test_pdflatex_sets_every_kind_of_cell_within_a_column(tmp_path):
    _, ctx = run_operator("tabulate", ".", SCORES)
    nested = Cell((Bracket((Bracket(("[a", "*b"), "×5"), "c"), "×2†"), "(d)"))
    own = TableContent(("left", "right"), (), (RowGroup(((nested, number_cell(-3, 1, 0.5, mark="†")),)),))
    tables = {
        "awkward": tabulate(Table({"name": AWKWARD}), caption="50% & more", label="tab:a", title="#1"),
        "scores": tabulate(SCORES, **RICH, names={"gap": mark(r"\mathbb{R}^d")}, notes="[a] note"),
        "own": typeset(ctx, TableOptions(), own),
        "wide": tabulate(Table({f"column {n}": ["模型 some words"] for n in range(9)})),
        "layers": netfig.compile("view main = input(3, 8, 8) -> conv(4, 3) * 3 | layer_table()")._picture,
    }
    for name, table in tables.items():
        (tmp_path / f"{name}.tex").write_bytes(render(table, "tex"))
    body = "\n\n".join(rf"\input{{{name}}}" for name in tables)
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx,amsmath,amssymb}"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
    assert r"\newlabel{tab:a}" in (tmp_path / "paper.aux").read_text()
    text = subprocess.run(
        ["pdftotext", "paper.pdf", "-"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    for words in ("Table 1: 50% & more", r"\textbf{x} 100%", "[1] first", "<b>x</b>", "76.1", "[a] note"):
        assert words in text


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX")
@pytest.mark.parametrize("font", ["cmr", "cmss"])
def test_in_tex_bold_numbers_line_up_and_notes_take_the_lines_width(font, tmp_path):
    note = "Mean of three runs, each at its last value."
    scores = Table({"m": ["a", "b"], "x": [268.1, 229.8], "sd": [13.5, 47.5]})
    table = tabulate(scores, spread={"x": "sd"}, best={"x": "max"}, notes=note)
    preamble = rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\def\rmdefault{{{font}}}"
    source = render(table, "tex").decode()
    (tmp_path / "a.tex").write_text(f"{preamble}\\begin{{document}}\n{source}\\end{{document}}")
    subprocess.run(["pdflatex", "-interaction=batchmode", "a.tex"], cwd=tmp_path, check=True)
    page = subprocess.check_output(["pdftotext", "-bbox", "a.pdf", "-"], cwd=tmp_path, text=True)
    found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)".*?>(.*?)<', page)
    left, top, right = ({each[3]: float(each[at]) for each in found} for at in range(3))
    for edge in (left, right):
        assert [edge["268.1"], edge["13.5"]] == pytest.approx([edge["229.8"], edge["47.5"]], abs=0.05)
    assert top["Mean"] == top["value."]
    assert re.search(b"CM(SS)?BX", subprocess.check_output(["pdffonts", "a.pdf"], cwd=tmp_path))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"caption": r"See Figure~\ref{fig:a}."}, r"`~`, `\ref`"),
        ({"notes": ["Plain.", r"In \%, for seeds 1--3."]}, r"`\%`, `--`"),
        ({"names": {"top1": r"Ours \cite{us}"}}, r"`\cite`"),
        ({"caption": "In ~5 ms, with --fast, 50% of " + mark(r"\alpha")}, None),
    ],
)
def test_tex_in_an_authors_words_stays_text_with_a_warning(options, named):
    table, ctx = run_operator("tabulate", ".", SCORES, **options)
    assert [each.message.partition(": ")[2] for each in ctx.warnings] == ([named] if named else [])
    assert not re.search(r"\\(ref|cite)", render(table, "tex").decode())


def texts_of(items, x=0.0, y=0.0):
    for item in items:
        if isinstance(item, Layered):
            yield from texts_of(item.items, x + item.x, y + item.y)
        elif isinstance(item, Text):
            yield (
                item.text,
                x + item.x,
                x + item.x + text_width(item.text, item.size, bold=item.bold),
                y + item.y,
            )


def test_the_picture_lines_up_means_and_breaks_long_lines():
    ends = {text: right for text, _, right, _ in texts_of(tabulate(SCORES, **RICH).drawing.items)}
    assert ends["76.1"] == pytest.approx(ends["8.2"]) == pytest.approx(ends["82.1"])
    words = "a rather long remark, which no narrow column can hold on a single line"
    table, ctx = run_operator("tabulate", ".", Table({"a": [words], "b": [words]}), width="2.5in")
    texts = list(texts_of(table.drawing.items))
    assert not ctx.warnings and table.width == 180 and all(right < 180 for _, _, right, _ in texts)
    assert " ".join(text for text, left, _, _ in texts if left < 20) == f"a {words}"
    assert words in render(table, "md").decode()
    assert TypesetTable.from_json(table.to_json()) == table


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([0.5, 0.25], ["0.50", "0.25"]),
        ([0.123456, 12.3456], ["0.12", "12.35"]),
        ([1e-7, 0.3], ["1e−7", "3e−1"]),
        ([3.0, -4], ["3", "−4"]),
        ([10**20 + 1, 5], ["100000000000000000001", "5"]),
        ([-0.0, float("inf")], ["0", "∞"]),
    ],
)
def test_a_column_has_the_decimals_that_it_needs(values, texts):
    assert [number_cell(value, column_decimals(values)).text for value in values] == texts


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["top"]}, "there is no column 'top'"),
        ({"columns": ["method"], "best": {"top1": "max"}}, "'top1' is not shown"),
        ({"best": {"method": "max"}}, "'method' holds no numbers"),
        ({"spans": {"A": ["method", "gap"]}}, "not next to each other"),
        ({"spans": {"A": ["gap"], "B": ["gap"]}}, "under two headers"),
    ],
)
def test_bad_options_are_errors_at_their_place(options, message):
    with pytest.raises(StepError, match=message) as caught:
        tabulate(SCORES, **options)
    assert caught.value.option


def test_only_a_table_has_the_table_formats(project, cli):
    (project / "a.nfig").write_text(
        "network net = input(5) -> dense(3)\nview fig = net | diagram()\nview layers = net | layer_table()\n"
    )
    done = cli("build", "a.nfig", "--format", "tex,csv")
    assert (
        done.status == 1 and "a.nfig:2:" in done.err and "'tex' is not a format for this figure" in done.err
    )
    assert sorted(path.name for path in project.glob("a.*.*")) == ["a.layers.csv", "a.layers.tex"]
    done = cli("build", "a.nfig", "--view", "layers", "--format", "tex", "--set", "layers.label=a}b")
    assert done.status == 1 and "a label has only" in done.err


def test_a_table_is_a_panel_in_the_figures_theme():
    spec = "network net = input(5) -> dense(3)\nview a = net | diagram()\nview b = net | layer_table()\n"
    figure = netfig.compile(spec + "view main = [a, b] | panels(columns: 2, theme: dark)")
    assert figure.table is None and figure.size[0] == 7 and ElementTree.fromstring(figure.svg) is not None
    (total,) = (text for text in texts_in(figure._picture.items) if text.text == "Total")
    assert int(total.color[1:3], 16) > 200


def test_a_figure_beside_a_table_leaves_tex_to_the_table(project, cli):
    spec = "network n = input(8) -> dense(2)\nview a = n | diagram()\nview t = n | layer_table()\n"
    (project / "both.nfig").write_text(spec)
    done = cli("build", "both.nfig", "-o", "out", "--format", "svg,tex")
    assert (done.status, done.err) == (0, "")
    written = sorted(path.name for path in (project / "out").iterdir())
    assert written == ["both.a.svg", "both.t.svg", "both.t.tex"]
    assert cli("build", "both.nfig", "-o", "out", "--format", "svg,tex", "--check").status == 0
    assert "'tex' is not a format" in cli("build", "both.nfig", "--format", "tex").err
    assert "'vl.json' is not a format" in cli("build", "both.nfig", "--format", "svg,vl.json").err
