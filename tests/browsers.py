"""Chromium for the tests, and figures' pages opened in it. `conftest.py` makes fixtures of these."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESK = {"viewport": {"width": 1280, "height": 850}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
on_both_screens = pytest.mark.parametrize("screen", [DESK, PHONE], ids=["desk", "phone"])


@contextmanager
def chromium(*flags):
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*FLAGS, *flags])


def page_file(picture, path):
    from netfig.renderers.export import render

    path.write_bytes(render(picture, "html"))
    return path


@contextmanager
def opened(browser, path: Path, screen=DESK):
    """No script may fail, and nothing be fetched."""
    tab, problems = browser.new_page(**screen), []
    tab.on("pageerror", lambda error: problems.append(str(error)))
    tab.on("console", lambda message: message.type == "error" and problems.append(message.text))
    tab.route("http*://**", lambda route: (problems.append(route.request.url), route.abort()))
    try:
        tab.goto(path.as_uri())
        tab.wait_for_function("!document.querySelector('main:has(#stage):not([data-ready])')")
        yield tab
    finally:
        tab.close()
        assert not problems, problems


def embedding(page: Path):
    """A long page that holds this one as a docs site does."""
    frame = f'<iframe sandbox="allow-scripts" src="{page.name}" width="1100" height="800"></iframe>'
    (outer := page.with_name("outer.html")).write_text(f'<!doctype html><body style="height: 3000px">{frame}')
    return outer


def settle(tab):
    """Waits until the page has been laid out and drawn."""
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def is_phone(tab):
    return tab.viewport_size == PHONE["viewport"]


def press(target, **where):
    """A tap on a phone, and a click elsewhere."""
    (target.tap if is_phone(target.page) else target.click)(**where)
    settle(target.page)


def touch(tab, *moments):
    """Fingers that go down at the first list of places, move through the others, and lift."""
    session = tab.context.new_cdp_session(tab)
    kinds = ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"]
    for kind, places in zip(kinds, [*moments, []], strict=True):
        points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(places)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    session.detach()
    settle(tab)


def stroke(tab, *places):
    """A drag through the places: by finger on a phone, and by mouse elsewhere."""
    if is_phone(tab):
        return touch(tab, *([place] for place in places))
    tab.mouse.move(*places[0])
    tab.mouse.down()
    for place in places[1:]:
        tab.mouse.move(*place)
    tab.mouse.up()
    return settle(tab)


def table_rows(table):
    """The texts of every row of one of the shell's tables, which is scrolled to its end for that."""
    return table.evaluate(
        """async box => {
          const scroller = box.lastElementChild, lines = box.querySelector("tbody").rows;
          for (let known = -1; known < lines.length; ) {
            known = lines.length;
            scroller.scrollTop = scroller.scrollHeight;
            await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
          }
          return [...lines].map(line => [...line.cells].map(cell => cell.textContent));
        }"""
    )
