"""A table gives the same cells however it was saved."""

import csv
import gzip
import json
import math
import unicodedata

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
    "units.csv": CSV.replace("day\n", "day\n,[nats],-,\n").encode(),
    "suffixes.csv": CSV.replace("0.25", "0.25 ms").replace("1234.5", "1234.5ms").encode(),
    "decomposed.csv": unicodedata.normalize("NFD", CSV).encode(),
    "quoted.json": json.dumps(list(csv.DictReader(CSV.splitlines()))).encode(),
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
    ("content", "cells", "words"),
    [
        (
            'x\n(0.25)\n"(1,200.5)"\n3\n',
            [-0.25, -1200.5, 3],
            "log.csv:2: '(0.25)' in the column 'x' is read as a neg",
        ),
        ("x;y\n1,5;0,5\n2,5-;1\n", [1.5, -2.5], "log.csv:3: '2,5-'"),
        ("x,y\n1,2\n2,5\nTotal,7\n", [1, 2], "log.csv:4: the row 'Total' sums up"),
        ("x,y\n1,2\n2,5\nMean,3.5\n", [1, 2], "the row 'Mean'"),
        ("date,y\n45376,2\n", [45376], "may be a spreadsheet's date"),
        ("x\n0.125\n0.375\n0.6", [0.125, 0.375, 0.6], "may be cut short"),
    ],
)
def test_a_reading_that_could_be_wrong_is_a_warning(tmp_path, content, cells, words):
    columns, (warning,) = read(tmp_path, content)
    assert next(iter(columns.values())) == cells and words in warning


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ('kernel,y\n"(3,3)",1\n"(128,256)",2\n', ["(3,3)", "(128,256)"]),
        ("shape,y\n(64),1\n(32),2\n", ["(64)", "(32)"]),
        ('widths,y\n"64,32",0.5\n"16,8",0.25\n', ["64,32", "16,8"]),
        ("size,y\n7B,1\n13B,2\n", ["7B", "13B"]),
        ("params_b,y\n7B,1\n13B,2\n", [7, 13]),
        ("time,y\n7 s,1\n13 ms,2\n", ["7 s", "13 ms"]),
        ("pool,y\nmax,1\nmin,2\nmean,9\n", ["max", "min", "mean"]),
        ("model,y\nbase,-\nbig,2\n", ["base", "big"]),
        ("updates,y\n45376,1\n", [45376]),
        ("n;y;z\n10.434;0,5;8.1e-05\n", [10434]),
        ('[{"version": "1.10", "y": 1}]', ["1.10"]),
        ("y\ncafé".encode("cp1252"), ["café"]),
    ],
)
def test_what_only_looks_like_a_spreadsheets_habit(tmp_path, content, cells):
    columns, warnings = read(tmp_path, content)
    assert (next(iter(columns.values())), warnings) == (cells, [])


def test_a_spreadsheets_counts_of_days(tmp_path):
    content = "day,datetime_start,steps\n38749,45376.6041666667,45376\n,45377,45377\n"
    columns, warnings = read(tmp_path, content, dates="serial")
    assert (columns["day"], columns["steps"], warnings) == (["2006-02-01", None], [45376, 45377], [])
    assert columns["datetime_start"] == ["2024-03-25T14:30:00", "2024-03-26T00:00:00"]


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
        ('[{"a": 1},\n{"a": ', "is cut short: its JSON stops at line 2"),
        ('{"a": 1}\n{"a": 2,}\n', "is not valid JSON at line 2, column 9"),
        (b'{"a": 1}\n{"a": ' + b"9" * 5000 + b"}\n", "thousands of digits"),
        ("a,b\n1,2\n\0\0\0\0\n3,4\n", "line 3 has zero bytes"),
        ("epoch,lo", "ends in its first line"),
    ],
)
def test_broken_files(tmp_path, content, words):
    with pytest.raises(StepError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize("content", ["a,b,c\n1,2,3\n4,5,6\n7,8", '{"a": 1}\n{"a": 4}\n{"a": 7'])
def test_a_half_written_last_row_is_left_out_with_a_warning(tmp_path, content):
    columns, (warning,) = read(tmp_path, content, "log")
    assert columns["a"] == [1, 4] and "left out" in warning
