"""Whatever befalls a build or its cache, the figures are those of a clean build."""

import os
import random
import signal
import subprocess
import sys
import time

import pytest

from netfig.compiler.runtime.cache import Cache

resource = pytest.importorskip("resource")

SPEC = """\
network net = input(3, 32, 32) -> add(conv(3) -> relu -> conv(3)) * 3 -> gap -> dense(10)
analysis thin = net | hide(activation) | aggregate
view graph = thin | net2vis()
view strip = thin | snac()
"""
HEAD = """\
import os, sys
from netfig.frontends.cli import main
def build(folder):
    assert main(["build", "a.nfig", "-q", "-o", folder]) == 0
"""


def start(code, **options):
    return subprocess.Popen([sys.executable, "-c", HEAD + code], stderr=subprocess.PIPE, text=True, **options)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def clean(project, cli, monkeypatch):
    """The figures of a build that had a cache of its own."""
    (project / "a.nfig").write_text(SPEC)
    with monkeypatch.context() as patch:
        patch.setenv("NETFIG_CACHE", str(project.parent / "other cache"))
        assert cli("build", "a.nfig", "-o", "clean").status == 0
    return files(project / "clean")


def test_builds_share_a_cache_and_a_folder_while_entries_come_and_go(clean, project):
    loop = "for n in range(4): build('shared'); build(f'{os.getpid()}-{n}')"
    # With a bound of 0, each entry that the second writes evicts all.
    builds = [start(loop, env=os.environ | {"NETFIG_CACHE_MB": bound}) for bound in ("100", "0", "100")]
    cache = Cache(project.parent / "cache")
    while any(build.poll() is None for build in builds):
        cache.shrink(0)
        for path in project.glob("shared/*.svg"):
            assert path.read_bytes() == clean[path.name]
        time.sleep(0.02)
    assert [(build.communicate()[1], build.returncode) for build in builds] == [("", 0)] * 3
    assert [files(folder) for folder in project.iterdir() if folder.is_dir()] == [clean] * 14


@pytest.mark.parametrize("victim", [".json", ".svg"])
def test_a_build_that_is_killed_as_it_writes_leaves_no_part_of_a_file(clean, project, cli, victim):
    (project / "out").mkdir()
    (project / "out" / "a.graph.svg").write_text("earlier")
    die = f"event == 'os.rename' and str(about[1]).endswith({victim!r}) and os.kill(os.getpid(), 9)"
    killed = start(f"sys.addaudithook(lambda event, about: {die})\nbuild('out')")
    assert (killed.communicate()[1], killed.returncode) == ("", -signal.SIGKILL)
    assert [path.read_text() for path in project.glob("out/*.svg")] == ["earlier"]
    assert cli("build", "a.nfig", "-o", "out").status == 0
    assert {path.name: path.read_bytes() for path in project.glob("out/*.svg")} == clean


def test_a_full_disk_under_the_cache_costs_only_time(clean, project):
    room = max(map(len, clean.values()))
    build = start("build('out')", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert (build.communicate()[1], build.returncode) == ("", 0) and files(project / "out") == clean
    kept, wanted = (list((project.parent / name).glob("??/*")) for name in ("cache", "other cache"))
    assert {path.name for path in wanted} - {path.name for path in kept}
    assert {path.suffix for path in kept} == {".json"}


def test_one_flipped_bit_in_an_entry_or_its_arrays_is_noticed(tmp_path):
    np = pytest.importorskip("numpy")
    cache, chance = Cache(tmp_path), random.Random(0)
    cache.put("0" * 40, {"values": np.arange(5.0)})
    (entry,) = tmp_path.glob("00/*")
    sound = entry.read_bytes()
    for at in range(len(sound)):
        for damaged in (
            sound[:at],
            sound[:at] + bytes([sound[at] ^ 1 << chance.randrange(8)]) + sound[at + 1 :],
        ):
            entry.write_bytes(damaged)
            assert cache.get("0" * 40) is None
