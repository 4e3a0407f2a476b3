"""The engine is lazy, and its cache goes by content."""

import hashlib
import json
import os
import shutil
from unittest.mock import Mock

import pytest

from netfig.compiler.build import build
from netfig.compiler.plan.request import Request
from netfig.compiler.runtime import version
from netfig.compiler.runtime.cache import Cache

SPEC = 'source net = network("net.json")\nanalysis thin = net | hide(activation)\nview v = thin | snac()\n'
ALL = ["net", "thin", "v"]


def layers(units=4, **more):
    return json.dumps({"input": [8], "layers": [{"type": "dense", "units": units, **more}, "relu"]})


@pytest.fixture(autouse=True)
def model(project):
    (project / "net.json").write_text(layers())
    return project / "net.json"


def entries(project):
    return sorted(path for path in (project.parent / "cache").rglob("*") if path.is_file())


def test_only_what_a_figure_needs_runs(run):
    spec = SPEC + 'source absent = network("absent.json")\nview other = net | snac\n'
    assert run(spec, view="other").ran == ["net", "other"]
    assert run(spec).ran == ["thin", "v"]


def test_a_shared_step_runs_once_with_no_cache(run, monkeypatch, model):
    monkeypatch.setenv("NETFIG_CACHE", str(model / "not a folder"))
    for _ in range(2):
        assert run(SPEC + "view w = thin | snac(title: W)").ran == [*ALL, "w"]


def test_touching_a_file_or_editing_a_comment_is_no_change(run, model):
    first = run(SPEC)
    os.utime(model, (1, 1))
    again = run("# A comment.\n" + SPEC.replace("thin", "renamed"))
    assert (first.ran, again.ran, again.svg) == (ALL, [], first.svg)


def test_an_edit_is_a_change_even_with_the_same_size_and_date(run, model):
    first, stamps = run(SPEC), model.stat()
    model.write_text(layers(5))
    os.utime(model, ns=(stamps.st_atime_ns, stamps.st_mtime_ns))
    edited = run(SPEC)
    assert edited.ran == ALL and edited.svg != first.svg
    model.write_text(layers())
    back = run(SPEC)
    assert (back.ran, back.svg) == ([], first.svg)


def test_an_edit_that_leaves_the_value_alone_redraws_nothing(run, model):
    run(SPEC)
    model.write_text(layers() + "\n\n")
    assert run(SPEC).ran == ["net"]


def test_a_changed_option_reruns_its_step_and_those_after_it(run):
    run(SPEC)
    assert run(SPEC.replace("snac()", "snac(theme: dark)")).ran == ["v"]
    assert run(SPEC, settings={"width": "3in"}).ran == ["v"]
    assert run(SPEC.replace("activation", "dense")).ran == ["thin", "v"]


def test_a_figure_from_cached_inputs_equals_a_fresh_one(run, project):
    run(SPEC)
    warm = run(SPEC.replace("snac()", "net2vis()"))
    shutil.rmtree(project.parent / "cache")
    cold = run(SPEC.replace("snac()", "net2vis()"))
    assert (warm.ran, cold.ran, warm.svg) == (["v"], ALL, cold.svg)


def test_a_copy_of_a_project_shares_results_only_while_its_files_agree(run, project):
    first = run(SPEC)
    copy = shutil.copytree(project, project.parent / "copy")
    assert run(SPEC, copy).ran == []
    (copy / "net.json").write_text(layers(6))
    assert run(SPEC, copy).svg != first.svg == run(SPEC).svg


def test_a_warning_repeats_at_its_present_line(run, model):
    model.write_text(layers(flavour="mint"))
    (first,) = run(SPEC).diagnostics
    again = run("\n\n" + SPEC)
    assert first.severity == "warning" and "flavour" in first.message and again.ran == []
    assert [(each.message, each.span.line) for each in again.diagnostics] == [(first.message, 3)]


def test_an_error_repeats_once_a_compile_and_spares_other_views(run, model):
    spec = SPEC + "view w = net | snac\nview fine = input(8) -> relu | snac"
    model.unlink()
    for _ in range(2):
        result = run(spec)
        assert [(d.span.line, d.span.column) for d in result.diagnostics] == [(1, 22)]
        assert list(result.svg) == ["fine"]
    model.write_text(layers())
    assert list(run(spec).svg) == ["v", "w", "fine"]


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "other digits": lambda data: data.replace(b"4", b"5"),
    "not text": lambda data: b"\xff\0" * 50,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_entry_costs_only_time(run, project, damage):
    expected = run(SPEC).svg
    assert len(entries(project)) >= 2 * len(ALL)
    for entry in entries(project):
        entry.write_bytes(damage(entry.read_bytes()))
        result = run(SPEC)
        assert (result.svg, result.diagnostics) == (expected, [])
    for entry in entries(project):
        entry.write_bytes(damage(entry.read_bytes()))
    assert run(SPEC).svg == expected
    assert run(SPEC).ran == []


def test_a_new_version_of_netfig_trusts_nothing(run, monkeypatch):
    run(SPEC)
    monkeypatch.setattr("netfig.compiler.runtime.host.code_digest", lambda cache: "newer")
    assert run(SPEC).ran == ALL


def test_netfigs_code_is_read_again_only_when_it_has_changed(project, monkeypatch):
    file, cache, opened = project / "code.py", Cache(project / "stamps"), Mock(wraps=open)
    monkeypatch.setattr(version, "open", opened, raising=False)

    def found():
        return version.files_digest([str(file)], cache)

    file.write_text("a = 1")
    monkeypatch.setattr(version, "SETTLING", 60)
    assert found() == found() == hashlib.sha256(b"a = 1").hexdigest() and opened.call_count == 2
    monkeypatch.setattr(version, "SETTLING", -60)
    assert found() == found() == hashlib.sha256(b"a = 1").hexdigest() and opened.call_count == 3

    before = file.stat()
    while file.stat().st_ctime_ns == before.st_ctime_ns:
        file.write_text("a = 2")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert found() == hashlib.sha256(b"a = 2").hexdigest()


def test_a_whole_build_is_kept_with_its_warnings_until_an_import_changes(project, model, monkeypatch):
    model.write_text(layers(flavour="mint"))
    (project / "house.nfig").write_text("theme default = {base: light}")
    (project / "spec.nfig").write_text('import "house.nfig"\n' + SPEC)
    request = Request(project / "spec.nfig")
    first = build(request, ["svg"])
    with monkeypatch.context() as patch:
        patch.delattr("netfig.compiler.pipeline.plan_of")
        again = build(request, ["svg"])
    assert first.messages() and (again.outputs, again.messages()) == (first.outputs, first.messages())
    (project / "house.nfig").write_text("theme default = {base: dark}")
    assert build(request, ["svg"]).outputs != first.outputs


@pytest.mark.parametrize("files", [[b""], [b"<svg/>\n", b"", bytes(range(256)), b"\n"]])
def test_a_memoryview_comes_back_as_its_bytes(tmp_path, files):
    cache = Cache(tmp_path / "entries")
    cache.put("0" * 40, {"files": [memoryview(data) for data in files]})
    found = cache.get("0" * 40)["files"]
    assert found == files
    assert {type(data) for data in found} == {bytes}
