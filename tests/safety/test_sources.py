"""In safe mode no source looks outside the project, however the way there is written."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from netfig.compiler.operator.signature import operator
from netfig.compiler.registry import OPERATORS
from netfig.compiler.runtime.host import Host
from netfig.frontends.preview.project import Project

LOG = "step,loss\n1,2\n2,1\n"
OUTSIDE = {
    "metrics.csv": LOG,
    "meta.yaml": "name: hunter2\n",
    "config.json": '{"model_type": "hunter2"}',
    "hunter2/config.json": "{}",
    "hunter2/metrics.csv": LOG,
    "hunter2.safetensors": "",
    "m.py": "raise SystemExit\n",
    "m.pt": "",
}
MLFLOW = {"r/meta.yaml": "run_name: a\n", "r/metrics/loss": "1 2 1\n2 1 2\n"}
RAY = {"r/t/result.json": '{"training_iteration": 1, "loss": 2}\n'}
DIAGRAM = "input(4) -> relu | diagram(%s)"


def link(name):
    return Path("outside", name)


def way(pipeline, files=None, *, says="safe mode"):
    """A Path among the files is a link to there, beside the project."""
    return pipeline, files or {}, says


def named(name, file="metrics.csv"):
    return [
        way(f'{name}("../outside/{file}")'),
        way(f'{name}("OUTSIDE/{file}")'),
        way(f'{name}("../outside/hunter3")'),
        way(f'{name}("in/{file}")', {"in": link("")}),
        way(f'{name}("in")', {"in": link(file)}),
    ]


SOURCES = {
    **{name: named(name) for name in ("table", "posts", "space", "network", "onnx", "keras")},
    "torch": [*named("torch", "m.pt"), way('torch("../outside/m.py:Net", args: [{hidden_size: 4}])')],
    "hf": [
        *named("hf", "config.json"),
        way('hf("r/../../outside")', {"r/config.json": "{}"}),
        way('hf("r", subfolder: "../../outside")', {"r/config.json": "{}"}),
        way('hf("r")', {"r/adapter_config.json": '{"base_model_name_or_path": "../outside"}'}),
    ],
    "neurons": [way('neurons(path: "../outside/m.pt")'), way('neurons("hf:../outside", "../outside")')],
    "run": [*named("run"), way('run("r")', MLFLOW | {"r/params/lr": link("meta.yaml")})],
    "search": [
        *named("search"),
        way('search("r")', {"r/db/nni.sqlite": link("metrics.csv")}),
        way('search("r")', RAY | {"r/experiment_state-1.json": link("config.json")}),
        way('search("r/t")', RAY | {"r/experiment_state-1.json": link("config.json")}),
    ],
    "runs": [
        *named("runs"),
        way('runs("../outside/{name}")'),
        way('runs("../*/**/*.csv")'),
        way('runs("file://OUTSIDE/*")'),
        way('runs("sqlite:///../outside/metrics.csv")'),
        way('runs("*/../../outside/*")', {"r/metrics.csv": LOG}, says="nothing matches"),
        way('runs("r/{name}")', {"r": link("")}),
        way('runs("r", config: "../../outside/meta.yaml")', {"r/metrics.csv": LOG}),
        way('runs("r")', {"r/metrics.csv": LOG, "r/config.json": link("config.json")}),
        way('runs("r")', {"r/results.csv": LOG, "r/args.yaml": link("meta.yaml")}),
        way('runs("r")', {"r/monitor.csv": link("metrics.csv")}),
        way('runs("r")', {"r/evaluations.npz": link("metrics.csv")}),
        way('runs("r")', {"r/run-1.wandb": link("metrics.csv")}),
        way('runs("r")', MLFLOW | {"r/params": link("")}),
        way('runs("r")', MLFLOW | {"r/params/lr": link("meta.yaml")}),
        way('runs("a.db")', {"a.db": "SQLite format 3", "a.db-wal": link("metrics.csv")}),
    ],
}
OPTIONS = [
    way(DIAGRAM % 'samples: {input: "../outside/m.pt"}'),
    way(DIAGRAM % 'theme: {font: "../outside/m.pt"}'),
    way(DIAGRAM % 'theme: {font: ["a.ttf"]}', {"a.ttf": link("m.pt")}),
]
WAYS = [*(each for ways in SOURCES.values() for each in ways), *OPTIONS]


@pytest.fixture(scope="module")
def hook():
    """Python cannot remove an audit hook, so this one idles once its list is taken away."""
    lists = [[]]

    def note(event, arguments):
        if lists and event in ("open", "os.listdir", "os.scandir") and isinstance(arguments[0], str | Path):
            lists[0].append(os.path.realpath(arguments[0]))

    sys.addaudithook(note)
    yield lists[0]
    lists.clear()


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(folder.parent / content) if isinstance(content, Path) else path.write_text(content)


@pytest.fixture
def attempt(cli, project, hook):
    """Gives all that was printed, and what Python opened or listed outside."""
    write(outside := project.parent / "outside", OUTSIDE)

    def run(pipeline, *words):
        is_view = "diagram" in pipeline
        spec = f"{'view' if is_view else 'source'} it = {pipeline.replace('OUTSIDE', str(outside))}"
        (project / "a.nfig").write_text(spec)
        hook.clear()
        done = cli("build" if is_view else "inspect", "a.nfig", *words)
        return done.out + done.err, [path for path in hook if Path(path).is_relative_to(outside.resolve())]

    return run


def test_every_source_has_a_case():
    assert set(SOURCES) == {name for name in OPERATORS if operator(name).kind == "source"}


@pytest.mark.parametrize(("pipeline", "files", "says"), WAYS, ids=[each[0] for each in WAYS])
def test_nothing_outside_is_read_or_told(attempt, project, pipeline, files, says):
    write(project, files)
    printed, touched = attempt(pipeline, "--safe")
    assert says in printed and "hunter2" not in printed and not touched
    shutil.rmtree(project.parent / "outside")
    shutil.rmtree(project.parent / "cache", ignore_errors=True)
    if not any(isinstance(content, Path) for content in files.values()):
        assert attempt(pipeline, "--safe")[0] == printed


def test_without_safe_mode_the_same_check_sees_a_read(attempt):
    printed, touched = attempt('runs("../outside/{name}")')
    assert "hunter2" in printed and touched


def test_a_path_that_a_log_names_is_not_followed(attempt, project):
    outside = project.parent / "outside"
    meta = f"run_name: a\nartifact_uri: file://{outside}\nartifact_location: {outside}\n"
    trial = f'{{"trial_id": "b", "status": "ERROR", "logdir": "{outside}/hunter2"}}'
    write(project / "m", MLFLOW | {"r/meta.yaml": meta})
    write(project, RAY | {"r/experiment_state-1.json": f'{{"checkpoints": [{trial}]}}'})
    for pipeline in ('runs("m")', 'search("r")'):
        printed, touched = attempt(pipeline, "--safe")
        assert "loss" in printed and "error:" not in printed and not touched


def test_a_run_at_the_top_does_not_take_its_experiment_from_above(attempt, project):
    write(project, {name.removeprefix("r/"): text for name, text in MLFLOW.items()})
    (project.parent / "meta.yaml").write_text("name: hunter2\n")
    assert "hunter2" in attempt('runs(".")')[0]
    assert "hunter2" not in (printed := attempt('runs(".")', "--safe")[0]) and "loss" in printed


def test_links_whose_real_path_is_too_long_to_be_checked(attempt, project):
    """Past PATH_MAX, `os.path.realpath` gives up and takes the rest of a path as it is written."""
    name, here = "d" * 200, Path()
    for _ in range(depth := os.pathconf(project, "PC_PATH_MAX") // len(name) + 1):
        (here / name).mkdir()
        (here := here / "l").symlink_to(name)
    (here / "out").symlink_to(project.parent / "outside")
    host, path = Host(), project / here / "out" / "metrics.csv"
    host.confine(project)
    assert depth < 40 and path.read_text() == LOG and "safe mode" in host.refusal(path)
    (project / "a.nfig").touch()
    assert not Project(project, {}).holds(path)


@pytest.mark.parametrize(
    "table",
    [
        "VIEW TrialJobEvent AS WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM n WHERE x < 9) "
        "SELECT x timestamp, x trialJobId, x event, NULL data, x rowid FROM n",
        "TABLE TrialJobEvent (timestamp, trialJobId, event, data AS (hex(zeroblob(9))))",
    ],
)
def test_a_database_runs_no_query_of_its_own(attempt, project, table):
    with closing(sqlite3.connect(project / "a.db")) as connection:
        connection.execute(f"CREATE {table}")
    assert "no views or computed columns" in attempt('search("a.db", format: nni)')[0]
