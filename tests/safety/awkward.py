"""For each system, files and a spec in which every text of the user's is awkward."""

import csv
import json
import random
import re
from dataclasses import replace
from pathlib import Path

from ranking.corpora import topical_rows

STORED = Path(__file__).parents[1] / "stored"
AWKWARD = "=<img src=x onerror=window.ran=1></script><!--]]>&amp;\"'${x}{{x}}a.b[0]\\%$&#_{}~^\x07\u2028\\"


def odd(role):
    """The role tells one text from another, and is at both ends in case a label is cut short."""
    return f"{role}{AWKWARD}{role}"


def write_csv(name, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return name


def view(type, source, **options):
    return {"type": type, "from": source, "title": AWKWARD, "alt": odd("alt"), **options}


def networks():
    def layers(units):
        unit = [{"type": "conv", "channels": 4}, "relu"]
        named = {"type": "dense", "units": units, "name": odd("layer")}
        return {"name": odd("net"), "input": [3, 8, 8], "layers": [*unit, *unit, "flatten", named]}

    frozen = (STORED / "network-1.json").read_text("utf-8")
    for old, role in {'"R"': "class", '"dense1"': "layer", '"H"': "size", '"gap"': "op"}.items():
        frozen = frozen.replace(old, json.dumps(odd(role)))
    Path("frozen.json").write_text(frozen)
    marks = {
        "highlight": {"layers": "dense", "label": odd("highlight")},
        "braces": [{"layers": "conv", "text": odd("brace")}],
        "notes": [{"layers": "dense", "text": odd("note")}],
    }
    groups = [{"name": odd("group"), "sequence": ["conv", "activation"]}]
    return {
        "sources": {
            "one": {"type": "network", **layers(2)},
            "two": {"type": "network", **layers(3)},
            "frozen": {"type": "network", "path": "frozen.json"},
        },
        "analyses": {"grouped": {"type": "aggregate", "from": "one", "groups": groups}},
        "views": {
            "net2vis": view("net2vis", "grouped", labels=["name"], **marks),
            "snac": view("snac", "one", names=[odd("name")]),
            "diff": view("diff", ["one", "two"], titles=[odd("before"), odd("after")]),
            "left": view("net2vis", "frozen"),
            "right": view("snac", "frozen"),
            "panels": view("panels", ["left", "right"], titles=[odd("left"), odd("right")]),
        },
    }


def tables():
    names = [odd(role) for role in ("x", "y", "kind", "facet")]
    write_csv("table.csv", [names, *([n, n * n, odd(f"cell{n % 2}"), odd("plot")] for n in range(4))])
    encoding = dict(zip(("x", "y", "color", "row"), names))
    folded = {"x": "key", "y": {"field": "value", "aggregate": "mean"}, "tooltip": ["key", names[2]]}
    layers = [
        {"mark": "bar", "transform": [{"fold": names[:2]}], "encoding": folded},
        {"mark": "rule", "encoding": {"y": {"field": names[1], "aggregate": "max", "title": odd("axis")}}},
    ]
    return {
        "sources": {"table": {"type": "table", "path": "table.csv"}},
        "views": {
            "chart": view("chart", "table", encoding=encoding, width="14in", height="9in"),
            "layers": view("chart", "table", layer=layers, width="14in", height="9in"),
        },
    }


def searches():
    chance = random.Random(0)
    rows = [["trial", "epoch", odd("metric"), odd("number"), odd("choice")]]
    for trial in range(12):
        rows += [[trial, e, chance.random(), trial / 7, odd(f"value{trial % 2}")] for e in (1, 2)]
    log = {"path": write_csv("log.csv", rows), "objective": odd("metric"), "direction": "maximize"}
    return {
        "sources": {"log": {"type": "search", "name": odd("study"), **log}},
        "views": {"mast": view("mast", "log")},
    }


def spaces():
    chance, ops = random.Random(0), [odd("op"), "conv", "pool"]
    rows = [[odd("name"), odd("slot"), "b", "c", odd("score"), odd("cost")]]
    for n in range(27):
        rows.append([odd(f"cell{n}"), ops[n % 3], ops[n // 3 % 3], ops[n // 9], chance.random(), n])
    space = {"path": write_csv("cells.csv", rows), "slots": rows[0][1:4], "id": odd("name")}
    test = [{"name": odd("principle"), "where": "layers('conv') >= 1"}]
    return {
        "sources": {"cells": {"type": "space", "score": odd("score"), **space}},
        "analyses": {"rules": {"type": "principles", "from": "cells", "test": test}},
        "views": {
            "archexplorer": view("archexplorer", "cells"),
            "principles": view("archexplorer_principles", "rules"),
        },
    }


def renamed_run(name, roles):
    """A copy of a stored run, with each word of `roles` replaced in its manifest, rows and facts."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def renamed(text, spelled=odd):
        return re.sub(rf"\b({'|'.join(roles)})\b", lambda found: spelled(roles[found[0]]), text)

    def in_json(text):
        return renamed(text, lambda role: json.dumps(odd(role))[1:-1])

    Path(name).mkdir()
    for path in (STORED / name).iterdir():
        if path.suffix == ".json":
            Path(name, path.name).write_text(in_json(path.read_text("utf-8")))
            continue
        table = pq.read_table(path)
        if "name" in table.column_names:
            names = pa.array(map(renamed, table["name"].to_pylist()))
            facts = {"netfig": in_json(table.schema.metadata[b"netfig"].decode())}
            table = table.set_column(1, "name", names).replace_schema_metadata(facts)
        else:
            table = table.set_column(0, "id", pa.array([odd(f"sample{n}") for n in range(len(table))]))
        pq.write_table(table, Path(name, path.name))
    return {"type": "run", "path": name, "name": odd("run")}


def runs():
    digits = {"nine": "class", "stage1": "module", "head": "layer", "loss": "scalar", "DigitNet": "net"}
    gan = {"deconv2": "layer", "critic_loss": "scalar", "generator": "model"}
    return {
        "sources": {
            "digits": renamed_run("run-1-validation", digits),
            "gan": renamed_run("run-1-incident", gan),
        },
        "views": {
            "deeptracker": view("deeptracker", "digits", scalars=[odd("scalar")]),
            "dgmtracker": view("dgmtracker", "gan", scalars=[odd("scalar")]),
        },
    }


def neurons():
    from netfig.compiler.sources.neurons.saved import from_bytes, to_bytes

    found = from_bytes((STORED / "neurons-1.npz").read_bytes(), "neurons")
    layers = tuple(replace(layer, id=odd(f"layer{n}")) for n, layer in enumerate(found.layers))
    classes = tuple(odd(f"class{n}") for n in range(len(found.classes)))
    found = replace(found, name=odd("net"), layers=layers, classes=classes, notes=(odd("note"),))
    Path("neurons.npz").write_bytes(to_bytes(found))
    return {
        "sources": {"net": {"type": "neurons", "path": "neurons.npz"}},
        "views": {"cnnvis": view("cnnvis", "net")},
    }


def posts():
    rows = [["id", "author", "text", "tags"]]
    for n, (author, text) in enumerate(topical_rows(60)):
        tags = "|".join(odd(tag) for tag in re.findall(r"#(\w+)", text))
        rows.append([odd(f"id{n}"), odd(author), f"{odd('post')} {text}", tags])
    source = {"type": "posts", "path": write_csv("posts.csv", rows), "separator": "|"}
    return {
        "sources": {"posts": source},
        "views": {"mutualranker": view("mutualranker", "posts", clusters=3, walks=5000)},
    }


def literal(spec):
    """In a spec, `$${` is a plain `${`."""
    return json.loads(json.dumps(spec).replace("${", "$${"))
