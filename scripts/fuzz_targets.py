"""What the fuzzer tries: for each reader and writer, a step that reaches it and some sound inputs."""

from __future__ import annotations

import io
import json
import re
import sqlite3
import struct
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

SPECS = Path(__file__).parents[1] / "specs"
BETWEEN_RECORDS = b"<record>"


@dataclass(frozen=True)
class Target:
    file: str
    """What the input is saved as. Of several names, each gets one record of it."""
    seeds: list[bytes]
    source: str | None = None
    """The step that reads that file. With none, it is the spec, and its written networks are expanded.

    TEXT stands for the input as a string, and CODE for the input as it is.
    """
    pack: Callable[[bytes], bytes] = bytes
    """Wraps the input in checksums or a container, at which nearly every mutation would otherwise stop."""
    beside: Mapping[str, str] = field(default_factory=dict)
    """Files that do not change."""
    formats: tuple[str, ...] = ()
    """What a view is written as. The user's text must stay text in each."""


def _keras_seeds() -> list[bytes]:
    def layer(cls: str, name: str, reads: list[str], **config: object) -> dict[str, object]:
        nodes = [[[source, 0, 0, {}] for source in reads]] if reads else []
        return {"class_name": cls, "name": name, "config": config, "inbound_nodes": nodes}

    layers = [
        layer("InputLayer", "x", [], batch_input_shape=[None, 8, 8, 3]),
        layer("Conv2D", "c", ["x"], filters=3, kernel_size=[3, 3], strides=[1, 1], padding="same"),
        layer("Concatenate", "j", ["x", "c"], axis=-1),
        layer("Reshape", "r", ["j"], target_shape=[64, 6]),
        layer("LSTM", "l", ["r"], units=2),
    ]
    config = {"layers": layers, "input_layers": [["x", 0, 0]], "output_layers": [["l", 0, 0]]}
    stack = [
        layer("InputLayer", "x", [], batch_shape=[None, 9]),
        layer("Embedding", "e", [], input_dim=5, output_dim=4),
        layer("Bidirectional", "b", [], layer=layer("GRU", "g", [], units=2, return_sequences=True)),
        layer("MaxPooling1D", "p", [], pool_size=[2]),
        layer("BatchNormalization", "n", [], axis=-1),
        layer("Dense", "d", [], units=3, activation="softmax"),
    ]
    models = {"Model": config, "Sequential": {"layers": stack}}
    return [json.dumps({"class_name": cls, "config": each}).encode() for cls, each in models.items()]


def _event_seeds() -> list[bytes]:
    def field(number: int, body: bytes) -> bytes:
        return bytes([number << 3 | 2, len(body)]) + body

    doubles = b"".join(bytes([n << 3 | 1]) + struct.pack("<d", n) for n in range(1, 6))
    pair = struct.pack("<2d", 1, 2)
    plugin = field(9, field(1, field(1, b"histograms")))
    values = (
        b"\x15" + struct.pack("<f", 1),
        field(5, doubles + field(6, pair) + field(7, pair)),
        field(8, b"\x08\x02" + field(4, struct.pack("<3d", 0, 1, 5))) + plugin,
    )
    events = [b"\x10\x01" + field(5, field(1, field(1, b"a/weight") + value)) for value in values]
    return [*events, BETWEEN_RECORDS.join(events)]


def _framed(record: bytes) -> bytes:
    from netfig.compiler.sources.run import wire

    def checked(data: bytes) -> bytes:
        crc, table = 0xFFFFFFFF, wire._table().tolist()
        for byte in data:
            crc = table[(crc ^ byte) & 255] ^ (crc >> 8)
        crc ^= 0xFFFFFFFF
        return data + struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)

    return checked(struct.pack("<Q", len(record))) + checked(record)


def _event_file(data: bytes) -> bytes:
    return b"".join(map(_framed, data.split(BETWEEN_RECORDS)))


def _wandb_seeds() -> list[bytes]:
    def field(number: int, *body: bytes) -> bytes:
        key = number << 3 | 2
        return (
            bytes([key] if key < 128 else [key & 127 | 128, key >> 7])
            + bytes([len(b"".join(body))])
            + b"".join(body)
        )

    def items(**cells: str) -> list[bytes]:
        return [field(1, field(2, key.encode()), field(16, text.encode())) for key, text in cells.items()]

    run = field(17, field(8, b"name"), field(4, *items(opt='{"lr": 0.1}')), field(17, b"\x08\x05"))
    rows = [
        field(2, *items(_step=str(n), _timestamp="1.7e9", epoch=str(n), loss="NaN", h='{"a": 1}'))
        for n in (1, 2)
    ]
    typed = field(
        2, field(1, field(1, b"a"), b"\x31" + struct.pack("<d", 1)), field(1, field(1, b"b"), b"\x28\x03")
    )
    axis, summary = field(12, field(2, b"*"), field(4, b"epoch")), field(3, *items(best="3"))
    return [
        BETWEEN_RECORDS.join(each)
        for each in ([run, axis, *rows, summary, field(18, b"\x08\x01")], [typed, *rows])
    ]


def _wandb_file(data: bytes) -> bytes:
    if data.startswith(b":W&B"):
        return data
    records = data.split(BETWEEN_RECORDS)
    framed = (struct.pack("<IHB", zlib.crc32(b"\1" + each), len(each), 1) + each for each in records)
    return b":W&B\xe1\xbe\0" + b"".join(framed)


def _records(*parts: str | bytes) -> bytes:
    return BETWEEN_RECORDS.join(part.encode() if isinstance(part, str) else part for part in parts)


def _zipped(names: list[str], fixed: Mapping[str, str], data: bytes) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, part in (*fixed.items(), *zip(names, data.split(BETWEEN_RECORDS))):
            archive.writestr(name, part)
    return file.getvalue()


def _workbook_target() -> Target:
    home = "http://schemas.openxmlformats.org"
    main, links = f'xmlns="{home}/spreadsheetml/2006/main"', f"{home}/officeDocument/2006/relationships"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    fixed = {
        "[Content_Types].xml": f'<Types><Override PartName="/xl/workbook.xml" ContentType="{kind}.sheet.main'
        f'+xml"/><Override PartName="/xl/strings.xml" ContentType="{kind}.sharedStrings+xml"/></Types>',
        "xl/_rels/workbook.xml.rels": f'<Relationships><Relationship Id="a" Type="{links}/worksheet" '
        'Target="sheet.xml"/></Relationships>',
    }
    seed = _records(
        f'<workbook xmlns:r="{links}"><sheets><sheet name="S" sheetId="1" r:id="a"/></sheets></workbook>',
        f"<sst {main}><si><t>name</t></si><si><t>day</t></si></sst>",
        '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
        f'<worksheet {main}><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
        '<row r="2"><c t="inlineStr"><is><t>a</t></is></c><c s="1"><v>45000.5</v></c></row>'
        '<row><c r="B3"><f>1/4</f></c></row><row><c t="b"><v>1</v></c></row></sheetData>'
        '<mergeCells><mergeCell ref="A2:A3"/></mergeCells></worksheet>',
    )
    names = [f"xl/{name}.xml" for name in ("workbook", "strings", "styles", "sheet")]
    return Target("a.xlsx", [seed], 'table("a.xlsx")', partial(_zipped, names, fixed))


def _array(shape: str, *values: float) -> bytes:
    head = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}}}".ljust(70).encode()
    return b"\x93NUMPY\1\0" + struct.pack(f"<H70s{len(values)}d", 70, head, *values)


def _database(schema: str, data: bytes) -> bytes:
    """Each line of the input is JSON: the name of a table, and a row of it."""
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript("".join(f"CREATE TABLE {table};" for table in schema.split(";")))
        for line in data.splitlines():
            with suppress(ValueError, TypeError, OverflowError, RecursionError, sqlite3.Error):
                table, *row = json.loads(line)
                cells = [json.dumps(cell) if isinstance(cell, dict | list) else cell for cell in row]
                if table in re.findall(r"(\w+)\(", schema):
                    connection.execute(f"INSERT INTO {table} VALUES ({','.join('?' * len(row))})", cells)
        connection.commit()
        return connection.serialize()


def _font_seeds() -> list[bytes]:
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.t2CharStringPen import T2CharStringPen
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    def font(truetype: bool, flavor: str | None) -> bytes:
        pen = TTGlyphPen(None) if truetype else T2CharStringPen(500, None)
        pen.moveTo((0, 0))
        pen.lineTo((200, 600))
        pen.lineTo((400, 0))
        pen.closePath()
        builder, names = FontBuilder(1000, isTTF=truetype), [".notdef", "e", "l", "el"]
        builder.updateHead(created=0, modified=0)
        builder.setupGlyphOrder(names)
        builder.setupCharacterMap({ord("e"): "e", ord("l"): "l"})
        if truetype:
            builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
        else:
            builder.setupCFF("Seed", {}, dict.fromkeys(names, pen.getCharString()), {})
        builder.setupHorizontalMetrics(dict.fromkeys(names, (500, 0)))
        builder.setupHorizontalHeader(ascent=800, descent=-200)
        builder.setupNameTable({"familyName": "Seed", "styleName": "Regular"}, mac=False)
        builder.setupOS2(fsType=0)
        builder.setupPost()
        builder.addOpenTypeFeatures("feature rlig { sub e l by el; } rlig;")
        builder.font.flavor, builder.font.recalcTimestamp = flavor, False
        builder.save(file := io.BytesIO())
        return file.getvalue()

    return [font(True, None), font(False, None), font(True, "woff")]


def _picture_seeds() -> list[bytes]:
    from PIL import Image

    files = {form: io.BytesIO() for form in ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")}
    for form, file in files.items():
        Image.linear_gradient("L").resize((6, 4)).save(file, form)
    return [file.getvalue() for file in files.values()]


def _specs(*patterns: str) -> list[bytes]:
    return [path.read_bytes() for pattern in patterns for path in sorted(SPECS.glob(pattern))]


_YAML = b"""\
params: &p {c: 4, w: [2in, 3in]}
themes: {t: {base: grey, font_size: 8pt}}
blocks:
  B(n): add(conv(n, 3) -> relu)
networks:
  net: |
    input(3, 8, 8) -> conv(c, 3) -> B(c) * 2
    gap -> dense(2)
views:
  v: {type: net2vis, from: net | aggregate, width: "${w[0] * 2}", theme: t}
"""
_DARTS = "[('sep_conv_3x3', 0), ('skip_connect', 1), ('max_pool_3x3', 0), ('none', 2)]"
_METAQNN = "[C(64,5,1), BN, D(1,2), P(3,2), NIN(8), GAP(10), FC(4), SM(10)]"
_MLFLOW = """runs(run_uuid, name, experiment_id, status, start_time, end_time, lifecycle_stage, artifact_uri);
experiments(experiment_id, name); params(key, value, run_uuid); tags(key, value, run_uuid);
metrics(key, value, timestamp, run_uuid, step, is_nan)"""
_MLFLOW_ROWS = b"""["runs", "r", "first", 1, "FINISHED", 1000, 9000, "active", "file:///elsewhere"]
["experiments", 1, "study"]
["params", "lr", "0.1", "r"]
["tags", "mlflow.runName", "named", "r"]
["metrics", "loss", 2.5, 2000, "r", 1, 0]
["metrics", "loss", 1.5, 3000, "r", 2, 0]
["metrics", "epoch", 1, 3000, "r", 2, 0]"""
_NNI = """TrialJobEvent(timestamp, trialJobId, event, data); ExperimentProfile(params, revision);
MetricData(timestamp, trialJobId, type, sequence, data)"""
_NNI_ROWS = b"""["TrialJobEvent", 1000, "a", "RUNNING", {"parameters": {"lr": 0.1, "net": {"_name": "mlp"}}}]
["TrialJobEvent", 5000, "a", "SUCCEEDED", null]
["MetricData", 2000, "a", "PERIODICAL", 0, "0.5"]
["MetricData", 3000, "a", "PERIODICAL", 1, {"default": 0.7, "loss": 2}]
["MetricData", 4000, "a", "FINAL", 0, "0.9"]
["ExperimentProfile", {"tuner": {"classArgs": {"optimize_mode": "maximize"}}, "searchSpace": {"a": {}}}, 1]"""
_RAY = _records(
    '{"trial_data": [[{"trial_id": "a", "status": "TERMINATED", "relative_logdir": "t", "evaluated_params": '
    '{"lr": 0.1}, "stopping_criterion": {"loss": 1}}, {}]], "runner_data": {"_metric": "loss"}}',
    "".join(
        f'{{"trial_id": "a", "training_iteration": {n}, "loss": {n}, "timestamp": 170000000{n}, '
        f'"time_total_s": {n}, "done": true, "config": {{"lr": 0.1}}}}\n'
        for n in (1, 2)
    ),
)
_LOGS = {f"logs/{name}/metrics.csv": "step,loss\n1,2\n2,1\n" for name in ("a_lr0.1_s1", "b_lr1e-3_s2")}
_NET = "input(3, 8, 8) -> conv(4, 3) -> relu -> conv(4, 3) -> gap -> dense(2)"
_EDITS = [
    b'names: {conv: "{channels} of {count of conv}"}, looks: {"conv1 | gap": bold}, hide: [usual, relu]',
    b'nodes: {loss: "$L_1$"}, arrows: ["output -> loss", {from: "conv*", to: loss, dashed: true, text: a}]',
    b'frames: {"conv1 .. conv2": Stem}, closed: ["gap + dense"], side: {gap: left}, venue: "icml-column"',
    b'braces: [{layers: "conv1-2", text: "{total:,}"}], notes: [{layers: gap, text: b}], highlight: [conv]',
]
_FORMULAS = [
    rb"\frac{\hat{x}_i^2}{\sqrt[3]{d}} \in \mathbb{R}^{n \times 4} \text{ if a<b \% }",
    rb"\left( \sum_{i} \operatorname{f}'(x) \middle| \binom{n}{k} \right] \xrightarrow[a]{b} \not= \big\{",
    rb"[a](b) \overset{*}{\bf x} \widehat{ab} \pmod 2 <img/src=x>",
]
_TEXTS = [
    rb'=<img src=x onerror=a></script><!--]]>&amp;" \canary{1}% ^^5c [a](b) ![c](d) `e` | $x_1$ ~#',
    "@é\u2028\x07\n\n- a;=b \ufdd0\ufde7\ufde8\ufdd1 שלום 😀".encode(),
]
_LABELLED = (
    f"{_NET} | diagram(title: TEXT, alt: TEXT, notes: [{{layers: gap, text: TEXT}}], nodes: {{a: TEXT}})"
)
_TABULATED = 'table("t.csv") | tabulate(title: TEXT, caption: TEXT, names: {a: TEXT}, missing: TEXT)'
_TABLE = {"t.csv": "a,b,c\n1,2.5,x\n0,,y\n-3,1e9,\n"}
_DRAWINGS, _TABLES = ("svg", "html", "tikz", "drawio", "pptx"), ("svg", "html", "tex", "md", "csv")
TARGETS = {
    "dsl": Target("a.nfig", _specs("written-*.nfig", "panels.nfig")),
    "yaml": Target("a.yaml", [_YAML, *_specs("*.yaml")]),
    "expression": Target(
        "expression",
        [
            b"a / log(b) ** 2 % 3",
            b"max(a) if `c` in ['x'] and not a > 1e-3 else round(mean(b), 2)",
            b"len(replace(upper(coalesce(c, str(a))), 'X', '12')) // quantile(b, 0.9) - int(row())",
        ],
        'table("t.csv") | derive({d: TEXT})',
        beside=_TABLE,
    ),
    "architecture": Target(
        "a.csv",
        [
            b"arch,accuracy\n|skip_connect~0|+|nor_conv_1x1~0|none~1|,9\n",
            b"adjacency,ops,accuracy\n011/001/000,input maxpool3x3 output,8\n",
            f'genotype,accuracy\n"Genotype(normal={_DARTS}, normal_concat=[2, 3])",7\n'.encode(),
        ],
        'space("a.csv")',
    ),
    "trials": Target(
        "a.csv",
        [
            f'net,accuracy_best_val\n"{_METAQNN}",0.1\n'.encode(),
            b'trial,epoch,accuracy,architecture\n0,1,0.5,"input(1, 8, 8) -> conv(4, 3) -> gap -> dense(2)"\n',
        ],
        'search("a.csv")',
    ),
    "keras": Target("a.json", _keras_seeds(), 'keras("a.json")'),
    "events": Target("events.out.tfevents.1", _event_seeds(), 'run("events.out.tfevents.1")', _event_file),
    "wandb": Target("a.wandb", _wandb_seeds(), 'runs("a.wandb")', _wandb_file),
    "wandb-export": Target(
        "a.csv",
        [
            b'"Step","a - loss","a - loss__MIN","a - loss__MAX"\n"0","2","1","3"\n"1","1","1","1"\n',
            b"Name,State,Created,Runtime,Sweep,lr,loss\na,finished,2024-01-02T03:04:05.000Z,60,,0.1,2\n",
        ],
        'runs("a.csv")',
    ),
    "mlflow": Target(
        "r/meta.yaml r/params/lr r/metrics/loss",
        [
            _records(
                "run_name: a\nstatus: 3\nstart_time: 1000\nend_time: 9000\n", "0.1", "2000 2.5 1\n3000 1 2\n"
            )
        ],
        'runs("r")',
    ),
    "mlflow-db": Target("a.db", [_MLFLOW_ROWS], 'runs("a.db")', partial(_database, _MLFLOW)),
    "sb3": Target(
        "r/0.monitor.csv r/progress.csv",
        [
            _records(
                '#{"t_start": 1700000000.5, "env_id": "Pole"}\nr,l,t\n1.5,10,0.1\n2,20,0.3\n',
                "time/total_timesteps,time/time_elapsed,train/loss\n10,1,0.5\n30,2,0.25\n",
            )
        ],
        'runs("r")',
    ),
    "sb3-evaluations": Target(
        "evaluations.npz",
        [_records(_array("(2,)", 10, 20), _array("(2, 2)", 1, 2, 3, 4))],
        'runs("evaluations.npz")',
        partial(_zipped, ["timesteps.npy", "results.npy"], {}),
    ),
    "ultralytics": Target(
        "r/args.yaml r/results.csv",
        [
            _records(
                "epochs: 2\nopt: &o {lr: 1e-3, betas: [0.9, 1]}\nb: {<<: *o}\nc: !!python/name:a.B ''\n",
                "epoch,time,train/loss,metrics/mAP50(B)\n1,3.5,2,0.1\n2,7,1,0.2\n",
            )
        ],
        'runs("r")',
    ),
    "nni": Target("a.sqlite", [_NNI_ROWS], 'search("a.sqlite")', partial(_database, _NNI)),
    "ray": Target("r/experiment_state-1.json r/t/result.json", [_RAY], 'search("r")'),
    "xlsx": _workbook_target(),
    "pattern": Target(
        "", [b"logs/{m}_lr{lr:g}_s{seed:d}/", b"./**/?_*{n}/*.csv"], "runs(TEXT)", beside=_LOGS
    ),
    "edits": Target("", _EDITS, f"{_NET} | diagram(CODE)", formats=("svg",)),
    "picture": Target("a.png", _picture_seeds(), 'input(4) -> relu | diagram(samples: {input: "a.png"})'),
    "font": Target(
        "a.ttf",
        _font_seeds(),
        'input(4) -> relu | diagram(title: el, theme: {font: "a.ttf"})',
        formats=("svg",),
    ),
    "formula": Target(
        "", [b"$" + tex + b"$" for tex in _FORMULAS], _TABULATED, beside=_TABLE, formats=_TABLES
    ),
    "table-text": Target("", _TEXTS, _TABULATED, beside=_TABLE, formats=_TABLES),
    "figure-text": Target("", [*_TEXTS, b"$" + _FORMULAS[0] + b"$"], _LABELLED, formats=_DRAWINGS),
}
