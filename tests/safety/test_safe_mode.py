"""Safe mode, tried on a project with a secret beside it."""

import json
import os
import subprocess
import sys

import pytest
from PIL import Image

import netfig

NETWORK = "network net = input(3, 8, 8) -> conv(4)\n"
CHART = "view main = t | chart(mark: bar, encoding: {x: name, y: size})\n"
MODEL = "open('ran', 'w').close()\nraise SystemExit\n"


@pytest.fixture
def secret(project):
    (project.parent / "secret.csv").write_text("name,size\nhunter2,1\n")
    (project.parent / "secret.nfig").write_text("param hunter2 = 1\n")
    return project.parent / "secret.csv"


def refused(cli, project, spec, why, command=("build",)):
    (project / "a.nfig").write_text(spec)
    done = cli(*command, "a.nfig", "--safe")
    assert done.status == 1 and why in done.err and done.err.startswith("a.nfig:")
    assert "hunter2" not in done.err + done.out and not list(project.glob("*.svg"))


def test_no_figure_is_written_through_a_link(cli, project, secret):
    (project / "a.nfig").write_text(NETWORK + "view main = net | net2vis()")
    (project / "a.svg").symlink_to(secret)
    done = cli("build", "a.nfig", "--safe")
    assert done.status == 1 and "not a plain file" in done.err and "hunter2" in secret.read_text()


@pytest.mark.parametrize(
    "words",
    [
        ["build", "a.nfig", "-o", "out"],
        ["build", "a.nfig", "-o", "out/deeper"],
        ["build", "a.nfig", "--depfile", "a.d"],
        ["build", "a.nfig", "--depfile", "out/a.d"],
        ["freeze", "a.nfig", "-o", "a.d"],
        ["freeze", "a.nfig", "-o", "out/a.json"],
    ],
)
def test_nothing_is_written_through_a_linked_folder_or_file(cli, project, tmp_path_factory, words):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    (project / "a.nfig").write_text(NETWORK + "view main = net | net2vis()")
    (project / "out").symlink_to(elsewhere)
    (project / "a.d").symlink_to(elsewhere / "new")
    done = cli(*words, "--safe")
    assert done.status == 1 and "safe mode does not allow" in done.err and not list(elsewhere.iterdir())
    assert cli(*words).status == 0 and list(elsewhere.iterdir())


def test_a_dump_does_not_lead_to_a_manifest_outside(cli, project, secret):
    (project / "r").mkdir()
    (project / "r" / "dumps-0.parquet").touch()
    (project / "r" / "run.json").symlink_to(secret)
    refused(cli, project, 'view main = run("r/dumps-0.parquet") | deeptracker()', "safe mode")


def test_a_spec_that_keeps_to_its_folder_builds(cli, project):
    (project / "parts").mkdir()
    (project / "parts" / "net.nfig").write_text(NETWORK)
    (project / "link.nfig").symlink_to("parts/net.nfig")
    (project / "a.nfig").write_text('import "link.nfig"\nview main = net | net2vis()')
    assert cli("build", "a.nfig", "--safe", "-o", "safe").status == cli("build", "a.nfig").status == 0
    assert (project / "safe" / "a.svg").read_bytes() == (project / "a.svg").read_bytes()


@pytest.mark.parametrize("source", ['torch("model.py:Net")', 'keras(model: "model.py:net")', 'hf("t5")'])
def test_no_code_runs(cli, project, source):
    (project / "model.py").write_text(MODEL)
    for command in ("build", "inspect"):
        refused(cli, project, f"source net = {source}\nview main = net | net2vis()", "safe mode", [command])
    assert not (project / "ran").exists()


@pytest.mark.parametrize(
    "way", ["../secret.csv", "..\\\\secret.csv", "ABSOLUTE", "link.csv", "up/secret.csv"]
)
def test_no_file_outside_is_read(cli, project, secret, way):
    (project / "link.csv").symlink_to(secret)
    (project / "up").symlink_to(secret.parent)
    refused(cli, project, f'source t = table("{way.replace("ABSOLUTE", str(secret))}")\n{CHART}', "outside")


def test_no_spec_outside_is_imported(cli, project, secret):
    for command in ("build", "check", "plan"):
        refused(
            cli, project, f'import "../secret.nfig"\n{NETWORK}view v = net | net2vis()', "outside", [command]
        )


def test_a_link_inside_a_folder_of_data_is_not_followed(cli, project, secret):
    (project / "logs" / "trial").mkdir(parents=True)
    (project / "logs" / "trial" / "progress.csv").symlink_to(secret)
    refused(cli, project, 'source s = search("logs")', "'logs/trial/progress.csv'", ["inspect"])


@pytest.mark.parametrize(
    "pipeline",
    [
        'input(4) -> relu | net2vis(samples: {input: "link.csv"})',
        'posts("posts.csv", follows: "link.csv") | mutualranker',
        'posts("posts.csv", priors: {users: "link.csv"}) | mutualranker',
        'network("link.csv") | snac',
        'keras("linked") | snac',
        'run("linked") | deeptracker',
        'neurons(path: "link.csv") | cnnvis',
        'space("link.csv") | archexplorer',
    ],
)
def test_no_source_or_option_follows_a_link_out(cli, project, secret, pipeline):
    (project / "posts.csv").write_text("author,text\na,hello #x\nb,hi #x\n")
    (project / "linked").mkdir()
    for name in ("link.csv", "linked/config.json"):
        (project / name).symlink_to(secret)
    refused(cli, project, f"view main = {pipeline}", "outside")


def test_an_onnx_model_cannot_keep_its_data_outside(cli, project, secret):
    onnx = pytest.importorskip("onnx")
    make, types = onnx.helper, onnx.TensorProto
    shape = types(name="shape", dims=[2], data_type=types.INT64, data_location=types.EXTERNAL)
    shape.external_data.add(key="location", value="data.bin")
    x, y = (make.make_tensor_value_info(name, types.FLOAT, None) for name in "xy")
    graph = make.make_graph([make.make_node("Expand", ["x", "shape"], ["y"])], "g", [x], [y], [shape])
    (project / "m.onnx").write_bytes(make.make_model(graph).SerializeToString())
    (project / "data.bin").symlink_to(secret)
    refused(cli, project, 'view main = onnx("m.onnx", input: [1, 1]) | snac', "outside")


def test_a_sample_image_is_not_handed_to_ghostscript(cli, project):
    Image.new("RGB", (8, 8)).save(project / "a.png", "EPS")
    refused(cli, project, NETWORK + 'view main = net | net2vis(samples: {input: "a.png"})', "is not an image")


def test_helping_processes_import_nothing_from_the_working_folder(project, monkeypatch):
    for name in ("loky", "random", "multiprocessing"):
        (project / f"{name}.py").write_text(MODEL)
    monkeypatch.setenv("NETFIG_CORES", "2")
    code = """
import os, time
from netfig.compiler.runtime import parallel
def work(item, caller=os.getpid()):
    while os.getpid() == caller and not {"helped", "ran"} & set(os.listdir()):
        time.sleep(0.01)
    open("helped", "w").close()
parallel.PATIENCE = 0
parallel.spread(work, range(2))
"""
    subprocess.run([sys.executable, "-P", "-c", code], check=True, timeout=120)
    assert (project / "helped").exists() and not (project / "ran").exists()


def test_a_pipe_is_not_waited_for(cli, project):
    os.mkfifo(project / "pipe.csv")
    refused(cli, project, f'source t = table("pipe.csv")\n{CHART}', "pipes")


def test_what_a_trusting_build_has_cached_is_not_served(cli, project, secret):
    spec = f'source t = table("../secret.csv")\n{CHART}'
    (project / "a.nfig").write_text(spec)
    assert cli("build", "a.nfig", "-o", "trusted").status == 0
    refused(cli, project, spec, "outside")
    assert cli("build", "a.nfig", "--root", "..").status == 0
    with pytest.raises(netfig.NetfigError, match="outside"):
        netfig.compile("a.nfig", safe=True)


def test_an_hdf5_file_cannot_link_to_another(cli, project):
    h5py = pytest.importorskip("h5py")
    with h5py.File(project.parent / "other.h5", "w") as other:
        other["weights/odd/kernel"] = [0.0] * 4321
        other["weights"].attrs["layer_names"] = ["odd"]
        other["weights/odd"].attrs["weight_names"] = ["kernel"]
    layer = {"class_name": "Odd", "config": {"name": "odd", "batch_input_shape": [None, 4]}}
    with h5py.File(project / "model.h5", "w") as model:
        model.attrs["model_config"] = json.dumps({"class_name": "Sequential", "config": {"layers": [layer]}})
        model["model_weights"] = h5py.ExternalLink(str(project.parent / "other.h5"), "weights")
    with h5py.File(project / "model.h5") as model:
        assert model["model_weights/odd/kernel"].size == 4321
    assert "4321" not in cli("inspect", "model.h5", "--safe").out


def test_the_docs_plugins_have_it_too(project):
    pytest.importorskip("sphinx")
    pytest.importorskip("mkdocs")
    (project / "docs").mkdir()
    files = {
        "docs/model.py": MODEL,
        "docs/a.nfig": 'view main = torch("model.py:Net") | net2vis()',
        "docs/conf.py": 'extensions = ["netfig.sphinx"]\nnetfig_safe = True',
        "docs/index.rst": "Page\n====\n\n.. netfig:: a.nfig\n",
        "docs/index.md": "![](a.nfig)\n",
        "mkdocs.yml": "site_name: Test\nplugins: [{netfig: {safe: true}}]\n",
    }
    for name, text in files.items():
        (project / name).write_text(text)
    for words in (["sphinx", "-W", "docs", "html"], ["mkdocs", "build", "--strict"]):
        done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
        assert done.returncode and "safe mode does not allow" in " ".join(done.stderr.split())
    assert not list(project.rglob("ran"))
