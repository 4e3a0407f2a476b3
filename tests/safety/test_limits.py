"""Past a limit the refusal is quick: each case runs under a cap on memory and CPU time."""

import gzip
import io
import json
import os
import random
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from itertools import pairwise
from pathlib import Path

import pytest

pytest.importorskip("resource")

VIEW = "\nview main = net | net2vis()"
NET = "network net = input(4) -> relu\n"
CHART = 'view main = table("t.csv") | chart(encoding: {x: a, %s: b})'
SHEETS = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
STRINGS = (
    '<Override PartName="/strings.xml" '
    'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/>'
)
POSTS = {"posts.csv": "author,text\na,hello #x\nb,hi #x\n"}
KERAS = json.dumps(
    {
        "class_name": "Sequential",
        "config": {
            "layers": [{"class_name": "Dense", "config": {"units": 2, "batch_input_shape": [None, 4]}}]
        },
    }
)


def doubling(first, line):
    return "\n".join([first, *(line.format(new=n + 1, old=n) for n in range(50))])


def rows(header, count, row):
    return lambda path: path.write_text("\n".join([header, *map(row, range(count))]))


def archive(large, size):
    """Its header alone says that one member is large, since nothing of that may be unpacked."""

    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
            file.writestr("config.json", KERAS)
            file.writestr("model.weights.h5", "")
            file.getinfo(large).file_size = size

    return write


def wide_png(path):
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", 9000, 9000, 8, 6, 0, 0, 0), b"IDAT"]
    body = b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + body)


def sparse(path):
    with path.open("wb") as file:
        file.truncate(10**9)


def knot(size):
    def write(path):
        chance, layers = random.Random(0), [{"id": "0", "kind": "input"}]
        for n in range(1, size):
            kind, inputs = chance.choice(["conv", "pool", "dense"]), {str(n - 1), str(chance.randrange(n))}
            layers.append({"id": str(n), "kind": kind, "inputs": sorted(inputs)})
        path.write_text(json.dumps({"netfig_network": 1, "name": "knot", "params": 0, "layers": layers}))

    return write


def unfolding_onnx(path):
    """Each function calls the one before it twice."""
    make = pytest.importorskip("onnx").helper
    sets = [make.make_opsetid("", 18), make.make_opsetid("own", 1)]
    functions = [make.make_function("own", "f0", ["x"], ["y"], [make.make_node("Relu", ["x"], ["y"])], sets)]
    for n in range(30):
        calls = [make.make_node(f"f{n}", [a], [b], domain="own") for a, b in ("xh", "hy")]
        functions.append(make.make_function("own", f"f{n + 1}", ["x"], ["y"], calls, sets))
    x, y = (make.make_tensor_value_info(name, 1, [1, 4]) for name in "xy")
    graph = make.make_graph([make.make_node("f30", ["x"], ["y"], domain="own")], "g", [x], [y])
    path.write_bytes(make.make_model(graph, functions=functions, opset_imports=sets).SerializeToString())


def crowded(path):
    path.mkdir()
    for n in range(20_001):
        (path / f"{n}.txt").touch()


def chains(*lengths):
    """Cells in NAS-Bench-101's columns."""

    def row(n):
        size = lengths[n] + 2
        matrix = "/".join("".join("01"[b == a + 1] for b in range(size)) for a in range(size))
        return f'{matrix},"{["input", *["conv3x3"] * lengths[n], "output"]}",{n}'

    return {"t.csv": rows("adjacency,ops,accuracy", len(lengths), row)}


NEURONS = """
import itertools, torch
def model(): return torch.nn.Sequential(*(torch.nn.Linear(2, 2) for _ in range(65)))
def few(): return torch.randn(8, 2), torch.arange(8) % 2
def classes(): return torch.randn(5001, 2), torch.arange(5001)
class endless(torch.utils.data.IterableDataset):
    def __iter__(self): return itertools.repeat((torch.zeros(2), 0))
"""


def neurons(samples, options=""):
    return case(f'view v = neurons("m.py:model", "m.py:{samples}") | cnnvis({options})', {"m.py": NEURONS})


def many_runs(path):
    path.mkdir()
    for number in range(20_001):
        (path / f"{number}.csv").touch()


def deep(path):
    path.joinpath(*"a" * 40).mkdir(parents=True)


def settings(text):
    return case(
        'view main = runs("r.csv") | tabulate()', {"r.csv": "step,loss\n1,2\n", "r.yaml": text}, status=0
    )


def large_workbook(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(201_000_000))


def wide_sheet(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD9999"] = "x"
    book.save(path)


def workbook(cells="", after="", strings=""):
    """With more XML in its one sheet, which has a row of names and a row of numbers."""

    def write(path):
        import openpyxl

        book = openpyxl.Workbook()
        for row in (["a", "b"], [1, 2]):
            book.active.append(row)
        book.save(plain := io.BytesIO())
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                text = old.read(name).decode().replace("</sheetData>", f"{cells}</sheetData>{after}")
                new.writestr(name, text.replace("</Types>", f"{STRINGS}</Types>"))
            new.writestr("strings.xml", f'<sst xmlns="{SHEETS}">{strings}</sst>')

    return {"t.csv": write}


def linked(path):
    """501 ways to a folder of 1,000 files."""
    (path / "files").mkdir(parents=True)
    (path / "links").mkdir()
    for n in range(1000):
        (path / "files" / chr(0x4E00 + n)).touch()
    for n in range(501):
        (path / "links" / str(n)).symlink_to("../files")


def forking(path):
    """Each folder has two links to the next."""
    for n in range(25):
        (path / str(n)).mkdir(parents=True)
        for name in "ab":
            (path / str(n) / name).symlink_to(f"../{n + 1}")


def packed_font(path):
    """A WOFF whose one table unpacks to far more than it states."""
    table = zlib.compress(bytes(201_000_000), 1)
    head = struct.pack(">4s4sIH30x", b"wOFF", b"OTTO", 64 + len(table), 1)
    path.write_bytes(head + struct.pack(">4s4I", b"head", 64, len(table), len(table) + 1, 0) + table)


def doubling_font(truetype):
    """Each glyph, or each subroutine, uses the one before it twice."""

    def write(path):
        from fontTools.fontBuilder import FontBuilder
        from fontTools.misc.psCharStrings import T2CharString
        from fontTools.pens.ttGlyphPen import TTGlyphPen

        builder, names = FontBuilder(1000, isTTF=truetype), [".notdef", *(f"g{n}" for n in range(40))]
        builder.font.recalcBBoxes = False
        builder.setupGlyphOrder(names)
        builder.setupCharacterMap({ord("a"): names[-1]})
        if truetype:
            glyphs = {names[0]: TTGlyphPen(None).glyph()}
            for old, new in pairwise(names):
                pen = TTGlyphPen(glyphs)
                for _ in range(2):
                    pen.addComponent(old, (1, 0, 0, 1, 0, 0))
                glyphs[new] = pen.glyph()
                vars(glyphs[new]).update(xMin=0, yMin=0, xMax=0, yMax=0)
            builder.setupGlyf(glyphs, calcGlyphBounds=False)
        else:
            glyphs = {name: T2CharString(program=[39 - 107, "callgsubr", "endchar"]) for name in names}
            builder.setupCFF("F", {}, glyphs, {})
            for n in range(40):
                calls = [n - 1 - 107, "callgsubr"] * 2 * bool(n)
                builder.font["CFF "].cff.GlobalSubrs.append(T2CharString(program=[*calls, "return"]))
        builder.setupHorizontalMetrics(dict.fromkeys(names, (500, 0)))
        builder.setupHorizontalHeader()
        builder.setupNameTable({"familyName": "F", "styleName": "Regular"})
        builder.setupPost()
        builder.save(path)

    return write


def diagram(options, files=None, **more):
    return case(f"{NET}view main = net | diagram({options})", files, **more)


def font(write):
    return diagram('theme: {font: "a.ttf"}', {"a.ttf": write}, words=["--safe"])


def many_metrics(view, count):
    names, ones = (",".join(map(form.format, range(count))) for form in ("m{}", "1"))
    log = f"step,{names}\n1,{ones}\n2,{ones}\n"
    return case(f'view main = runs("r.csv") | {view}(metrics: "m*")', {"r.csv": log})


def crowd(format):
    """21,000 texts."""
    files = {"t.csv": rows(",".join(NODES[:70]), 150, lambda n: ",".join(['"a\nb"'] * 70))}
    spec = 'view main = table("t.csv") | tabulate(width: 100in, height: 100in)'
    return case(spec, files, words=["--format", format])


def case(spec, files=None, *, says=None, name="a.nfig", words=(), status=1):
    """By default the message `says` the limit's name."""
    return {name: spec, **(files or {})}, says, ["build", name, *words], status


NODES = [f"n{n}" for n in range(101)]
SLOTS = {"t.csv": rows("a,b,c,accuracy", 28**3, lambda n: f"a{n % 28},b{n // 28 % 28},c{n // 784},{n}")}
CASES = {
    "MAX_SPEC_BYTES": case(sparse),
    "MAX_VALUES": case(
        doubling("views: {}\nparams:\n  a0: &a0 [x]", "  a{new}: &a{new} [*a{old}, *a{old}]"), name="a.yaml"
    ),
    "MAX_NESTING": case("param a = " + "[" * 5000 + "]" * 5000),
    "MAX_NUMBER": case("param a = 9**9**9"),
    "MAX_REPEAT": case("network net = input(4) -> relu * 10000000000" + VIEW),
    "MAX_IMPORT_DEPTH": case(
        'import "0.nfig"', {f"{n}.nfig": f'import "{n + 1}.nfig"\n' * 2 for n in range(40)}
    ),
    "MAX_PIPELINE": case(NET + "view main = net" + " | hide" * 500 + " | snac"),
    "MAX_PANELS": case(doubling(NET + "view a0 = net | snac", "view a{new} = [a{old}, a{old}] | panels")),
    "MAX_LAYERS": case("network net = input(4) -> (relu * 9999) * 11" + VIEW),
    "MAX_STEPS": case("network net = input(4) -> ((identity * 9999) * 9999) * 9999" + VIEW),
    "MAX_BLOCK_DEPTH": case("block B = relu -> B -> B\nnetwork net = input(4) -> B" + VIEW),
    "MOST_NODES": case(
        'source net = onnx("m.onnx")' + VIEW,
        {"m.onnx": unfolding_onnx},
    ),
    "MAX_CONFIG_BYTES": case(
        'source net = keras("m.keras")' + VIEW, {"m.keras": archive("config.json", 200_000_001)}
    ),
    "MAX_PACKED_WEIGHTS": case(
        'source net = keras("m.keras")' + VIEW, {"m.keras": archive("model.weights.h5", 10**9 + 1)}, status=0
    ),
    "MAX_UNPACKED": case(
        CHART % "y",
        {"t.csv": lambda path: path.write_bytes(gzip.compress(b"1,2\n" * 10**6) * 2500)},
    ),
    "MAX_WORKBOOK": case(CHART % "y", {"t.csv": large_workbook}),
    "MAX_SHEET": case(CHART % "y", {"t.csv": wide_sheet}),
    "MAX_WORKBOOK in shared text": case(
        CHART % "y",
        workbook('<row><c t="s"><v>0</v></c></row>' * 3000, strings=f"<si><t>{'x' * 100_000}</t></si>"),
    ),
    "MAX_TEXT": diagram('title: "%s"' % ("ab " * 1_000_000)),
    "MAX_FORMULA": diagram('title: "$%s$"' % ("x" * 1001)),
    "MAX_FORMULA_DEPTH": diagram('title: "${}x{}$"'.format("x^{" * 31, "}" * 31)),
    "MAX_FONT": font(packed_font),
    "MAX_GLYPH_STEPS in components": font(doubling_font(truetype=True)),
    "MAX_GLYPH_STEPS in subroutines": font(doubling_font(truetype=False)),
    "MAX_SELECTOR_PARTS": diagram('hide: "{}"'.format(" > ".join(["relu"] * 3000))),
    "MOST_ADDED nodes": diagram(f"nodes: {NODES}", says="at most 100"),
    "MOST_ADDED lines": diagram(
        f'nodes: {NODES[:60]}, arrows: ["{" -> ".join(NODES[:60] + NODES[58::-1])}"]'
    ),
    "MOST_ADDED braces": diagram("braces: [%s]" % ("{layers: relu, text: a}, " * 101)),
    "MOST_LINES": case(
        'view main = input(4) -> dense(4) * 25 | diagram(detail: layers, nodes: a, arrows: ["dense -> a"])'
    ),
    "MOST_CELLS": case('view main = table("t.csv") | tabulate()', {"t.csv": rows("a", 20_001, str)}),
    "MOST_CELLS of results": many_metrics("results", 5001),
    "MOST_PLOTS": many_metrics("curves", 37),
    "MAX_SHAPES": crowd("pptx"),
    "MAX_WORDS": crowd("tikz"),
    "MAX_ENTRIES": case('view main = runs("logs/links") | tabulate()', {"logs": linked}),
    "MAX_REVISITS": case('view main = runs("logs/0") | tabulate()', {"logs": forking}),
    "MAX_PATTERN_CUTS": case(
        'view main = runs("{}") | tabulate()'.format("".join(f"{{f{n}}}" for n in range(40))), {"a" * 250: ""}
    ),
    "MAX_PIXELS in a diagram": diagram('samples: {input: "wide.png"}', {"wide.png": wide_png}),
    "MAX_PIXELS": case(NET + 'view v = net | net2vis(samples: {input: "wide.png"})', {"wide.png": wide_png}),
    "MOST_BOXES": case("view main = input(4) -> dense(4) * 700 | diagram(detail: layers)"),
    "MOST_GLYPHS": case("view main = input(4) -> dense(4) * 2600 | net2vis(detail: layers)"),
    "MOST_LANES": case('source net = network("knot.json")' + VIEW, {"knot.json": knot(600)}),
    "MOST_PAIRS": case(
        "network net = input(4) -> (relu * 5001) * 2\nview main = diff(net, net)", says="100,000,000 pairs"
    ),
    "MAX_ROWS": case(CHART % "y", {"t.csv": rows("a,b", 100_001, "{0},{0}".format)}),
    "MAX_FACETS": case(CHART % "facet", {"t.csv": rows("a,b", 5000, "{0},{0}".format)}),
    "MAX_PREDICTIONS": case(
        'view main = run("t.csv") | deeptracker()',
        {"t.csv": rows("step,sample,label,predicted", 22_400, "{0},{0},a,a".format)},
    ),
    "MAX_WALKS": case('view v = posts("posts.csv") | mutualranker(walks: 10**9)', POSTS, says="30,000,000"),
    "MAX_VISITS": case('view v = posts("posts.csv") | mutualranker(walks: 3 * 10**7, damping: 0.95)', POSTS),
    "MAX_SIDE": case(NET + "view main = net | snac(width: 100000in)", says="at most"),
    "MAX_PNG_SIDE": case(
        NET + "view main = net | snac(width: 200in)", says="too large for a PNG", words=["--format", "png"]
    ),
    "MAX_CHOICES": case(
        'view main = space("t.csv", slots: [a]) | archexplorer()',
        {"t.csv": rows("a,accuracy", 5000, "op{0},{0}".format)},
    ),
    "MAX_PAIRS": case(
        'view main = space("t.csv", slots: [a, b]) | distances() | chart(encoding: {x: distance})',
        {"t.csv": rows("a,b,accuracy", 2500, lambda n: f"a{n % 50},b{n // 50},{n}")},
    ),
    "MAX_CLASSES": neurons("classes"),
    "MAX_STREAMED": neurons("endless"),
    "MAX_COLUMNS": neurons("few", f"layers: {json.dumps([str(n) for n in range(65)])}"),
    "MAX_RUNS": case('view main = runs("logs/*.csv") | tabulate()', {"logs": many_runs}),
    "MAX_FOLDER_DEPTH": case('view main = runs("a") | tabulate()', {"a": deep}),
    "MAX_PATTERN_PARTS": case('view main = runs("%s") | tabulate()' % ("*a" * 50)),
    "MAX_SETTINGS_BYTES": settings(" " * 3_000_000),
    "MAX_SETTINGS_VALUES": settings(doubling("a0: &a0 [1, 1]", "a{new}: &a{new} [*a{old}, *a{old}]")),
    "MAX_FILES": case('view main = run("logs") | deeptracker()', {"logs": crowded}),
    "MAX_LAYERS of a space": case('view v = space("t.csv") | archexplorer()', chains(2, 129)),
    "MAX_MATCHED": case('view v = space("t.csv", method: matching) | archexplorer()', chains(2, 11)),
    "MAX_GRAPH": case('view v = space("t.csv", method: paths) | archexplorer()', chains(2, 11)),
    "MAX_SAMPLES": case('view v = space("t.csv", slots: [a, b, c]) | archexplorer(count: all)', SLOTS),
    "MAX_PACKED": case('view v = space("t.csv", slots: [a, b, c]) | archexplorer(count: 20000)', SLOTS),
    "MAX_CLUSTERS": case(
        'view v = posts("posts.csv") | mutualranker(level: 9)',
        {"posts.csv": rows("author,text", 200, lambda n: f"u{n % 9},w{n % 40} #t{n % 40} #t{n % 7}")},
    ),
}


@pytest.fixture(scope="module")
def capped():
    command = [sys.executable, "-P", Path(__file__).with_name("capped.py")]
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | threads, text=True, **pipes) as server:

        def run(folder, words):
            print(json.dumps([str(folder), words]), file=server.stdin, flush=True)
            return int(server.stdout.readline()), (folder / "messages.txt").read_text("utf-8")

        yield run


def write(folder, files):
    for name, content in files.items():
        content(folder / name) if callable(content) else (folder / name).write_text(content)


@pytest.mark.parametrize("limit", CASES)
def test_the_refusal_is_located_and_names_its_limit(limit, capped, tmp_path):
    files, says, words, expected = CASES[limit]
    write(tmp_path, files)
    status, messages = capped(tmp_path, words)
    assert status == expected and re.match(r"\w+\.(nfig|yaml):\d", messages), messages
    assert (says or limit.split()[0]) in messages.splitlines()[0], messages


BELOW_THE_LIMITS = {
    "nested scripts": diagram('title: "${}x{}$"'.format("x^{" * 29, "}" * 29)),
    "nested roots": diagram("title: '${}x{}$'".format(r"\sqrt[" * 29, "]x" * 29)),
    **{
        f"a whole sheet as one {tag}": case(
            'view main = table("t.csv") | tabulate()',
            workbook(after=f'<{tag}s><{tag} ref="A3:XFD1048576"/></{tag}s>'),
        )
        for tag in ("mergeCell", "hyperlink")
    },
}


@pytest.mark.parametrize("name", BELOW_THE_LIMITS)
def test_a_small_input_that_stands_for_a_lot_builds_under_the_cap(name, capped, tmp_path):
    files, _, words, _ = BELOW_THE_LIMITS[name]
    write(tmp_path, files)
    assert capped(tmp_path, words) == (0, "")


def test_running_out_of_memory_below_a_limit_is_a_located_error(capped, tmp_path):
    (tmp_path / "a.nfig").write_text(CHART % "y")
    (tmp_path / "t.csv").write_bytes(gzip.compress(bytes(10**7)) * 100)
    status, messages = capped(tmp_path, ["build", "a.nfig"])
    assert status == 1 and messages.startswith("a.nfig:1:13: error: table ran out of memory")


def test_each_limit_in_the_docs_has_a_case():
    page = (Path(__file__).parents[2] / "docs" / "safety.md").read_text("utf-8")
    table = page.partition("## Limits")[2]
    assert set(re.findall(r"`((?:MAX|MOST)_\w+)`", table)) == {limit.split()[0] for limit in CASES}
