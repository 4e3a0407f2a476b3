import pytest
from docs_builds.sites import NET, write
from preview.pane import previewing, window_on


@pytest.fixture(scope="module")
def preview(tmp_path_factory):
    """`netfig preview` on a folder. Each test adds the specs that it needs."""
    root = tmp_path_factory.mktemp("preview") / "project"
    write(root, {"first.nfig": NET})
    with previewing(root) as running:
        yield running


@pytest.fixture
def new_tab(browser, screen):
    """Opens a spec of a running preview. The tabs of one test share the browser's storage."""
    with window_on(browser, screen) as open_tab:
        yield open_tab
