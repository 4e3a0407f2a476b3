"""The manual's pre-commit hooks and its CI workflow. Each must pass a current figure and fail a stale one."""

import shlex
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from manual.hosts import write
from manual.snippets import REPOSITORY
from manual.terminal import Terminal, needs

CURRENT, EDITED = (f"view main = input(8) -> dense({width}) | net2vis()\n" for width in (2, 3))


def pre_commit(snippet, reader):
    """netfig's own hook is run as a local one, since pre-commit would install every package for it."""
    pytest.importorskip("pre_commit")
    needs("git")
    manifest = REPOSITORY / ".pre-commit-hooks.yaml"
    (repo,) = yaml.safe_load(snippet.text)["repos"]
    (hook,) = repo["hooks"]
    if repo["repo"] != "local":
        (offered,) = (each for each in yaml.safe_load(manifest.read_text()) if each["id"] == hook["id"])
        hook = offered | hook | {"language": "system"}
    shutil.rmtree("committed", ignore_errors=True)
    write("committed/.pre-commit-config.yaml", yaml.dump({"repos": [{"repo": "local", "hooks": [hook]}]}))
    write("committed/figures/net.nfig", CURRENT)
    reader.netfig("build", "committed/figures", "-o", "committed/figures/out", "--format", "pdf")
    terminal = Terminal("committed", PRE_COMMIT_HOME=Path("pre-commit").absolute())
    commit = "git add --all && git -c user.name=Reader -c user.email= commit --message Draw"
    terminal.run(f"git init && {shlex.quote(sys.executable)} -m pre_commit install && {commit}")
    write("committed/figures/net.nfig", EDITED)
    refused = terminal.attempt(commit)
    assert refused.status and "figures/out/net.pdf is stale" in refused.out, refused.out


def workflow(snippet, reader):
    """Only its last step is run."""
    write(snippet.file, snippet.text)
    if shutil.which("actionlint"):
        Terminal(".").run(f"actionlint {snippet.file}")
    (job,) = yaml.safe_load(snippet.text)["jobs"].values()
    _, *words = shlex.split(job["steps"][-1]["run"])
    write("figures/net.nfig", CURRENT)
    reader.netfig(*(word for word in words if word != "--check"))
    reader.netfig(*words)
    write("figures/net.nfig", EDITED)
    refused = reader.cli(*words)
    assert refused.status == 1 and "net.svg is stale" in refused.err
