"""Specs for small sites, and a reader of the pages that they build."""

import os
import time
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

# A test finds a figure by the width of its dense layer, which the picture shows as a label.
NET = """\
param units = 17
network net = input(3, 8, 8) -> conv(4, 3) -> gap -> dense(units)
view main = net | net2vis()
"""
YAML = "networks:\n  net: input(5) -> dense(23)\nviews:\n  main: {type: net2vis, from: net}\n"
TWO_VIEWS = "view a = input(5) -> dense(31) | net2vis()\nview b = input(5) -> dense(37) | net2vis()\n"
IMPORTER = 'import "shared.nfig"\nnetwork net = input(5) -> dense(units)\nview main = net | net2vis()\n'
TORCH = 'source net = torch("model.py:make", input: [1, 5])\nview main = net | net2vis()\n'
MODEL = "from torch import nn\nfrom sizes import UNITS\n\ndef make():\n    return nn.Linear(5, UNITS)\n"
PATIENCE = 90
"""In seconds. Only a failing test waits this long."""


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.03)
    return found


def write(root, files):
    for name, text in files.items():
        path = Path(root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())


def rewrite_unseen(path, text):
    """Changes a file's content and keeps its time, as restoring from an archive can."""
    facts = path.stat()
    path.write_text(text)
    os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))


def labels_of(svg):
    return {text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.path, self.tags, self.text = Path(path), [], ""
        self.feed(self.path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    @property
    def images(self):
        return [image for image in self.all("img") if "netfig-image" in image.get("class", "")]

    @property
    def pictures(self):
        return [(self.path.parent / unquote(image["src"])).read_text("utf-8") for image in self.images]

    def shows(self, *labels):
        """Whether the page has just these figures, in this order."""
        found = [labels_of(picture) for picture in self.pictures]
        return len(found) == len(labels) and all(str(label) in each for label, each in zip(labels, found))
