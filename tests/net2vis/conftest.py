from xml.etree import ElementTree

import pytest

import netfig

RESNET = """
block Conv(c, k, stride: 1) = conv(c, k, stride, bias: false) -> batchnorm
block Basic(c, stride: 1) {
  path = x -> Conv(c, 3, stride) -> relu -> Conv(c, 3)
  skip = x if x.shape == path.shape else (x -> Conv(c, 1, stride))
  add(path, skip) -> relu
}
network net = input(3, 64, 64) -> conv(16, 3) as stem -> Basic(16) * 3
  -> (Basic(c, 2) -> Basic(c) * 2 for c in [32, 64]) -> gap -> dense(10) as head
"""


class Drawn:
    """A figure, read back from its SVG."""

    def __init__(self, figure):
        self.figure, self.facts = figure, figure.facts
        self.root = ElementTree.fromstring(figure.svg.replace(' xmlns="http://www.w3.org/2000/svg"', ""))
        self.glyphs = self.root.findall(".//g[@class='network']//g[@class='glyph']")
        self.definitions = {
            group.get("data-group"): group.findall(".//g[@class='glyph']")
            for group in self.root.findall(".//g[@class='legend']//g[@class='definition']")
        }
        self.texts = [text.text for text in self.root.iter("text")]
        self.line = [self.name(glyph) for glyph in self.glyphs]

    @staticmethod
    def name(glyph):
        count = int(glyph.get("data-count", 1))
        return (glyph.get("data-group") or glyph.get("data-kind")) + f" ×{count}" * (count > 1)

    def fills(self, kind):
        return {glyph.find("path").get("fill") for glyph in self.glyphs if glyph.get("data-kind") == kind}


@pytest.fixture(scope="session")
def read():
    return Drawn


@pytest.fixture(scope="session")
def drawn():
    """Compiles `net`, by default a small ResNet. `steps` come before the view."""

    def run(options="", steps="", network=RESNET, view="net2vis", **more):
        return Drawn(netfig.compile(f"{network}\nview main = net {steps} | {view}({options})", **more))

    return run
