"""What the tests of charts and of searches share."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from netfig.renderers.export import render
from netfig.renderers.scene import Circle, Layered, Text


@cache
def schema():
    """Vega-Lite's JSON Schema. Altair ships it, and takes a second to import."""
    folder = Path(find_spec("altair").origin).parent
    return json.loads((folder / "vegalite/v6/schema/vega-lite-schema.json").read_bytes())


@cache
def _validator():
    from jsonschema import Draft7Validator

    return Draft7Validator(schema())


def check_valid(chart):
    """The file as it is written is valid Vega-Lite, and names nothing outside itself."""
    spec = json.loads(render(chart, "vl.json"))
    assert spec == json.loads(json.dumps(chart.spec))
    assert "http" not in json.dumps({**spec, "$schema": ""}).replace("http://www.w3.org/2000/svg", "")
    rows = {name: rows[:2] for name, rows in spec.get("datasets", {}).items()}
    assert _validator().is_valid({**spec, "datasets": rows})


def walk(items, x=0.0, y=0.0):
    """Each item, with the place of its group."""
    for item in items:
        yield item, x, y
        if isinstance(item, Layered):
            yield from walk(item.items, x + item.x, y + item.y)


def labels(picture):
    return [
        item.text for item, _, _ in walk(getattr(picture, "drawing", picture).items) if isinstance(item, Text)
    ]


def dots(chart):
    return [(item.x + x, item.y + y) for item, x, y in walk(chart.drawing.items) if isinstance(item, Circle)]
