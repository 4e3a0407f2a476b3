"""A figure follows what the model's code learns from its surroundings, and nothing else."""

import sqlite3
from contextlib import closing

import pytest

SPEC = 'view main = torch("model.py:net", input: [1, 4]) | net2vis()\n'
HEAD = "import glob, os, random, sqlite3, numpy\nfrom pathlib import Path\nfrom torch import nn\n"


def store(number):
    with closing(sqlite3.connect("sizes.db")) as database, database:
        database.execute("create table if not exists sizes (width)")
        database.execute("insert into sizes values (?)", [number])


def start(project, width):
    (project / "net.nfig").write_text(SPEC)
    (project / "model.py").write_text(f"{HEAD}def net():\n    return nn.Linear(4, {width})\n")
    for folder in ("classes/a", "extra"):
        (project / folder).mkdir(parents=True)
    store(17)


CASES = {
    "variable": ("int(os.getenv('WIDTH', 17))", lambda at, set: set("WIDTH", "23")),
    "prefix": ("17 + 6 * any(k.startswith('WIDE_') for k in os.environ)", lambda at, set: set("WIDE_A", "")),
    "listing": ("11 + 6 * len(os.listdir('classes'))", lambda at, set: (at / "classes/b").mkdir()),
    "pattern": (
        "17 + 6 * len(glob.glob('classes/*/*.png'))",
        lambda at, set: (at / "classes/a/x.png").touch(),
    ),
    "file": ("23 if Path('local.yaml').exists() else 17", lambda at, set: (at / "local.yaml").touch()),
    "folder": ("17 if os.path.isdir('extra') else 23", lambda at, set: (at / "extra").rmdir()),
    "database": (
        "max(sqlite3.connect('file:sizes.db?mode=ro', uri=True).execute('select * from sizes'))[0]",
        lambda at, set: store(23),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_change_makes_the_figure_stale(case, project, cli, monkeypatch):
    width, change = CASES[case]
    start(project, width)
    assert cli("build", "net.nfig").status == 0 and ">17<" in (project / "net.svg").read_text()
    change(project, monkeypatch.setenv)
    assert "stale" in cli("build", "net.nfig", "--check").err
    assert cli("build", "net.nfig").status == 0 and ">23<" in (project / "net.svg").read_text()


def test_what_the_code_did_not_ask_for_runs_nothing_and_no_value_is_kept(project, cli, monkeypatch, tmp_path):
    log = "open('ran.txt', 'a').write('x')"
    start(project, f"{log} + len(os.environ['TOKEN']) + Path('extra').resolve().is_dir()")
    monkeypatch.setenv("NETFIG_CACHE", str(cache := tmp_path / "own-cache"))
    monkeypatch.setenv("TOKEN", "hush-hush-4711")
    assert cli("build", "net.nfig", "--depfile", "net.d").status == 0
    ran = (project / "ran.txt").read_text()
    monkeypatch.setenv("OTHER", "1")
    for name in ("notes.txt", "extra/notes.txt"):
        (project / name).touch()
    assert cli("build", "net.nfig").status == 0 and (project / "ran.txt").read_text() == ran
    kept = [path.read_bytes() for path in (*cache.rglob("*"), project / "net.d") if path.is_file()]
    assert any(b"TOKEN" in each for each in kept) and not any(b"hush-hush" in each for each in kept)


def test_two_empty_caches_give_the_same_bytes(project, cli, monkeypatch, tmp_path):
    drawn = (
        "random.randint(1, 999) + numpy.random.randint(999) + int(numpy.random.default_rng().integers(999))"
    )
    start(project, drawn)
    for name in ("first", "second"):
        monkeypatch.setenv("NETFIG_CACHE", str(tmp_path / f"cache-{name}"))
        assert cli("build", "net.nfig", "-o", name).status == 0
    assert (project / "first/net.svg").read_bytes() == (project / "second/net.svg").read_bytes()
