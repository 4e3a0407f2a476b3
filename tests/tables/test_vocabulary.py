"""netfig's own account of Vega-Lite, against Vega-Lite's JSON Schema."""

import math
from functools import reduce
from operator import or_
from urllib.parse import unquote

import pytest
from charts import schema

from netfig.compiler.operator import StepError
from netfig.compiler.views.chart import vocabulary
from netfig.compiler.views.chart.schema import check

ROOTS = {
    "AnyMark": vocabulary.MARK,
    "Encoding": vocabulary.ENCODING,
    "FacetedEncoding": vocabulary.FACETED_ENCODING,
    "Transform": vocabulary.TRANSFORM,
    "SelectionParameter": vocabulary.SELECTION,
}
REFUSED = {"url", "href", "lookup"}
PROBES = [
    None,
    True,
    False,
    "no such word",
    -361,
    -360,
    -1,
    0,
    0.5,
    1,
    2,
    5,
    8,
    13,
    25,
    32,
    61,
    360,
    361,
    1001,
]
TYPES = {type(None): "null", bool: "boolean", str: "string", int: "number", float: "number"}


def members(nodes):
    for node in nodes:
        if "$ref" in node:
            yield from members([schema()["definitions"][unquote(node["$ref"].rpartition("/")[2])]])
        elif "anyOf" in node:
            yield from members(node["anyOf"])
        else:
            yield node


def of_type(nodes, name):
    return [node for node in nodes if name in node.get("type", name)]


def constants(node):
    return node.get("enum", [node["const"]] if "const" in node else [])


def they_take(nodes, value):
    name = TYPES[type(value)]
    return any(
        value in (constants(node) or [value])
        and (name != "number" or node.get("minimum", -math.inf) <= value <= node.get("maximum", math.inf))
        for node in of_type(nodes, name)
    )


def we_take(own, value):
    try:
        check(value, own, ())
    except StepError:
        return False
    return True


def differences(nodes, own, path, seen):
    """Walks both together. At each place they take the same scalars, lengths of lists and sets of keys."""
    nodes = list(members(nodes))
    place = (frozenset(map(id, nodes)), own.types, own.constants, own.ranges, own.lists, own.records)
    if place in seen:
        return
    seen.add(place)
    theirs = {word for node in nodes for word in constants(node)}
    for value in [*PROBES, *(theirs ^ set(own.constants))]:
        if they_take(nodes, value) != we_take(own, value):
            yield f"{path}: {value!r}"
    lists = of_type(nodes, "array")
    if any("type" not in node for node in nodes):
        yield from [] if {list, dict} <= set(own.types) else [f"{path}: anything"]
        return
    for length in range(4):
        fits = any(node.get("minItems", 0) <= length <= node.get("maxItems", 9) for node in lists)
        if fits != any(form.least <= length <= form.most for form in own.lists):
            yield f"{path}: a list of {length}"
    if lists and own.lists:
        items = [node.get("items", {}) for node in lists]
        items = [each for item in items for each in (item if isinstance(item, list) else [item])]
        yield from differences(items, reduce(or_, (form.each for form in own.lists)), f"{path}[]", seen)
    records = [node for node in of_type(nodes, "object") if not REFUSED & set(node.get("required", ()))]
    if any(node.get("additionalProperties") is not False for node in records) != (dict in own.types):
        yield f"{path}: any record"
    if dict not in own.types:
        yield from _record_differences(records, own.records, path, seen)


def _record_differences(records, forms, path, seen):
    theirs = [(set(node.get("properties", ())) - REFUSED, set(node.get("required", ()))) for node in records]
    ours = [(set(form.properties), set(form.required)) for form in forms]
    for these, those, whose in ((theirs, ours, "their"), (ours, theirs, "our")):
        for keys, needed in these:
            if not any(keys <= other and needed >= required for other, required in those):
                nearest = min((keys ^ other for other, _ in those), key=len, default=keys)
                yield f"{path}: {whose} record that needs {sorted(needed)} differs in {sorted(nearest)}"
    for key in sorted(
        {key for keys, _ in theirs for key in keys} & {key for keys, _ in ours for key in keys}
    ):
        nodes = [node["properties"][key] for node in records if key in node.get("properties", ())]
        own = reduce(or_, (form.properties[key] for form in forms if key in form.properties))
        yield from differences(nodes, own, f"{path}.{key}", seen)


def test_both_take_the_same_at_every_place():
    seen = set()
    found = [
        line for name, own in ROOTS.items() for line in differences([{"$ref": f"/{name}"}], own, name, seen)
    ]
    assert not found, "\n".join(found)
    assert len(seen) > 500


def test_the_comparison_sees_a_missing_property(monkeypatch):
    monkeypatch.delitem(vocabulary.SCALE.records[0].properties, "zero")
    (found,) = differences([{"$ref": "/Scale"}], vocabulary.SCALE, "scale", set())
    assert "['zero']" in found


@pytest.mark.parametrize(
    ("root", "value", "option", "message", "hint"),
    [
        ("AnyMark", {"type": "lin"}, ("type",), "'it.type' cannot be 'lin'", "'line'"),
        ("AnyMark", {"point": True}, (), "'it' needs 'type'", None),
        (
            "AnyMark",
            {"type": "line", "extent": "ci"},
            ("extent",),
            "'type: line' and 'extent' together",
            None,
        ),
        ("AnyMark", {"type": "boxplot", "extent": "ci"}, ("extent",), "cannot be 'ci'", "min-max"),
        ("AnyMark", {"type": "bar", "fillOpacity": 50}, ("fillOpacity",), "not take 50", "from 0 to 1"),
        ("AnyMark", {"type": "bar", "size": True}, ("size",), "not take true", "a number, or {expr: ...}"),
        ("Encoding", {"x": {"axis": {"tittle": "a"}}}, ("x", "axis", "tittle"), "has no 'tittle'", "'title'"),
        ("Encoding", {"x": {"axis": False}}, ("x", "axis"), "not take false", "null, or a record"),
        ("Encoding", {"x": {"field": "a", "value": 1}}, ("x", "value"), "'field' and 'value' together", None),
        ("Encoding", {"tooltip": [{}, {"feld": "a"}]}, ("tooltip", 1, "feld"), "has no 'feld'", "'field'"),
        ("Transform", {"calculate": "1"}, (), "needs 'as'", None),
        ("Transform", {"fold": ["a"], "as": ["b"]}, ("as",), "a list of 1", "a list of 2"),
        ("Transform", {"filter": {"not": {"lt": 1}}}, ("filter", "not"), "needs 'field'", None),
    ],
)
def test_a_mistake_is_named_at_its_place(root, value, option, message, hint):
    with pytest.raises(StepError) as caught:
        check(value, ROOTS[root], ("it",))
    assert caught.value.option == ("it", *option) and message in str(caught.value)
    assert hint in caught.value.hint if hint else caught.value.hint is None
