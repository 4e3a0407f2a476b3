"""A table gives the same cells however it was saved."""

import gzip
import json
import math

import pytest
from support import run_operator

from netfig.compiler.operator import StepError

COLUMNS = {
    "model": ["Größe", 'say "hi"', "a, b"],
    "loss": [0.25, 1234.5, None],
    "epoch": [1, 2, 3],
    "day": ["2024-03-25", "2024-03-26", "2024-04-01"],
}
CSV = (
    'model,loss,epoch,day\nGröße,0.25,1,2024-03-25\n"say ""hi""",1234.5,2,2024-03-26\n"a, b",,3,2024-04-01\n'
)
GERMAN = (
    'model;loss;epoch;day\nGröße;0,25;1;25.03.2024\n"say ""hi""";1.234,5;2;26.03.2024\na, b;;3;01.04.2024\n'
)
RECORDS = [dict(zip(COLUMNS, row)) for row in zip(*COLUMNS.values())]
SAVED = {
    "plain.csv": CSV.encode(),
    "bom.csv": CSV.encode("utf-8-sig"),
    "utf16.csv": CSV.encode("utf-16"),
    "windows.csv": CSV.replace("\n", "\r\n").encode("cp1252"),
    "german.csv": GERMAN.encode(),
    "title.csv": ("Results of March\n\n" + CSV).encode(),
    "gaps.csv": CSV.replace("\n", "\n\n,,,\n").encode(),
    "american.csv": CSV.replace("2024-03-25", "3/25/2024")
    .replace("2024-03-26", "3/26/2024")
    .replace("2024-04-01", "4/1/2024")
    .encode(),
    "missing.csv": CSV.replace(",,", ",N/A,").encode(),
    "resumed.csv": CSV.replace('"a, b"', 'model,loss,epoch,day\n"a, b"').encode(),
    "tabs.tsv": GERMAN.replace(";", "\t").encode(),
    "packed.csv.gz": gzip.compress(CSV.encode(), mtime=0),
    "records.json": json.dumps(RECORDS).encode(),
    "columns.json": json.dumps(COLUMNS).encode(),
    "inside.json": json.dumps({"version": 2, "runs": RECORDS}).encode("utf-16"),
    "lines.jsonl": "".join(json.dumps(row) + "\n" for row in RECORDS).encode(),
    "lines.log.gz": gzip.compress("\r\n".join(map(json.dumps, RECORDS)).encode()),
}


def read(folder, content, name="log.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    table, ctx = run_operator("table", folder, path=name, **options)
    return {name: list(cells) for name, cells in table.columns.items()}, [w.message for w in ctx.warnings]


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_table(tmp_path, name):
    assert read(tmp_path, SAVED[name], name) == (COLUMNS, [])


def test_parquet(tmp_path):
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    pq.write_table(pa.table({**COLUMNS, "config": [{"lr": 0.1}] * 3}), tmp_path / "a")
    packed = gzip.compress((tmp_path / "a").read_bytes())
    assert read(tmp_path, packed, "a.parquet.gz")[0] == {**COLUMNS, "config.lr": [0.1] * 3}


def test_ids_percentages_and_values_that_are_not_finite(tmp_path):
    columns, _ = read(tmp_path, "id,acc,loss\n007,92.48%,nan\n010,5%,-inf\n")
    assert columns["id"] == ["007", "010"] and columns["acc"] == [0.9248, 0.05]
    assert math.isnan(columns["loss"][0]) and columns["loss"][1] == -math.inf


@pytest.mark.parametrize(
    ("content", "option", "cells", "words"),
    [
        ("day,x\n01/02/2024,1\n", {"dates": "mdy"}, ["2024-01-02"], "log.csv:2: .* could be 2024-02-01"),
        ("n;x\n1,234;a\n", {"decimal": ","}, [1.234], "log.csv:2: .* could be 1234 or 1.234"),
        ("name,x\nМодель,1\n".encode("cp1251"), {"encoding": "cp1251"}, ["Модель"], "not UTF-8"),
        ("1.5,2\n3,4\n", {"header": 0}, [1.5, 3], "holds values"),
    ],
)
def test_what_is_ambiguous_is_an_error_that_an_option_settles(tmp_path, content, option, cells, words):
    with pytest.raises(StepError, match=words) as caught:
        read(tmp_path, content)
    assert next(iter(option)) in caught.value.hint
    assert next(iter(read(tmp_path, content, **option)[0].values())) == cells


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04rest", "workbook"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (gzip.compress(CSV.encode(), mtime=0)[:-12], "cut short"),
        ("a,b\n1,2\n1,2,3\n4,5\n", "log.csv:3: this row has 3 cells"),
        ('a,b\n1,2\n3,"open\n4,5\n', "log.csv:3: a quote"),
        ('[{"a": 1},\n{"a": ', "log.csv:2: the JSON ends"),
    ],
)
def test_broken_files(tmp_path, content, words):
    with pytest.raises(StepError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize("content", ["a,b,c\n1,2,3\n4,5,6\n7,8", '{"a": 1}\n{"a": 4}\n{"a": 7'])
def test_a_half_written_last_row_is_left_out_with_a_warning(tmp_path, content):
    columns, (warning,) = read(tmp_path, content, "log")
    assert columns["a"] == [1, 4] and "left out" in warning
