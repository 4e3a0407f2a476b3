"""`build` and `draw`: the names, the exit statuses and the SVG that users rely on."""

import os
from xml.etree import ElementTree

import pytest

MARKS = {"svg": b"<svg", "pdf": b"%PDF", "png": b"\x89PNG", "eps": b"%!PS", "html": b"<!doctype html"}


def inches(root):
    assert root.get("width").endswith("pt") and root.get("height").endswith("pt")
    return float(root.get("width")[:-2]) / 72


def test_files_are_named_after_specs_and_views(project, cli):
    result = cli("build", "one.nfig", "two.yaml", "-o", "out/figures")
    names = ["one.svg", "two.a.svg", "two.b.svg"]
    assert (result.status, result.err) == (0, "")
    assert sorted(os.listdir("out/figures")) == names
    assert result.out.split() == [os.path.join("out", "figures", name) for name in names]


def test_every_format(project, cli):
    assert cli("build", "one.nfig", "-o", "out", "--format", ",".join(MARKS)).status == 0
    for format, mark in MARKS.items():
        assert mark.lower() in (project / f"out/one.{format}").read_bytes()[:100].lower()


def test_the_svg_is_physical_and_marked(cli):
    cli("build", "one.nfig")
    root = ElementTree.parse("one.svg").getroot()
    classes = [name for node in root.iter() for name in node.get("class", "").split()]
    assert inches(root) <= 7 and root.get("viewBox") and root.findall(".//{*}text")
    assert classes.count("glyph") >= 4 and "legend" in classes
    cli("build", "one.nfig", "--set", "width=3.3in")
    assert inches(ElementTree.parse("one.svg").getroot()) == pytest.approx(3.3)


def test_a_folder_may_hold_other_things(project, cli):
    (project / "mkdocs.yml").write_text("site_name: x\nslugify: !!python/name:a.b\n")
    (project / "house.nfig").write_text("theme default = {base: dark}")
    (project / ".hidden").mkdir()
    (project / ".hidden/bad.nfig").write_text("???")
    result = cli("build", ".", "-o", "out", "-q")
    assert (result.status, result.out, result.err, len(os.listdir("out"))) == (0, "", "", 3)


def test_one_bad_spec_does_not_stop_the_others_or_spoil_its_old_figure(project, cli):
    (project / "bad.nfig").write_text('import "one.nfig"\nview v = net | snac(widht: 2in)\n')
    (project / "bad.svg").write_text("old")
    result = cli("build", "bad.nfig", "absent.nfig", "one.nfig")
    assert result.status == 1 and (project / "one.svg").exists()
    assert (project / "bad.svg").read_text() == "old"
    assert result.err.splitlines()[:5] == [
        "bad.nfig:2:21: error: snac has no option 'widht'",
        "    view v = net | snac(widht: 2in)",
        "                        ^^^^^",
        "  hint: did you mean 'width'?",
        "netfig: error: there is no file 'absent.nfig'",
    ]


def test_a_wrong_type_is_found_before_anything_runs(project, cli):
    (project / "model.py").write_text("open(__file__ + '.ran', 'w')")
    good = 'source net = torch("model.py:Net")\nview a = net | net2vis\n'
    (project / "s.nfig").write_text(good + 'source log = table("log.csv")\nview b = log | net2vis\n')
    result = cli("build", "s.nfig")
    assert result.status == 1 and result.err.startswith("s.nfig:4:10: error: net2vis takes a network")
    assert result.err.count("error") == 1 and not (project / "model.py.ran").exists()


def test_a_setting_needs_to_fit_only_one_of_several_specs(cli):
    assert cli("build", "one.nfig", "two.yaml", "--set", "a.width=2in").status == 0
    result = cli("build", "one.nfig", "two.yaml", "--set", "z.width=2in")
    assert result.status == 1 and result.err.count("'z.width' is set") == 1


def test_draw_gives_what_a_spec_would(project, cli):
    (project / "s.nfig").write_text(
        'view v = network("model.json") | snac(width: 240, theme: dark, title: "${1}")'
    )
    cli("build", "s.nfig")
    words = ("--view", "snac", "--width", "240", "--theme", "dark", "--title", "1")
    assert cli("draw", "model.json", *words, "-o", "new/d.svg").status == 0
    assert (project / "new/d.svg").read_bytes() == (project / "s.svg").read_bytes()


def test_draw_takes_an_input_and_any_file_name(project, cli):
    (project / "a ${b}.json").write_text('[{"type": "dense", "units": 2}]')
    assert cli("draw", "a ${b}.json", "--input", "77", "-o", "d.svg").status == 0
    assert "156 parameters" in (project / "d.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("", 2, "usage: netfig"),
        ("biuld", 2, "did you mean 'build'"),
        ("build", 2, "required"),
        ("build one.nfig --format jpg", 2, "'jpg' is not one of"),
        ("build one.nfig --set width", 2, "NAME=VALUE"),
        ("build one.nfig --set a=[1,", 2, "not valid YAML"),
        ("draw model.json -o figure.jpg", 2, "must end in"),
        ("inspect model.json net", 2, "no spec"),
        ("inspect one.nfig --input 1x3", 2, "--set"),
        ("freeze one.nfig --check", 2, "-o FILE"),
        ("build one.nfig --format vl.json", 1, "not a format for this figure"),
        ("build one.nfig --view mian", 1, "did you mean 'main'"),
        ("build one.nfig -o model.json", 1, "takes a folder"),
        ("build model.onnx", 1, "netfig draw"),
        ("draw one.nfig -o a.svg", 1, "netfig build one.nfig"),
        ("draw modle.json -o a.svg", 1, "did you mean 'model.json'"),
        ("draw model.json -o a.svg --view snak", 1, "did you mean 'snac'"),
        ("draw model.json -o a.svg --set widht=2in", 1, "netfig: error: 'widht'"),
        ("draw model.json -o one.nfig/a.svg", 1, "one.nfig"),
        ("inspect one.nfig nett", 1, "did you mean 'net'"),
        ("freeze one.nfig main", 1, "not a network"),
    ],
)
def test_bad_usage_is_2_and_bad_input_is_1(cli, words, status, message):
    result = cli(*words.split())
    assert (result.status, result.out) == (status, "")
    assert message in result.err and "Traceback" not in result.err and "fault of" not in result.err


@pytest.mark.parametrize(
    "broken", ["netfig.compiler.sources.network.source.parse", "netfig.compiler.pipeline.load"]
)
def test_a_fault_of_our_own_shows_a_traceback_only_with_debug(cli, monkeypatch, broken):
    monkeypatch.setattr(broken, lambda *arguments: 1 / 0)
    result = cli("draw", "model.json", "-o", "a.svg")
    assert result.status == 1 and "ZeroDivisionError" in result.err and "--debug" in result.err
    assert "Traceback" not in result.err
    with pytest.raises(ZeroDivisionError):
        cli("--debug", "draw", "model.json", "-o", "a.svg")


@pytest.mark.parametrize("words", ["--help", "--version", "help draw", "freeze -h"])
def test_help(cli, words):
    result = cli(*words.split())
    assert result.status == 0 and "netfig" in result.out


def test_one_view_of_several_keeps_its_name(cli, project):
    network = "network n = input(3, 8, 8) -> conv(4)\n"
    (project / "both.nfig").write_text(f"{network}view a = n | net2vis()\nview b = n | snac()")
    (project / "only.nfig").write_text(f"{network}view a = n | net2vis()")
    for _ in ("built", "from the cache"):
        assert cli("build", "both.nfig", "only.nfig", "--view", "a").out.split() == ["both.a.svg", "only.svg"]
    assert "-o takes a folder" in cli("build", "only.nfig", "-o", "figure.svg").err
