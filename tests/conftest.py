import os
import signal
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import browsers
import pytest


@pytest.fixture(scope="session", autouse=True)
def cache_of_the_tests(tmp_path_factory):
    """Keeps the tests out of the user's own cache, and of the preview's drafts."""
    os.environ["NETFIG_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["NETFIG_DRAFTS"] = str(tmp_path_factory.mktemp("drafts"))


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_reaches_children():
    """A shell's background job, as the tests may be, ignores Ctrl-C and would hand that on."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty working folder, with an empty cache beside it."""
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("NETFIG_CACHE", str(tmp_path / "cache"))
    return tmp_path / "project"


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""
    from netfig.frontends.cli import main

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture(scope="module")
def browser():
    """Its scope is a module, since Playwright keeps an event loop running meanwhile."""
    with browsers.chromium() as running:
        yield running


@pytest.fixture
def visit(browser, tmp_path):
    """Opens an HTML file, or a picture's page, in a new tab of the size of `browsers.DESK` or `PHONE`."""
    with ExitStack() as tabs:

        def open_page(page, screen=browsers.DESK):
            path = page if isinstance(page, Path) else browsers.page_file(page, tmp_path / "page.html")
            return tabs.enter_context(browsers.opened(browser, path, screen))

        yield open_page


def pytest_collection_modifyitems(items):
    """The slow files go first. At the end, one of them would keep a single worker busy for minutes."""
    slow = ["manual", "docs_builds", "safety", "preview", "pages", "exploring", "exports"]
    items.sort(key=lambda item: slow.index(name) if (name := item.path.parent.name) in slow else len(slow))


def pytest_make_parametrize_id(val, argname):
    """An archive holds the time at which it was made, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None
