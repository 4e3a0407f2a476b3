"""The manual's `pip install` lines, into a new environment that borrows the tests' packages.

So nothing is downloaded. .ci/try-install installs into one that borrows nothing.
"""

import site
import venv

import pytest
from manual.routes import lines_for
from manual.terminal import Terminal, copy_of_the_repository, script


@pytest.mark.parametrize("line", lines_for("test_install.py"))
def test_it_installs_a_netfig_that_draws(line, tmp_path):
    own = tmp_path / "environment"
    venv.create(own, symlinks=True)
    (packages,) = site.getsitepackages([str(own)])
    with open(f"{packages}/borrowed.pth", "w") as file:
        file.write("\n".join(site.getsitepackages()))
    script(own / "bin/pip", 'exec python -m pip "$@"')
    # pip reads this variable the other way round: 0 turns isolation off.
    offline = {"PIP_NO_INDEX": 1, "PIP_NO_BUILD_ISOLATION": 0, "PIP_COMPILE": 0}
    terminal = Terminal(copy_of_the_repository(tmp_path / "netfig"), own / "bin", **offline)
    printed = terminal.run(line)
    assert "Successfully installed netfig" in printed and "does not provide the extra" not in printed
    terminal.run(f"cd .. && {own}/bin/netfig build netfig/specs/written-unet.nfig -o figures")
    assert (tmp_path / "figures/written-unet.svg").read_text("utf-8").count("<text") > 3
