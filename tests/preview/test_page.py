"""The preview as its user meets it, in Chromium."""

import os
from pathlib import Path

import pytest
from docs_builds.sites import IMPORTER, MODEL, NET, PATIENCE, TORCH, TWO_VIEWS, labels_of, until, write
from preview.pane import caret_of, expect, shows, text_of

BROKEN = NET.replace("net2vis", "net2viz")


@pytest.fixture(scope="module")
def window(preview, browser):
    page = browser.new_page(viewport={"width": 1200, "height": 700})
    page.set_default_timeout(PATIENCE * 1000)
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(preview.url)
    return page


@pytest.fixture
def opened(preview, window):
    """Writes files, and picks the first from the page's list once it is there."""
    faults = []

    def record(problem):
        faults.append(problem)

    def choose(files):
        write(preview.root, files)
        window.select_option("#specs", name := next(iter(files)))
        expect(window).to_have_title(f"{name} – netfig")
        return window

    window.on("pageerror", record)
    yield choose
    window.remove_listener("pageerror", record)
    assert faults == []


def is_mended(page):
    expect(page.locator("#status")).to_contain_text("Drawn in")
    assert page.locator("#problems").is_hidden() and page.locator("#stale").is_hidden()


def test_edit_break_and_mend_on_disk_keeps_the_zoom_and_the_last_picture(preview, opened):
    page, spec = opened({"disk.nfig": NET}), preview.root / "disk.nfig"
    shows(page, 17)
    fitted = page.inner_text("#scale")
    page.get_by_label("Zoom in").click(click_count=2)
    zoomed = page.inner_text("#scale")
    assert zoomed != fitted

    # As Vim and JetBrains editors save.
    write(preview.root, {"disk.tmp": NET.replace("17", "19")})
    os.replace(preview.root / "disk.tmp", spec)
    shows(page, 19)
    place = page.locator("#paper").bounding_box()

    spec.write_text(BROKEN)
    expect(page.locator("#problems")).to_contain_text("did you mean 'net2vis'?")
    assert page.inner_text("#problems .place") == "disk.nfig:3:19"
    assert page.locator("#stale").is_visible() and page.inner_text("#text .marked") == "net2viz"
    assert page.locator("#paper").bounding_box() == place
    shows(page, 19)
    page.click("#problems .place")
    assert caret_of(page) == BROKEN.index("net2viz")
    until(lambda: "disk.nfig:3:19: error" in preview.log.read_text())

    spec.write_text(NET.replace("17", "23"))
    shows(page, 23)
    is_mended(page)
    assert page.inner_text("#scale") == zoomed and "23" in text_of(page)


def test_the_pane_draws_unsaved_text_and_saves_it_as_the_file_was_saved(preview, opened):
    page, spec = opened({"pane.nfig": "\ufeff" + NET.replace("\n", "\r\n")}), preview.root / "pane.nfig"
    before = spec.read_bytes()
    page.fill("#text", BROKEN)
    expect(page.locator("#status")).to_have_text("1 error")
    page.fill("#text", NET.replace("17", "29"))
    shows(page, 29)
    is_mended(page)

    page.reload()
    shows(page, 29)
    assert spec.read_bytes() == before and page.inner_text("#saved") == "Unsaved changes"
    page.keyboard.press("Control+s")
    expect(page.locator("#saved")).to_have_text("Saved")
    assert spec.read_bytes() == before.replace(b"17", b"29")


def test_a_click_on_wrapped_text_puts_the_caret_there(opened):
    text = f"# {'word ' * 40}\n{NET}"
    page = opened({"wrapped.nfig": text})
    box = page.locator("#text .call", has_text="dense").bounding_box()
    page.mouse.click(box["x"] + 1, box["y"] + box["height"] / 2)
    assert caret_of(page) == text.index("dense")


def test_neither_text_is_lost_when_the_file_changes_under_an_edit(preview, opened):
    page, spec = opened({"both.nfig": NET}), preview.root / "both.nfig"
    page.fill("#text", mine := NET.replace("17", "31"))
    spec.write_text(theirs := NET.replace("17", "37"))
    expect(page.locator("#notice-conflict")).to_be_visible()
    assert text_of(page) == mine and page.is_disabled("#save")
    page.get_by_text("Overwrite it with my text").click()
    page.get_by_text("Bring it back").click()
    assert (spec.read_text(), text_of(page)) == (mine, theirs)
    shows(page, 37)
    page.click("#revert")
    shows(page, 31)


def test_an_import_is_followed_from_before_it_exists(preview, opened):
    page = opened({"parts/net.nfig": IMPORTER})
    expect(page.locator("#problems")).to_contain_text("there is no file")
    write(preview.root, {"parts/shared.nfig": "param units = 41\n"})
    shows(page, 41)
    write(preview.root, {"parts/shared.nfig": "\nparam units = (\n"})
    expect(page.locator("#problems .place")).to_contain_text("parts/shared.nfig:2:")
    shows(page, 41)


def test_facts_on_hover_and_words_that_stay_words(opened):
    title = "<img src=x onerror=alert(1)>"
    page = opened({"facts.nfig": NET.replace("net2vis()", f'net2vis(title: "{title}")')})
    shows(page, title)
    page.locator("#paper .glyph[data-tip*='112']").first.hover()
    facts = page.inner_text("#tip")
    assert "conv" in facts.lower() and "112" in facts, "3 × 3 × 3 × 4 weights and 4 biases"
    page.mouse.move(5, 5)
    assert page.locator("#tip").is_hidden() and page.locator("img").count() == 0


def test_downloads_are_of_the_view_on_show_even_under_an_error(preview, opened):
    page = opened({"two.nfig": TWO_VIEWS})
    page.get_by_role("tab", name="b").click()
    shows(page, 37)
    (preview.root / "two.nfig").write_text(TWO_VIEWS + "view (")
    expect(page.locator("#stale")).to_be_visible()
    files = {}
    for format in ("svg", "pdf", "png", "html"):
        with page.expect_download() as download:
            page.click(f"#downloads [value={format}]")
        assert download.value.suggested_filename == f"two.b.{format}"
        files[format] = Path(download.value.path()).read_bytes()
    assert "37" in labels_of(files["svg"]) and b">37<" in files["html"]
    assert files["pdf"].startswith(b"%PDF") and files["png"].startswith(b"\x89PNG")


def test_only_a_table_has_buttons_for_the_table_formats(opened):
    spec = "network net = input(5) -> dense(41)\nview a = net | net2vis()\nview b = net | layer_table()\n"
    page = opened({"table.nfig": spec})
    shows(page, 41)
    assert page.locator("#downloads [value=tex]").is_hidden()
    page.get_by_role("tab", name="b").click()
    with page.expect_download() as download:
        page.click("#downloads [value=tex]")
    assert download.value.suggested_filename == "table.b.tex"
    assert r"\toprule" in Path(download.value.path()).read_text("utf-8")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_model_code_is_reloaded_and_may_crash_or_hang(preview, opened):
    pytest.importorskip("torch")
    page = opened({"code/net.nfig": TORCH, "code/model.py": MODEL, "code/sizes.py": "UNITS = 61\n"})
    sizes, mark = preview.root / "code/sizes.py", preview.root.with_name("pid")
    shows(page, 61)
    # Of the same size and within a second, which Python's own bytecode check would miss.
    sizes.write_text("UNITS = 67\n")
    shows(page, 67)

    sizes.write_text("import os, signal\nos.kill(os.getpid(), signal.SIGKILL)\n")
    expect(page.locator("#problems")).to_contain_text("ended its process on signal 9")
    shows(page, 67)
    sizes.write_text("UNITS = 71\n")
    shows(page, 71)

    sizes.write_text(f"import os, time\nopen({str(mark)!r}, 'w').write(str(os.getpid()))\ntime.sleep(999)\n")
    hanging = until(lambda: mark.exists() and mark.read_text())
    expect(page.locator("#status")).to_have_text("Drawing…")
    shows(page, 71)
    sizes.write_text("UNITS = 73\n")
    shows(page, 73)
    is_mended(page)
    until(lambda: not is_running(hanging))
