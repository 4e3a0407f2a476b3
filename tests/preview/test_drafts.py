"""No text is lost: not to another tab, a restart, or a save."""

import json

import pytest
from browsers import DESK, on_both_screens, press
from docs_builds.sites import NET, until, write
from preview.pane import expect, previewing, shows, text_of

from netfig.frontends.preview.shelf import Shelf

on_a_desk = pytest.mark.parametrize("screen", [DESK], ids=["desk"])


def net(units):
    return NET.replace("17", str(units))


@pytest.fixture
def spec(preview, request):
    path = preview.root / f"{abs(hash(request.node.name))}.nfig"
    path.write_text(NET)
    return path


def type_in(page, units):
    page.fill("#text", net(units))
    shows(page, units)


def choose(page, words):
    press(page.get_by_role("button", name=words, exact=True))


def offers(page, count):
    expect(page.locator("#notice-aside option")).to_have_count(count)


def within_reach(page, count):
    """The pane's text, and those that "Bring it back" leads to."""
    offers(page, count)
    found = {text_of(page)}
    for _ in range(count + 1):
        choose(page, "Bring it back")
        found.add(text_of(page))
    return found


@on_both_screens
def test_two_tabs_keep_their_own_drafts_and_all_that_either_set_aside(preview, spec, new_tab):
    one, other = new_tab(preview, spec.name), new_tab(preview, spec.name)
    for page, dropped, typed in ((one, 21, 23), (other, 31, 33)):
        type_in(page, dropped)
        choose(page, "Revert")
        type_in(page, typed)
    one.reload()
    shows(one, 23)
    offers(one, 2)
    one.close()
    offers(other, 3)
    other.close()
    again = new_tab(preview, spec.name)
    assert within_reach(again, 3) == {net(21), net(23), net(31), net(33)}
    assert spec.read_text() == NET


@on_both_screens
def test_saving_what_was_brought_back_sets_the_other_version_aside(preview, spec, new_tab):
    page = new_tab(preview, spec.name)
    type_in(page, 41)
    spec.write_text(net(43))
    choose(page, "Use the file")
    choose(page, "Bring it back")
    page.keyboard.press("Control+z")
    page.reload()
    shows(page, 41)
    choose(page, "Save")
    until(lambda: spec.read_text() == net(41))
    offers(page, 1)
    expect(page.locator("#notice-aside option")).to_contain_text("param units = 43")
    choose(page, "Bring it back")
    choose(page, "Save")
    until(lambda: spec.read_text() == net(43))
    expect(page.locator("#notice-aside option")).to_contain_text("param units = 41")
    choose(page, "Discard it")
    until(lambda: Shelf(spec).texts() == [])


@on_a_desk
def test_ordinary_work_leaves_nothing_behind(preview, spec, new_tab):
    page = new_tab(preview, spec.name)
    for units in (51, 53):
        page.click("#text")
        page.keyboard.type("# a note")
        type_in(page, units)
        page.reload()
        shows(page, units)
    assert [kept.text for kept in Shelf(spec).texts()] == [net(53)]
    choose(page, "Save")
    until(lambda: Shelf(spec).texts() == [])
    assert page.locator("#notice-aside").count() == 0


@on_a_desk
def test_a_draft_that_two_tabs_share_outlives_the_edits_of_one(preview, spec, new_tab):
    one, other = new_tab(preview, spec.name), new_tab(preview, spec.name)
    type_in(one, 61)
    type_in(other, 61)
    type_in(other, 63)
    until(lambda: {kept.text for kept in Shelf(spec).texts()} == {net(61), net(63)})


@on_a_desk
def test_a_left_draft_of_an_older_file_is_offered_and_not_drawn(preview, spec, new_tab):
    page = new_tab(preview, spec.name)
    type_in(page, 71)
    page.close()
    spec.write_text(net(73))
    page = new_tab(preview, spec.name)
    shows(page, 73)
    choose(page, "Bring it back")
    assert text_of(page) == net(71)


@on_a_desk
def test_what_the_first_release_kept_in_the_browser_is_taken_over(preview, spec, new_tab):
    page = new_tab(preview, spec.name)
    old = {f"draft:{spec}": {"text": net(81), "base": "older"}, f"aside:{spec}": [net(83)]}
    for key, value in old.items():
        page.evaluate(
            "([key, value]) => localStorage.setItem(key, value)", [f"netfig:{key}", json.dumps(value)]
        )
    page.reload()
    offers(page, 2)
    until(lambda: {kept.text for kept in Shelf(spec).texts()} == {net(81), net(83)})


@on_both_screens
def test_text_outlives_a_restart_on_another_port(tmp_path, new_tab):
    write(root := tmp_path / "project", {"a.nfig": NET})
    with previewing(root) as first:
        old = new_tab(first, "a.nfig")
        type_in(old, 91)
        choose(old, "Revert")
        type_in(old, 93)
    expect(old.locator("#notice-offline")).to_contain_text("Your unsaved text is kept")
    with previewing(root, NETFIG_CACHE=str(tmp_path / "emptied")) as second:
        assert second.url != first.url
        page = new_tab(second, "a.nfig")
        shows(page, 93)
        offers(page, 1)
        page.close()

        # What is typed once the server has gone can only be carried over, and the page says so.
        old.fill("#text", late := net(97) + "# 100% & ü 🙂\n")
        expect(old.locator("#notice-offline")).to_contain_text("Only this page has your latest text")
        old.get_by_label("The new address").fill(second.url)
        with old.context.expect_page() as opened:
            choose(old, "Take the text there")
        shows(opened.value, 97)
        assert within_reach(opened.value, 1) == {late, net(91)}


@on_a_desk
def test_with_no_folder_to_write_to_the_page_says_so_and_the_browser_keeps_the_text(tmp_path, new_tab):
    write(root := tmp_path / "project", {"a.nfig": NET, "a file": ""})
    with previewing(root, NETFIG_DRAFTS=str(root / "a file")) as running:
        page = new_tab(running, "a.nfig")
        type_in(page, 101)
        choose(page, "Revert")
        type_in(page, 103)
        expect(page.locator("#notice-edit")).to_contain_text("kept only in this browser")
        page.close()
        page = new_tab(running, "a.nfig")
        assert within_reach(page, 1) == {net(101), net(103)}
    expect(page.locator("#notice-offline")).to_contain_text("Only this page has your latest text")


def test_a_stored_text_of_format_1_opens_and_others_are_left_alone(tmp_path):
    shelf = Shelf(tmp_path / "a.nfig")
    files = {
        f"{'a' * 20}.aside.json": '{"format": 1, "spec": "/a.nfig", "base": "0f", "text": "# \\u00fc\\n"}',
        f"{'b' * 20}.draft.json": '{"format": 2, "text": "later"}',
        f"{'c' * 20}.draft.json": '{"format": 1, "te',
        f"{'d' * 20}.draft.json": "[]",
    }
    write(shelf.folder, files)
    assert [(kept.text, kept.base, kept.aside) for kept in shelf.texts()] == [("# ü\n", "0f", True)]
    shelf.remove(f"../{shelf.folder.name}/{'a' * 20}", aside=True)
    assert {path.name for path in shelf.folder.iterdir()} == set(files)
