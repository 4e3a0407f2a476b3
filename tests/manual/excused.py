"""All that the manual shows and test_snippets.py does not run, with the reason.

Of the commands inside sentences, only netfig's and Sphinx's are run. The others are the Makefile's targets,
benchmarks, and the scripts that make the gallery's data, whose files test_pages.py looks for.
"""

LANGUAGES = {"lua": "It needs Neovim. tests/editors/test_server.py runs the server that it starts."}

COMMANDS = {
    "pip install ": "It needs the network. .ci/try-install installs the wheel.",
    "make gallery": "It makes a virtual environment. test_gallery.py builds the same specs.",
    "make test": ".ci/run runs it.",
    "pytest tests/": "It is a part of `make test`.",
    "cd editors/vscode": ".ci/run does so.",
    "npm ci && npm run package": ".ci/run runs `npm test`, which packages the extension.",
    "code --install-extension ": "It needs VS Code.",
    "dask ": "It takes a fixed port. tests/space/test_spread.py starts a cluster on a free one.",
    "netfig build specs/archexplorer.yaml --scheduler ": "It needs that cluster; see above.",
}
"""By how they start."""
