"""Which test runs each command of the manual.

test_snippets.py follows every page in a reader's project, and fails on a command that it cannot run. It
leaves out those that need a clone or another program. Each test named here takes its lines from the pages.
"""

from manual.snippets import PAGES, snippets

ROUTES = {
    "test_benchmarks.py": ("python benchmarks/",),
    "test_checks.py": (
        "make test",
        "pytest ",
        ".ci/run",
        "make setup",
        "make gallery",
        "make lint",
        "npm test",
    ),
    "test_cluster.py": ("dask ", "netfig build specs/archexplorer.yaml --scheduler "),
    "test_editors.py": ("cd editors/", "npm ci ", "code ", "vim."),
    "test_gallery.py": ("make pins", "make docs", ".venv/bin/mkdocs serve"),
    "test_install.py": ("pip install ",),
    "test_scripts.py": ("python scripts/",),
    "test_tunnel.py": ("ssh ",),
}
"""By how a line starts."""


def is_routed(line):
    return any(line.startswith(starts) for starts in ROUTES.values())


def lines_for(test):
    """In the order of the pages, each once, and with no comment."""
    every = (line for page in PAGES for snippet in snippets(page) for line in snippet.text.splitlines())
    lines = (line.removeprefix("$ ").partition(" # ")[0].rstrip() for line in every)
    return list(dict.fromkeys(line for line in lines if line.startswith(ROUTES[test])))
