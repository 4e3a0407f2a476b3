"""The manual's commands that make data, and the one that fuzzes."""

import pytest
from manual.routes import lines_for
from manual.terminal import Terminal, copy_of_the_repository

from netfig.record import Store


def fuzzes(line, terminal):
    pytest.importorskip("atheris")
    printed = terminal.run(f"{line.replace('TARGET', 'expression')} -runs=30 -seed=1")
    assert "Done 30 runs" in printed and " cov: " in printed


def crops(line, terminal):
    pytest.importorskip("skimage")
    terminal.run(line)
    assert [len(list(each.iterdir())) for each in terminal.folder.glob("FOLDER/photographs/*")] == [40] * 6
    assert '"photographs"' in (terminal.folder / "FOLDER/resnet50.nfig").read_text()


def trains(line, terminal):
    runs = terminal.folder / "specs/data/dgmtracker"
    kept = runs.rename(runs.with_name("kept"))
    terminal.run(line)
    assert sorted(run.name for run in runs.iterdir()) == sorted(run.name for run in kept.iterdir())
    for run in kept.iterdir():
        new, old = ([(e.name, e.kind, e.shape) for e in Store(at).layers] for at in (runs / run.name, run))
        assert new == old
    assert Store(runs / "vae").incidents()


def plants(line, terminal):
    run = terminal.folder / "specs/data/digits-unscaled-batch"
    kept = run.rename(run.with_name("kept"))
    terminal.run(line)
    assert [each.step for each in Store(run).incidents()] == [each.step for each in Store(kept).incidents()]


CHECKS = {
    "fuzz.py": fuzzes,
    "crop_photographs.py": crops,
    "train_generative.py": trains,
    "train_faulty.py": plants,
}


@pytest.mark.parametrize("line", lines_for("test_scripts.py"))
def test_it_does_what_the_manual_says(line, tmp_path):
    CHECKS[line.split()[1].partition("/")[2]](line, Terminal(copy_of_the_repository(tmp_path / "netfig")))
