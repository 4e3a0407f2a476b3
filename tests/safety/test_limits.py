"""Past a limit the refusal is quick: each case runs under a cap on memory and CPU time."""

import gzip
import json
import os
import random
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import pytest

pytest.importorskip("resource")

VIEW = "\nview main = net | net2vis()"
NET = "network net = input(4) -> relu\n"
CHART = 'view main = table("t.csv") | chart(encoding: {x: a, %s: b})'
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


def case(spec, files=None, *, says=None, name="a.nfig", words=(), status=1):
    """By default the message `says` the limit's name."""
    return {name: spec, **(files or {})}, says, ["build", name, *words], status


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


@pytest.mark.parametrize("limit", CASES)
def test_the_refusal_is_located_and_names_its_limit(limit, capped, tmp_path):
    files, says, words, expected = CASES[limit]
    for name, content in files.items():
        content(tmp_path / name) if callable(content) else (tmp_path / name).write_text(content)
    status, messages = capped(tmp_path, words)
    assert status == expected and re.match(r"\w+\.(nfig|yaml):\d", messages), messages
    assert (says or limit.split()[0]) in messages.splitlines()[0], messages


def test_running_out_of_memory_below_a_limit_is_a_located_error(capped, tmp_path):
    (tmp_path / "a.nfig").write_text(CHART % "y")
    (tmp_path / "t.csv").write_bytes(gzip.compress(bytes(10**7)) * 100)
    status, messages = capped(tmp_path, ["build", "a.nfig"])
    assert status == 1 and messages.startswith("a.nfig:1:13: error: table ran out of memory")


def test_each_limit_in_the_docs_has_a_case():
    page = (Path(__file__).parents[2] / "docs" / "safety.md").read_text("utf-8")
    table = page.partition("## Limits")[2]
    assert set(re.findall(r"`((?:MAX|MOST)_\w+)`", table)) == {limit.split()[0] for limit in CASES}
