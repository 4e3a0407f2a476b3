"""A running preview, a browser's window on it, and what its editing pane holds."""

import os
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

import pytest
from docs_builds.sites import PATIENCE, until


def expect(target):
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=PATIENCE * 1000)
    return api.expect(target)


@contextmanager
def previewing(root, *flags, **environment):
    log = root.with_name("log")
    command = [sys.executable, "-m", "netfig", "preview", "--no-browser", "--port", "0", *flags]
    streams = {"stdout": subprocess.PIPE, "text": True, "env": os.environ | environment}
    with log.open("w") as errors, subprocess.Popen(command, cwd=root, stderr=errors, **streams) as process:
        try:
            url = process.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:"), log.read_text()
            address = urlsplit(url)
            yield SimpleNamespace(root=root, url=url, port=address.port, base=address.path, log=log)
            assert process.poll() is None
            process.terminate()
            process.wait(PATIENCE)
        finally:
            process.kill()
    assert "Traceback" not in log.read_text()


@contextmanager
def window_on(browser, screen):
    """Gives a function that opens a spec in a new tab. No script may fail or break the policy."""
    context, faults = browser.new_context(**screen), []
    context.set_default_timeout(PATIENCE * 1000)
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
    context.on("dialog", lambda dialog: dialog.accept())

    def open_tab(preview, spec):
        query = urlencode({"spec": spec})
        page = context.new_page()
        # The server takes a moment to notice a new spec, and shows another until then.
        until(lambda: page.goto(f"{preview.url}?{query}") and _is_loaded(page) and page.url.endswith(query))
        return page

    try:
        yield open_tab
    finally:
        context.close()
    assert faults == []


def _is_loaded(page):
    return page.wait_for_selector("#saved:not(:empty)", state="attached")


def shows(page, label):
    expect(page.locator("#paper").get_by_text(str(label), exact=True).first).to_be_attached()


def text_of(page):
    """The page itself holds only the lines that are on screen."""
    return page.evaluate("import('./editor.js').then(({editor}) => editor.text)")


def caret_of(page):
    """For a text that fits the screen."""
    return page.locator("#text").evaluate(
        """text => {
          const {focusNode, focusOffset} = text.getRootNode().getSelection();
          const lines = [...text.children], line = lines.find(each => each.contains(focusNode));
          const before = new Range();
          before.setStart(line, 0);
          before.setEnd(focusNode, focusOffset);
          const above = lines.slice(0, lines.indexOf(line)).map(each => each.textContent);
          return [...above, before].join("\\n").length;
        }"""
    )
