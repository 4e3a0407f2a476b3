"""Coverage-guided fuzzing of netfig's own parsers. Any input must give a value or a located error.

    pip install atheris
    python scripts/fuzz.py TARGET CORPUS_FOLDER -max_total_time=600

libFuzzer takes the further options, and saves an input that fails or hangs in the working folder.
"""

from __future__ import annotations

import json
import random
import re
import struct
import sys
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SPECS = Path(__file__).parents[1] / "specs"
_BETWEEN_RECORDS = b"<record>"


@dataclass(frozen=True)
class Target:
    file: str
    """What the input is saved as."""
    seeds: list[bytes]
    source: str | None = None
    """The step that reads that file. With none, it is the spec, and its written networks are expanded."""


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
    return [*events, _BETWEEN_RECORDS.join(events)]


def _framed(record: bytes) -> bytes:
    """With true checksums, or nearly every input would stop at them."""
    from netfig.compiler.sources.run import wire

    def checked(data: bytes) -> bytes:
        crc, table = 0xFFFFFFFF, wire._table().tolist()
        for byte in data:
            crc = table[(crc ^ byte) & 255] ^ (crc >> 8)
        crc ^= 0xFFFFFFFF
        return data + struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)

    return checked(struct.pack("<Q", len(record))) + checked(record)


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
        _BETWEEN_RECORDS.join(each)
        for each in ([run, axis, *rows, summary, field(18, b"\x08\x01")], [typed, *rows])
    ]


def _wandb_framed(record: bytes) -> bytes:
    return struct.pack("<IHB", zlib.crc32(b"\1" + record), len(record), 1) + record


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
    "events": Target("events.out.tfevents.1", _event_seeds(), 'run("events.out.tfevents.1")'),
    "wandb": Target("a.wandb", _wandb_seeds(), 'runs("a.wandb")'),
}


_TOKEN = re.compile(rb"[\w.]+|->|\s+|.", re.DOTALL)
_VALUES = (
    b'0 1 -1 0.5 99999 1e30 1e999 99999999999999999999 null true NaN [] {} [0] [[1]] [null] "" "a"'.split()
)
_FLOATS = [struct.pack("<d", float(each)) for each in ("0", "-1", "1e308", "inf", "nan")]


def mutated(data: bytes, rng: random.Random) -> bytes:
    """Changes whole words and numbers. Unlike a changed byte, that mostly parses and reaches later stages."""
    if not data.isascii() and rng.random() < 0.7:
        at, new = rng.randrange(len(data)), rng.choice([rng.randbytes(1), rng.choice(_FLOATS)])
        return data[:at] + new + data[at + len(new) :]
    parts = _TOKEN.findall(data) or [b"0"]
    words = [at for at, part in enumerate(parts) if part[:1].isalnum()] or [0]
    numbers = [at for at in words if parts[at][:1].isdigit()] or words
    start = rng.randrange(len(parts))
    match rng.randrange(6):
        case 0:
            del parts[start : start + rng.randint(1, 4)]
        case 1:
            parts.insert(rng.randrange(len(parts)), b"".join(parts[start : start + rng.randint(1, 9)]))
        case 2:
            parts[rng.choice(words)] = parts[rng.choice(words)]
        case which:
            parts[rng.choice(words if which == 3 else numbers)] = rng.choice(_VALUES)
    return b"".join(parts)


def attempt(target: Target, folder: Path, data: bytes) -> Any:
    """The step's value, or the spec's plan, or None after a located error. Anything else is raised."""
    # Imported here, so that atheris can instrument netfig as it loads.
    from netfig.compiler.pipeline import plan_of
    from netfig.compiler.plan.request import Request
    from netfig.compiler.runtime.cache import Cache
    from netfig.compiler.runtime.engine import Engine
    from netfig.compiler.runtime.host import Host
    from netfig.grammar.diagnostics import Invalid

    if "tfevents" in target.file:
        data = b"".join(map(_framed, data.split(_BETWEEN_RECORDS)))
    elif target.file.endswith(".wandb") and not data.startswith(b":W&B"):
        data = b":W&B\xe1\xbe\0" + b"".join(map(_wandb_framed, data.split(_BETWEEN_RECORDS)))
    (folder / target.file).unlink(missing_ok=True)  # Writing over a file waits for the disk.
    (folder / target.file).write_bytes(data)
    # Safe mode keeps a mutated import inside the folder.
    request = Request(folder / target.file, safe=folder)
    if target.source:
        if not (folder / "t.csv").exists():
            (folder / "t.csv").write_text("a,b,c\n1,2.5,x\n0,,y\n-3,1e9,\n")
        text = json.dumps(data.decode(errors="replace"), ensure_ascii=False)
        kind = "analysis" if "|" in target.source else "source"
        request = Request(folder / "spec.nfig", f"{kind} it = {target.source.replace('TEXT', text)}")
    host = Host(cache=Cache(None))
    host.confine(request.safe)
    host.toolchain = "fuzzing"
    try:
        plan = plan_of(request, host)
        return Engine(host, debug=True).value(plan.named["it"]) if target.source else plan
    except Invalid as problem:
        assert all(diagnostic.span for diagnostic in problem.diagnostics), problem
        return None


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nThe targets are: {', '.join(TARGETS)}")
    import atheris

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        return mutated(data, random.Random(seed))[:most] if seed % 3 else atheris.Mutate(data, most)

    target, corpus = TARGETS[sys.argv.pop(1)], Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    # Steps import their parsers as they run, so the whole run stays inside the hook.
    with tempfile.TemporaryDirectory() as name, atheris.instrument_imports(include=["netfig"]):
        for number, seed in enumerate(target.seeds):
            (corpus / f"seed{number}").write_bytes(seed)
            if attempt(target, Path(name), seed) is None:
                sys.exit(f"seed{number} is refused, so it does not reach the parser's later stages")
        arguments = [sys.argv[0], "-timeout=20", "-max_len=4096", *sys.argv[1:]]
        atheris.Setup(arguments, lambda data: attempt(target, Path(name), data), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
