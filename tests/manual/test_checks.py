"""The manual's commands that check netfig itself. Run in full here, the tests would start themselves."""

import re

import pytest
from manual.routes import lines_for
from manual.snippets import REPOSITORY
from manual.terminal import Terminal, copy_of_the_repository, needs

LINES = lines_for("test_checks.py")


@pytest.fixture
def terminal(tmp_path):
    return Terminal(copy_of_the_repository(tmp_path / "netfig"))


def test_make_test_runs_tests_and_fails_with_them(terminal):
    needs("make")
    assert "make test" in LINES
    (terminal.folder / "tests/test_two.py").write_text("def test_a(): pass\ndef test_b(): 1 / 0\n")
    terminal.variables["TEST_FLAGS"] = "tests/test_two.py"
    done = terminal.attempt("make test")
    assert done.status and "1 failed, 1 passed" in done.out, done.out


@pytest.mark.parametrize("line", [line for line in LINES if line.startswith("pytest ")])
def test_pytest_finds_the_tests_that_are_named(line, terminal):
    """They are a part of this very run."""
    assert re.search(r"\b[1-9]\d* tests collected", terminal.run(f"{line} --collect-only --quiet"))


def test_the_others_are_run_by_ci():
    scripts = "".join((REPOSITORY / ".ci" / name).read_text("utf-8") for name in ("run", "try-install"))
    steps = re.sub(r"(?m)^\s*#.*|\"[^\"\n]*\"", "", scripts)
    assert [line for line in LINES if not line.startswith("pytest ") and line not in steps] == [".ci/run"]
