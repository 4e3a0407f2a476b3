"""What is read again, where it is read, and what safe mode allows."""

import os
import shutil
from pathlib import Path

import pytest
from runs_source.jobs import until_helped
from runs_source.logs import log, write
from support import Context

from netfig.compiler.operator import Options
from netfig.compiler.runtime import cluster, parallel, workers
from netfig.compiler.runtime.cache import Cache
from netfig.compiler.runtime.host import Host
from netfig.compiler.sources.runs import matching, reading

SPEC = 'view main = runs("%s") | group(run, {low: "min(loss)"}) | tabulate()\n'


@pytest.fixture
def reads(project, monkeypatch):
    """The logs that have been parsed in this process, and whether by a worker."""
    found, read_logs = [], reading.read_logs

    def counting(ctx, given, options):
        found.append((given, workers.in_worker()))
        return read_logs(ctx, given, options)

    monkeypatch.setattr(reading, "read_logs", counting)
    write(project, {f"logs/{m}/seed{s}/metrics.csv": log(9, s) for m in "ab" for s in (1, 2)})
    Path("a.nfig").write_text(SPEC % "logs/{method}/seed{seed}")
    return found


def built(cli, *words):
    done = cli("build", "a.nfig", "--format", "csv", *words)
    assert done.status == 0, done.err
    return dict(line.split(",") for line in Path("a.csv").read_text().splitlines()[1:]), done.err


def test_only_a_new_or_changed_run_is_read_again(project, cli, reads):
    def rebuilt():
        reads.clear()
        return *built(cli), [given for given, _ in reads]

    assert len(rebuilt()[2]) == 4 and rebuilt()[2] == []
    write(project, {"logs/c/seed1/metrics.csv": "step,loss\n0,9\n1,8\n0,7\n1,5\n"})
    table, warning, read = rebuilt()
    assert float(table["c/seed1"]) == 5 and read == ["logs/c/seed1"] and "left out" in warning
    write(project, {"logs/a/seed2/metrics.csv": log(9, 0)})
    table, again, read = rebuilt()
    assert float(table["a/seed2"]) == 0 and read == ["logs/a/seed2"] and again == warning
    write(project, {"logs/b/seed1/config.json": "{}"})
    assert rebuilt()[2] == ["logs/b/seed1"]
    shutil.rmtree("logs/b/seed2")
    table, _, read = rebuilt()
    assert list(table) == ["a/seed1", "a/seed2", "b/seed1", "c/seed1"] and read == []


def test_other_cores_help_and_what_they_read_counts(tmp_path, monkeypatch):
    monkeypatch.setenv("NETFIG_CORES", "2")
    monkeypatch.setattr(parallel, "PATIENCE", 0.0)
    write(tmp_path, {"caller": str(os.getpid()), **{name: name.upper() for name in "abcd"}})
    ctx = Context(Host(cache=Cache(None)), tmp_path)
    done = ctx.each(until_helped, "abcd", Options())
    assert len({each.value for each in done}) == 2 and [each.warnings[0].message for each in done] == list(
        "ABCD"
    )
    assert {path.name for path in ctx.files} == {"caller", *"abcd"}


def test_a_cluster_reads_the_runs_and_its_results_are_cached(project, cli, reads):
    distributed = pytest.importorskip("distributed")
    quiet = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    # Its workers are threads, so that their reads are counted here.
    with distributed.LocalCluster(2, processes=False, scheduler_port=0, protocol="tcp://", **quiet) as ours:
        table = built(cli, "--scheduler", ours.scheduler_address)[0]
    assert len(table) == 4 and [by_worker for _, by_worker in reads] == [True] * 4
    write(project, {"logs/a/seed3/metrics.csv": log(9, 3)})
    assert built(cli)[0].items() > table.items() and reads[4:] == [("logs/a/seed3", False)]


def test_what_a_cluster_sees_otherwise_is_read_here(project, cli, reads, monkeypatch):
    def elsewhere(address, function, items, shared):
        write(project, {"logs/a/seed1/metrics.csv": log(9, -1), "logs/b/seed1/metrics.csv": ""})
        results = [function(item, *shared) for item in items]
        write(project, {f"logs/{method}/seed1/metrics.csv": log(9, 1) for method in "ab"})
        return results

    monkeypatch.setattr(cluster, "on_cluster", elsewhere)
    assert [float(low) for low in built(cli, "--scheduler", "stand-in")[0].values()] == [1, 2, 1, 2]


def test_the_search_for_runs_has_a_limit(project, cli, reads, monkeypatch):
    monkeypatch.setattr(matching, "MAX_ENTRIES", 5)
    assert "(MAX_ENTRIES)" in cli("build", "a.nfig").err


RUN = {"meta.yaml": "run_id: r\n", "metrics/loss": "1 1 1\n2 2 2\n"}


@pytest.mark.parametrize(
    ("pattern", "link", "target"),
    [
        ("../outside/{name}.csv", None, None),
        ("logs/*/../../../outside/*.csv", None, None),
        ("logs/{method}/seed{seed}", "logs/c", "."),
        ("logs/**/metrics.csv", "logs/a/seed1/more", "."),
        ("logs/{method}/seed{seed}", "logs/a/seed1/config.json", "secret.json"),
        ("logs/{method}/seed{seed}", "logs/a/seed3/run-1.wandb", "secret.csv"),
        ("logs/{method}/seed{seed}", "logs/a/seed3/monitor.csv", "secret.csv"),
        ("store", "store/params/key", "secret.csv"),
        ("mlflow.db", "mlflow.db-wal", "secret.csv"),
    ],
)
def test_safe_mode_reads_nothing_outside(project, cli, reads, pattern, link, target):
    outside = project.parent / "outside"
    write(
        outside, {"secret.csv": log(4242, 4242), "secret.json": '{"k": 4242}', "seed1/metrics.csv": log(4242)}
    )
    write(project, {"mlflow.db": "", **{f"store/{name}": text for name, text in RUN.items()}})
    if link:
        Path(link).parent.mkdir(exist_ok=True)
        Path(link).symlink_to(outside / target)
    Path("a.nfig").write_text(f'view main = runs("{pattern}") | tabulate()\n')
    done = cli("build", "a.nfig", "--safe", "--format", "csv")
    made = Path("a.csv").read_text() if Path("a.csv").exists() else ""
    assert (
        "outside the project" in done.err or "nothing matches" in done.err
    ) and "4242" not in made + done.err
