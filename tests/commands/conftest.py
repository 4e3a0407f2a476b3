import json

import pytest


@pytest.fixture(autouse=True)
def files(project):
    """A spec with one view, one with two, and a model that is a list of layers."""
    net = "network net = input(3, 8, 8) -> conv(4, 3) -> relu -> gap -> dense(2)\n"
    (project / "one.nfig").write_text(net + "view main = net | net2vis()\n")
    (project / "two.yaml").write_text("imports: one.nfig\nviews:\n  a: net | snac\n  b: net | net2vis\n")
    layers = [{"type": "conv", "channels": 4, "kernel": 3}, "relu", "gap", {"type": "dense", "units": 2}]
    (project / "model.json").write_text(json.dumps({"input": [3, 8, 8], "layers": layers}))
