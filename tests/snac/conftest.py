import pytest

import netfig


@pytest.fixture(scope="session")
def drawn():
    """Compiles chains of layers as one snac view. `before` holds blocks, and `after` analyses."""

    def run(*networks, options="", before="", after=""):
        lines = [f"network n{i} = {text}" for i, text in enumerate(networks)]
        names = ", ".join(f"n{i} {after}" for i in range(len(networks)))
        return netfig.compile("\n".join([before, *lines, f"view main = [{names}] | snac({options})"]))

    return run
