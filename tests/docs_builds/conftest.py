import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from docs_builds.sites import write


@pytest.fixture
def root(tmp_path, monkeypatch):
    """The project's folder. The tests share one cache, as the projects of one user do."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def sphinx(root, capsys):
    """Runs sphinx-build's own main function, or with `apart` a process."""
    main = pytest.importorskip("sphinx.cmd.build").main
    write(root, {"docs/conf.py": 'extensions = ["netfig.sphinx"]\nnumfig = True\n'})

    def run(*options, builder="html", apart=False):
        words = ["-b", builder, "-d", "doctrees", "--no-color", "--keep-going", *options, "docs", builder]
        if apart:
            done = subprocess.run([sys.executable, "-m", "sphinx", *words], capture_output=True, text=True)
            return SimpleNamespace(status=done.returncode, out=done.stdout, err=done.stderr)
        status = main(words)
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def mkdocs(root):
    pytest.importorskip("mkdocs")
    write(root, {"mkdocs.yml": "site_name: Test\nplugins: [netfig]\n"})

    def run(*options):
        command = [sys.executable, "-m", "mkdocs", "build", *options]
        # MkDocs wraps its messages at this width.
        done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "COLUMNS": "999"})
        return SimpleNamespace(status=done.returncode, err=done.stderr)

    return run
