"""The menu at a glyph, in Chromium: by mouse, by touch and by keyboard."""

import json
import urllib.error
import urllib.request

import pytest
from browsers import DESK, is_phone, on_both_screens, press
from docs_builds.sites import PATIENCE, write
from preview.pane import caret_of, text_of

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=PATIENCE * 1000)

SPEC = """\
block Tail = conv(16, 3) -> maxpool(2)
network net = input(3, 16, 16) -> conv(8, 3, name: stem) -> Tail -> gap -> dense(10, name: head)
view main = net | diagram(  # for the paper
  frames: Tail,
)
"""


@pytest.fixture
def opened(preview, browser):
    pages, faults = [], []

    def open_(screen, text=SPEC, **files):
        name = f"pointed{len(list(preview.root.iterdir()))}.nfig"
        write(preview.root, {name: text, **files})
        pages.append(page := browser.new_page(**screen))
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", lambda problem: faults.append(problem))
        page.on("console", lambda message: "Policy" in message.text and faults.append(message.text))
        page.goto(preview.url)
        page.select_option("#specs", name)
        expect(page).to_have_title(f"{name} – netfig")
        expect(glyph(page, "head")).to_be_visible()
        return page

    yield open_
    for page in pages:
        page.close()
    assert faults == []


def glyph(page, key):
    return page.locator(f'#paper .pointable[data-id="{key}"]')


def choose(page, target, label, **where):
    press(target, force=True, **where)
    item = page.get_by_role("menuitem", name=label)
    item.wait_for()
    box, size = page.get_by_role("dialog").bounding_box(), page.viewport_size
    assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
    assert 0 <= box["x"] <= size["width"] - box["width"] and 0 <= box["y"] <= size["height"] - box["height"]
    press(item)


def edits(page, act, written):
    """Waits for the text, and for its picture."""
    page.locator("#paper > svg").evaluate("svg => svg.classList.add('old')")
    act()
    page.locator("#paper > svg:not(.old)").wait_for()
    assert written in text_of(page) and "# for the paper" in text_of(page)
    assert page.locator("#problems").is_hidden()


@on_both_screens
def test_every_edit_is_written_into_the_pane_and_drawn(opened, screen):
    page = opened(screen)

    def button(name):
        return lambda: press(page.get_by_role("button", name=name, exact=True))

    choose(page, glyph(page, "head"), "Rename")
    page.get_by_label("New name").fill('<b>"$x$" {n}')
    edits(page, button("Rename"), "  names: {head: '<b>\"\\$x\\$\" {{n}}'},\n)")
    assert glyph(page, "head").text_content().strip() == '<b>"$x$" {n}'
    edits(page, button("Undo"), SPEC)

    choose(page, glyph(page, "head"), "Recolour")
    edits(page, button("Green"), 'looks: {head: "#45a557"}')
    choose(page, glyph(page, "input"), "Draw an arrow")
    press(glyph(page, "head"))
    page.get_by_label("Label", exact=True).fill("skip")
    press(page.get_by_label("Dashed"))
    edits(page, button("Draw"), 'arrows: [{from: "input", to: "head", text: "skip", dashed: true}]')
    assert page.locator("#paper .edge[data-from=input][data-to=head]").text_content().strip() == "skip"

    corner = {"position": {"x": 3, "y": 3}}
    edits(page, lambda: choose(page, page.locator("#paper .frame"), "Close", **corner), 'closed: ["Tail"]')
    edits(page, lambda: choose(page, glyph(page, "Tail1.maxpool1"), "inset"), 'insets: ["Tail"]')
    assert page.locator("#paper .definition").count() == 1
    edits(page, lambda: choose(page, glyph(page, "Tail1.maxpool1"), "Open"), 'expand: ["Tail"]')
    choose(page, glyph(page, "Tail1.conv1"), "Around it: Tail")
    edits(page, lambda: press(page.get_by_role("menuitem", name="Draw in a frame")), 'frames: ["Tail"]')
    edits(page, lambda: choose(page, glyph(page, "stem"), "Hide"), 'hide: ["stem"]')
    assert glyph(page, "stem").count() == 0

    if is_phone(page):
        choose(page, glyph(page, "gap1"), "Group with others")
        press(glyph(page, "head"))
    else:
        glyph(page, "gap1").click()
        glyph(page, "head").click(modifiers=["Shift"])
    button("Group…")()
    press(page.get_by_role("menuitem", name="Group in a frame"))
    page.get_by_label("Name of the group").fill("Classifier")
    edits(page, button("Group"), 'names: {"gap1 .. head": "Classifier"}')
    assert page.locator("#paper .frame[data-name=Classifier]").count() == 1


def test_the_keyboard_alone_edits_groups_and_undoes(opened):
    page = opened(DESK)
    keys = page.keyboard

    def go_to(key):
        keys.press("Home")
        for _ in range(10):
            if page.evaluate("document.activeElement.dataset.id") == key:
                return
            keys.press("ArrowDown")
        pytest.fail(f"the arrows never reach {key}")

    def menu():
        keys.press("Enter")
        expect(page.get_by_role("menuitem").first).to_be_focused()

    page.focus("#stage")
    keys.press("Tab")
    go_to("stem")
    menu()
    keys.press("Escape")
    expect(glyph(page, "stem")).to_be_focused()
    menu()
    keys.press("Enter")
    keys.type("Stem 0+1")
    edits(page, lambda: keys.press("Enter"), 'names: {stem: "Stem 0+1"}')
    expect(glyph(page, "stem")).to_be_focused()
    renamed = text_of(page)
    for key in ("gap1", "head"):
        go_to(key)
        keys.press("Space")
    menu()
    keys.press("ArrowDown")
    keys.press("Enter")
    edits(page, lambda: keys.press("Enter"), 'closed: {"gap1 .. head": "Group"}')
    edits(page, lambda: keys.press("Control+z"), renamed)
    edits(page, lambda: keys.press("Control+z"), SPEC)


def test_a_glyph_leads_to_its_lines_and_an_old_picture_edits_nothing(opened):
    pytest.importorskip("torch")
    code = "from torch import nn\nclass Net(nn.Module):\n  def __init__(self):\n    super().__init__()\n"
    code += "    self.head = nn.Linear(4, 2)\n  def forward(self, x):\n    return self.head(x)  # <i>\n"
    text = 'source net = torch("pointed.py:Net", input: "1x4")\n'
    text += "view main = net | net2vis(\n  looks: {head: red})"
    page = opened(DESK, text, **{"pointed.py": code})
    choose(page, glyph(page, "head"), "Called pointed.py:7")
    assert page.locator("dialog mark").inner_text().split(None, 1) == ["7", "return self.head(x)  # <i>\n"]
    choose(page, glyph(page, "head"), "looks")
    assert caret_of(page) == text.index("head: red")

    page.fill("#text", text + "(")
    expect(page.locator("#stale")).to_be_visible()
    glyph(page, "head").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("earlier text")
    assert page.get_by_role("menuitem").count() == 0


def test_the_command_is_guarded_as_the_others_are(preview):
    def status(url, **headers):
        body, headers = json.dumps({"tab": "none"}).encode(), {"Content-Type": "application/json", **headers}
        with pytest.raises(urllib.error.HTTPError) as refusal:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                urllib.request.Request(url, body, headers)
            )
        return refusal.value.code

    assert status(f"{preview.url}point") == 410
    assert status(f"{preview.url}point", Origin="http://example.test") == 403
    assert status(f"http://127.0.0.1:{preview.port}/wrong/point") == 403
