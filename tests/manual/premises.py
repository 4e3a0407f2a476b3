"""What a snippet takes for granted, beyond the files of the project: variables, earlier runs, a mistake."""

import shutil
from pathlib import Path
from runpy import run_path

import pytest
from manual.hosts import write
from manual.snippets import snippets
from support import Context

import netfig
from netfig.compiler.runtime.host import Host

PREMISES = {}
"""By the page's name and some words of the snippet."""


def before(page, words):
    def register(premise):
        PREMISES[page, words] = premise
        return premise

    return register


@before("python.md", "netfig.draw(model")
@before("editors.md", "%%netfig")
@before("neurons.md", "netfig.gather")
def a_session(reader, snippet):
    reader.execute(Path("session.py").read_text("utf-8"))


@before("recording.md", "Recorder(")
@before("failures.md", "Recorder(")
def no_run_yet(reader, snippet):
    a_session(reader, snippet)
    shutil.rmtree("runs")


@before("recording.md", "RecorderCallback(")
def a_lightning_module(reader, snippet):
    reader.execute("recorder.close()\n" + Path("lit.py").read_text("utf-8"))


@before("recording.md", "Store(")
def a_long_run_with_snapshots(reader, snippet):
    shutil.rmtree("runs/first")
    reader.execute(
        "with Recorder('runs/first', model, optimizer, every=1000, snapshots=1) as recorder:\n"
        "    for step in range(1000, 5000, 1000):\n"
        "        recorder.step(learn(), step=step)\n"
        "        recorder.validate(val_loader)"
    )


@before("failures.md", "store.incidents()")
def training_fails(reader, snippet):
    reader.execute("recorder.step(learn())\nrecorder.step(learn(float('nan')))\nrecorder.close()")


@before("searches.md", "optuna.create_study")
def an_objective(reader, snippet):
    samplers = pytest.importorskip("optuna.samplers")
    reader.monkeypatch.setattr(samplers, "TPESampler", lambda: samplers.RandomSampler(seed=0))
    reader.execute(Path("objective.py").read_text("utf-8"))


@before("neurons.md", "hf:microsoft")
@before("transformers.md", 'hf("t5")')
def no_torchvision(reader, snippet):
    """transformers would take the stand-in for the real one."""
    shutil.rmtree("torchvision", ignore_errors=True)


@before("tables.md", "source runs")
def a_table_for_the_examples(reader, snippet):
    reader.names["pipeline"] = 'analysis main = table("runs.csv") | {}'


@before("tables.md", "hyperband | ")
def a_search_for_the_example(reader, snippet):
    reader.names["pipeline"] = 'source hyperband = search("data/hyperband-digits.csv")\nview main = {}'


@before("training.md", "run | anomalies")
def a_run_for_the_examples(reader, snippet):
    reader.names["pipeline"] = 'source run = run("runs/first")\nanalysis main = {}'


@before("neurons.md", 'cnnvis(expand: "layer4")')
def neurons_for_the_examples(reader, snippet):
    netfig.gather(run_path("model.py")["staged"](), "photographs").save("staged.npz")
    reader.names["pipeline"] = 'view main = neurons(path: "staged.npz") | {}'


@before("ranking.md", "retweets.csv")
def another_corpus(reader, snippet):
    texts = [
        "Vaccines work #health #rt",
        "Vaccination is up #covid19 #health",
        "Flu vaccines #flu",
        "#covid19 #ff",
    ]
    write("tweets.csv", "handle,body\n" + "".join(f"u{index},{text}\n" for index, text in enumerate(texts)))
    write("retweets.csv", "retweeter,author,count\nu0,u1,2\nu3,u1,1\n")


@before("scheduler.md", "ctx.spread")
def inside_a_step(reader, snippet):
    reader.names["ctx"] = Context(Host(), Path.cwd())
    reader.execute("class metric: between = sum\nblocks, epochs = [[1, 2], [3]], range(3)")


@before("commands.md", "cat net.nfig")
def the_file_that_is_shown(reader, snippet):
    write("net.nfig", snippet.text.split("$ ")[1].partition("\n")[2])


@before("builds.md", "is stale")
def an_edit(reader, snippet):
    write("figures/net.nfig", "view main = input(8) -> dense(2) | net2vis()\n")


@before("guide.md", "widht")
def a_misspelt_option(reader, snippet):
    write("small.nfig", Path("small.nfig").read_text("utf-8").replace("diagram(", "diagram(widht: 3.3in"))


@before("guide.md", "netfig inspect small.nfig")
def the_option_is_mended(reader, snippet):
    write("small.nfig", Path("small.nfig").read_text("utf-8").replace("widht", "width"))


@before("language.md", "widht")
def a_misspelt_option_in_line_3(reader, snippet):
    write("net.nfig", "network net = input(8) -> dense(2)\n\nview main = net | net2vis(widht: 3.3in)\n")


@before("written-networks.md", "cannot join")
def channels_that_differ(reader, snippet):
    write("net.nfig", snippets(snippet.page)[0].text.replace("Residual(64)", "Residual(32)"))


@before("docs-builds.md", "net2viz")
def a_misspelt_view(reader, snippet):
    write("docs/unet.nfig", "network net = input(8) -> dense(2)\n\nview main = net | net2viz()\n")
    write("docs/index.md", "\n" * 11 + "![](unet.nfig)\n")
