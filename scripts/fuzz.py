"""Coverage-guided fuzzing of netfig's own parsers. Any input must give a value or a located error.

    pip install atheris
    python scripts/fuzz.py TARGET CORPUS_FOLDER -max_total_time=600

libFuzzer takes the further options, and saves an input that fails or hangs in the working folder.
"""

from __future__ import annotations

import json
import struct
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["netfig"]):
    from netfig.compiler.cache import Cache
    from netfig.compiler.engine import Engine
    from netfig.compiler.host import Host
    from netfig.compiler.pipeline import plan_of
    from netfig.compiler.request import Request
    from netfig.compiler.signature import operator
    from netfig.compiler.sources.run import events, wire  # noqa: F401
    from netfig.grammar.diagnostics import Invalid

    for name in ("derive", "keras", "network", "run", "search", "space", "table"):
        operator(name)

SPECS = Path(__file__).parents[1] / "specs"


@dataclass(frozen=True)
class Target:
    file: str
    """What the input is saved as."""
    seeds: list[bytes]
    source: str | None = None
    """The step that reads that file. With none, the file is the spec, and it is resolved."""


def _keras_seed() -> bytes:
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
    return json.dumps({"class_name": "Model", "config": config}).encode()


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
    return [b"\x10\x01" + field(5, field(1, field(1, b"a/weight") + value)) for value in values]


def _framed(record: bytes) -> bytes:
    """With true checksums, or nearly every input would stop at them."""

    def checked(data: bytes) -> bytes:
        crc, table = 0xFFFFFFFF, wire._table().tolist()
        for byte in data:
            crc = table[(crc ^ byte) & 255] ^ (crc >> 8)
        crc ^= 0xFFFFFFFF
        return data + struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)

    return checked(struct.pack("<Q", len(record))) + checked(record)


_DARTS = "[('sep_conv_3x3', 0), ('skip_connect', 1), ('max_pool_3x3', 0), ('none', 2)]"
TARGETS = {
    "dsl": Target("a.nfig", [path.read_bytes() for path in sorted(SPECS.glob("written-*.nfig"))]),
    "yaml": Target("a.yaml", [path.read_bytes() for path in sorted(SPECS.glob("*.yaml"))]),
    "expression": Target(
        "expression",
        [b"a / log(b) ** 2 % 3", b"max(a) if `c` in ['x'] and not a > 1e-3 else round(mean(b), 2)"],
        'table("t.csv") | derive({d: TEXT})',
    ),
    "architecture": Target(
        "a.csv",
        [
            b"arch,accuracy\n|skip_connect~0|+|nor_conv_1x1~0|none~1|,9\n",
            b"adjacency,ops,accuracy\n011/001/000,input maxpool3x3 output,8\n",
            f'genotype,accuracy\n"Genotype(normal={_DARTS}, normal_concat=[2, 3])",7\n'.encode(),
            b'net,accuracy_best_val\n"[C(64,5,1), D(1,2), P(3,2), GAP(10), SM(10)]",0.1\n',
        ],
        'space("a.csv")',
    ),
    "keras": Target("a.json", [_keras_seed()], 'keras("a.json")'),
    "events": Target("events.out.tfevents.1", _event_seeds(), 'run("events.out.tfevents.1")'),
}


def attempt(target: Target, folder: Path, data: bytes) -> None:
    (folder / target.file).write_bytes(_framed(data) if "tfevents" in target.file else data)
    request = Request(folder / target.file)
    if target.source:
        text = json.dumps(data.decode(errors="replace"), ensure_ascii=False)
        kind = "analysis" if "|" in target.source else "source"
        request = Request(folder / "spec.nfig", f"{kind} it = {target.source.replace('TEXT', text)}")
    host = Host(cache=Cache(None))
    host.toolchain = "fuzzing"
    try:
        plan = plan_of(request, host)
        if target.source:
            Engine(host, debug=True).value(plan.named["it"])
    except Invalid as problem:
        assert all(diagnostic.span for diagnostic in problem.diagnostics), problem


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nThe targets are: {', '.join(TARGETS)}")
    target, corpus = TARGETS[sys.argv.pop(1)], Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed{number}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "t.csv").write_text("a,b,c\n1,2.5,x\n0,,y\n-3,1e9,\n")
        atheris.Setup([*sys.argv, "-timeout=20"], lambda data: attempt(target, Path(name), data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
