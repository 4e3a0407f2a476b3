"""Changes to a spec's text, against the same changes to plain data. The compiler reads the result."""

import copy
import difflib
import random

import pytest
from pointing.layouts import LAYOUTS, Writer, comments_of

from netfig.frontends.pointing.rewriting import Options
from netfig.frontends.pointing.written import Refused
from netfig.grammar import spec as s
from netfig.grammar.document import from_yaml
from netfig.grammar.dsl import read_dsl
from netfig.grammar.sections import read_sections

START = {
    "names": {"head": "Head, # one", "a.*": "A"},
    "looks": {"Res": {"shape": "pill", "bold": True}, "b": "teal"},
    "closed": ["Tail", "c .. d", "e"],
    "frames": "Res",
    "arrows": ["a -> b"],
}
TEXTS = [
    "plain",
    'say "hi"',
    "it's",
    "both ' and \"",
    "a\\theta\\",
    "${p} $${",
    "x: y, [z] # no",
    "é 😀",
    "true",
]


def data(expr):
    if isinstance(expr, s.Record | s.Call):
        return {own.key: data(own.value) for own in expr.entries}
    if isinstance(expr, s.Items):
        return [data(own) for own in expr.items]
    if isinstance(expr, s.Template):
        return "".join(part.value for part in expr.parts)
    return expr.id if isinstance(expr, s.Name) else expr.value


def read(name, text):
    """The view's options, an editor for them, and all the other definitions."""
    dsl = name.endswith(".nfig")
    spec = read_dsl(text, name) if dsl else read_sections(from_yaml(text, name), name)
    call = next(own.value.stages[-1] for own in spec.definitions if own.kind == "view")
    span = getattr(call, "callee", call).span
    at = sum(map(len, text.splitlines(True)[: span.line - 1])) + span.column - 1
    options = data(call) if isinstance(call, s.Call) else {}
    return (
        options,
        Options(text, dsl, "main", (at, "diagram")),
        [d for d in spec.definitions if d.kind != "view"],
    )


def change(rng, options, wanted):
    """Makes one change to both."""
    text, name = rng.choice(TEXTS), rng.choice(list(START))
    old = wanted.get(name)
    if old and rng.random() < 0.45:
        keys = list(old) if isinstance(old, dict) else range(len(old)) if isinstance(old, list) else []
        way = [name, rng.choice(keys)] if keys and rng.random() < 0.8 else [name]
        options.remove(way)
        if way[1:]:
            del old[way[1]]
        if not way[1:] or not old:
            del wanted[name]
    elif isinstance(START[name], dict):
        key = rng.choice([*(old or ()), "new", "x.0 | y", text])
        options.put([name, key], text)
        wanted.setdefault(name, {})[key] = text
    else:
        options.append(name, value := rng.choice([text, {"from": text, "dashed": True}]))
        wanted[name] = [*([old] if isinstance(old, str) else old or []), value]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_change_means_what_it_says_and_keeps_every_comment(layout, seeds=5):
    for seed in range(seeds):
        rng = random.Random(f"{layout} {seed}")
        wanted = {key: copy.deepcopy(own) for key, own in START.items() if rng.random() < seed / 3}
        name, first = Writer(rng).spec(layout, "diagram", wanted)
        found, options, others = read(name, text := first)
        assert found == wanted
        for _ in range(5):
            change(rng, options, wanted)
            before, text = text, options.result
            story = f"{before}\n--- became ---\n{text}"
            try:
                found, options, after = read(name, text)
            except Exception:
                pytest.fail(story)
            assert (found, after, comments_of(text)) == (wanted, others, comments_of(first)), story
            assert not any(line != line.rstrip() for line in text.split("\n")), story


def diff(name, text, edit):
    options = read(name, text)[1]
    edit(options)
    return [row for row in difflib.ndiff(text.split("\n"), options.result.split("\n")) if row[0] in "+-"]


def test_an_addition_follows_the_layout_that_is_there():
    def rename(options):
        options.put(["names", "fc"], "Head")

    text = "view main = n | diagram(\n    closed: a,  # why\n)"
    assert diff("a.nfig", text, rename) == ['+     names: {fc: "Head"},']
    assert (
        diff("a.nfig", "view main = n | diagram", rename)[1]
        == '+ view main = n | diagram(names: {fc: "Head"})'
    )
    text = "views:\n  main:\n    type: diagram\n    from: n\n    names:\n       a: A  # why\n\n# end"
    assert diff("a.yaml", text, rename) == ['+        fc: "Head"']
    text = "view main = n | diagram(\n  closed: a,\n  frames: [b],\n)"
    assert diff("a.nfig", text, lambda options: options.remove(["frames", 0])) == ["-   frames: [b],"]


def test_a_view_that_is_an_alias_of_another_is_left_alone():
    text = "views:\n  base: &base {type: diagram, from: n}\n  main: *base\n"
    with pytest.raises(Refused, match="takes its options from another"):
        Options(text, False, "main", (text.index("diagram"), "diagram"))
