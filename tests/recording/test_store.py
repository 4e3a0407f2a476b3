import errno
import json
import os
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import run_operator

from netfig.compiler.data.run import Run
from netfig.compiler.operator import StepError
from netfig.compiler.runtime.cache import Cache
from netfig.record import RecordingWarning, Store, StoreError
from netfig.recorder import writer as writing
from netfig.recorder.format import files as format
from netfig.recorder.samples import Batch, Samples
from netfig.recorder.writer import Writer


def dump(writer, step):
    writer.rows.add("scalar", "loss", step, float(step))
    writer.flush()


def losses(folder):
    return Store(folder).series("scalar", "loss").values.tolist()


@pytest.fixture
def filled(tmp_path, monkeypatch):
    """20 dumps of 30 layers and 40 classes, in three chunks of many row groups."""
    monkeypatch.setattr(format, "ROW_GROUP_BYTES", 4000)
    monkeypatch.setattr(writing, "CHUNK_FILES", 8)
    random, writer = np.random.default_rng(0), Writer(tmp_path)
    changes, statistics = random.random((2, 20, 30, 50), np.float32)
    labels, predicted = np.arange(800) % 40, random.integers(40, size=(20, 800))
    samples = Samples(writer)
    writer.manifest["classes"] = [f"c{label}" for label in range(40)]
    for step in range(20):
        for layer in range(30):
            writer.rows.add("filter.change", f"l{layer}", step, changes[step, layer])
            writer.rows.add("weight", f"l{layer}", step, statistics[step, layer, :12])
        samples.record(step, [Batch(predicted[step], labels)])
        writer.flush()
    writer.close()
    return changes, statistics, labels, predicted


def test_the_five_look_ups_are_right_and_read_little(filled, tmp_path, monkeypatch):
    changes, statistics, labels, predicted = filled
    store, read, whole = Store(tmp_path), [], format.read_series
    monkeypatch.setattr(format, "read_series", lambda table: read.append(len(table)) or whole(table))

    def share_read():
        count, read[:] = sum(read), []
        return count / (20 * 100)

    assert (store.layer_statistics("l7")["sd"] == statistics[:, 7, 2]).all()
    assert share_read() < 0.1
    assert (store.layer_filters("l12").values == changes[:, 12]).all()
    assert share_read() < 0.1
    best = np.argsort(-changes[9].ravel())[:5]
    assert [each[:2] for each in store.top_filters(9, 5)] == [(f"l{at // 50}", at % 50) for at in best]
    assert share_read() < 0.2
    assert store.class_statistics("c3")["error"] == pytest.approx(
        (predicted[:, labels == 3] != 3).mean(axis=1)
    )
    assert share_read() < 0.1
    samples = store.class_samples(3)
    assert (samples["predicted"] == predicted[:, labels == 3]).all()
    assert samples["id"][:2] == ["3", "43"]
    assert share_read() < 0.1
    with pytest.raises(StoreError, match="did you mean 'l7'"):
        store.layer_filters("L7")


def test_the_files_are_few_and_plain_parquet(filled, tmp_path):
    assert len(os.listdir(tmp_path)) == 5
    rows = pq.read_table(
        sorted(tmp_path.glob("dumps-*")), filters=[("kind", "=", "weight"), ("name", "=", "l7")]
    )
    assert np.array(rows["floats"].to_pylist()) == pytest.approx(filled[1][:, 7, :12])


def test_a_run_survives_the_cache_with_its_incidents(filled, tmp_path):
    rows = format.Rows()
    rows.add("batch", "tokens", 7, [[2**40, 1]])
    rows.add("scalar", "loss", 7, 9.0)
    rows.add("batch", "empty", 7, np.zeros((0, 3)))
    Writer(tmp_path, resume=True).save_event("incident", 7, rows, {"reason": "spike"})
    cache = Cache(tmp_path / "cache")
    cache.put("key", run_operator("run", tmp_path, path=".")[0].to_json())
    run = Run.from_json(cache.get("key"))
    assert (run.validation.predicted == filled[3]).all()
    assert (run.of("filter.change")["l3"].values == filled[0][:, 3]).all()
    assert run.incidents[0].facts == {"reason": "spike"}
    assert run.incidents[0].series["scalar"]["loss"].values.tolist() == [9]
    assert Store(tmp_path).batch(7)["tokens"].tolist() == [[2**40, 1]]


def test_it_is_read_while_written_and_opens_after_a_kill(tmp_path):
    code = """if True:
        import itertools, pathlib, sys
        from netfig.recorder import writer as writing
        writing.CHUNK_FILES = 3
        writer = writing.Writer(pathlib.Path(sys.argv[1]))
        for step in itertools.count():
            writer.rows.add("scalar", "loss", step, float(step))
            writer.flush()
            print(step, flush=True)
            if step < 40:
                input()
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as child:
        try:
            for _ in range(40):
                finished = int(child.stdout.readline())
                child.stdin.write("\n")
                found = losses(tmp_path)
                assert found == list(range(len(found))) and len(found) > finished
        finally:
            child.kill()
        finished = max([finished, *map(int, child.stdout.read().split())])
    found = losses(tmp_path)
    assert found == list(range(len(found))) and len(found) > finished
    assert Writer(tmp_path, resume=True).last_step == found[-1]


def test_what_a_kill_leaves_of_a_merge_does_not_count(tmp_path):
    writer = Writer(tmp_path)
    for step in range(3):
        dump(writer, step)
    parts = {path: path.read_bytes() for path in tmp_path.glob("dumps-*")}
    writer.close()
    for path, data in parts.items():
        path.write_bytes(data)
    (tmp_path / ".dumps-000003-000003.parquet.tmp").write_bytes(b"PAR1")
    assert losses(tmp_path) == [0, 1, 2]
    Writer(tmp_path, resume=1)
    assert losses(tmp_path) == [0, 1]
    assert sorted(os.listdir(tmp_path)) == ["abandoned-1", "dumps-000000-000002.parquet", "run.json"]


def test_a_full_disk_warns_once_and_loses_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    writer = Writer(tmp_path)
    dump(writer, 0)
    with monkeypatch.context() as patch, pytest.warns(RecordingWarning, match="No space") as caught:
        patch.setattr(os, "fsync", full)
        dump(writer, 1), dump(writer, 2)
    assert len(caught) == 1
    assert losses(tmp_path) == [0]
    assert len(os.listdir(tmp_path)) == 2
    dump(writer, 3)
    assert losses(tmp_path) == [0, 1, 2, 3]


def test_a_damaged_chunk_is_named_and_the_rest_is_read(tmp_path):
    writer = Writer(tmp_path)
    for step in range(3):
        dump(writer, step)
    path = tmp_path / format.chunk_name(1, 1)
    path.write_bytes(path.read_bytes()[:200])
    run, ctx = run_operator("run", tmp_path, path=".")
    assert run.scalars["loss"].values.tolist() == [0, 2]
    assert path.name in ctx.warnings[0].message


def test_a_newer_version_says_so(tmp_path):
    dump(Writer(tmp_path), 0)
    (tmp_path / "run.json").write_text(json.dumps({"format": "netfig-run", "version": 2}))
    with pytest.raises(StepError, match="version 2") as caught:
        run_operator("run", tmp_path, path=".")
    assert "upgrade" in caught.value.hint


@pytest.mark.parametrize("kinds", [[], ["array", "weight"], ["gradient", "scalar", "update"], ["état"]])
def test_rows_come_in_the_order_that_arrow_gives_them(kinds):
    random, rows, expected = np.random.default_rng(0), format.Rows(), []
    names = ["loss", "Loss", "lr", "lr/1", "é", "损失", "😀", "ｚ"]
    for at in range(60 * bool(kinds)):
        key = str(random.choice(kinds)), str(random.choice(names)), int(random.integers(4))
        rows.add(*key, values := np.full((at % 3, 2), at, float if at % 2 else int))
        flat = values.ravel().tolist()
        expected.append((*key, values.shape, *((flat, []) if at % 2 else ([], flat))))
    scalars = [(str(random.choice(names)), int(random.integers(4)), float(at)) for at in range(60)]
    rows.add_scalars(scalars)
    expected += [("scalar", name, step, [], [value], []) for name, step, value in scalars]
    table = pa.table(list(map(list, zip(*expected))), schema=format.SCHEMA)
    assert rows.table().equals(format.in_order(table))
