"""The formatter on examples, and on seeded random specs that are laid out in every legal way."""

import random
import re

import pytest
import yaml

from netfig.grammar.diagnostics import Invalid
from netfig.grammar.document import from_yaml
from netfig.grammar.dsl import read_dsl
from netfig.grammar.formatting import formatted
from netfig.grammar.sections import read_sections
from netfig.grammar.tokens import tokenize

SEEDS = range(60)

DSL = {
    'source  net=torch( "m.py:Net",input=[1,3 ,8] )': 'source net = torch("m.py:Net", input: [1, 3, 8])\n',
    "param a=- 1+2*-b [0]**2 if not(c)else{ x:1 }": "param a = -1 + 2 * -b[0] ** 2 if not (c) else {x: 1}\n",
    "param a=[hue-gap,n -1,a-b*2,vit-b-16]": "param a = [hue-gap, n - 1, a - b * 2, vit-b-16]\n",
    "block B(c,s=1){a=conv(c);a->relu}": "block B(c, s: 1) { a = conv(c); a -> relu }\n",
    "\n\n#a  \n\n\n   param a=1 #b\n\n\n\nparam b='#  c'\n\n": "#a\n\nparam a = 1  #b\n\nparam b = '#  c'\n",
    "view v=net\n# why\n      |hide( )|\nnet2vis(\n\nin:1,\n        # last\n\n   )": (
        "view v = net\n  # why\n  | hide() |\n  net2vis(\n    in: 1,\n    # last\n  )\n"
    ),
    "network n{\ninput(3)\n->add(\nrelu,\nconv(3)\n->relu)as y\n[y,y]\n}": (
        "network n {\n  input(3)\n    -> add(\n      relu,\n"
        "      conv(3)\n        -> relu) as y\n  [y, y]\n}\n"
    ),
    "": "",
}
YAML = {
    "views:\n      main :   { type:  net2vis ,width: 3in }   # wide\n\n\n\n": (
        "views:\n  main: {type: net2vis, width: 3in}  # wide\n"
    ),
    "imports:\n-   a.nfig\n      # next\n- 'b.nfig'\nparams: {\n\na: [ 1,2 ],\n      }": (
        "imports:\n  - a.nfig\n  # next\n  - 'b.nfig'\nparams: {\n  a: [1, 2],\n}\n"
    ),
    "views:\n a: net|hide( norm )|net2vis(width = 3in)\n"
    " b: 'net|net2vis(width=3in)'\n c: {type: x, title: a|b}": (
        "views:\n  a: net | hide(norm) | net2vis(width=3in)\n  b: 'net | net2vis(width: 3in)'\n"
        "  c: {type: x, title: a|b}\n"
    ),
    "networks:\n    n: |   # layers\n         input(3)as x # in\n"
    "         x->dense(4,bias=false)\n\n\n    m: input(1)": (
        "networks:\n  n: |  # layers\n    input(3) as x  # in\n"
        "    x -> dense(4, bias: false)\n\n  m: input(1)\n"
    ),
    "params:\n    a: |+\n        x\n\n\n    b: |2\n        y\n    c: |\n        z": (
        "params:\n  a: |+\n    x\n\n\n  b: |2\n      y\n  c: |\n    z"
    ),
    "views:\n   a:\n      type: x\n      # width: 3in\n   # next\n   b:\n      type: y\n      # off\n# end": (
        "views:\n  a:\n    type: x\n    # width: 3in\n  # next\n  b:\n    type: y\n    # off\n# end\n"
    ),
    "---\nparams:\n   a: &x\n       k: 1\n   b:\n      <<: *x\n      j: !!str 2\n...\n": (
        "---\nparams:\n  a: &x\n    k: 1\n  b:\n    <<: *x\n    j: !!str 2\n...\n"
    ),
}


@pytest.mark.parametrize("text", [*DSL, *YAML])
def test_layout(text):
    expected = (DSL | YAML)[text]
    assert formatted(text, "spec", dsl=text in DSL) == expected
    assert formatted(expected, "spec", dsl=text in DSL) == expected


def test_a_change_of_meaning_is_refused(monkeypatch):
    monkeypatch.setattr("netfig.grammar.formatting.format_code", lambda *_: "param a = 1.0\n")
    with pytest.raises(Invalid, match="would change the meaning"):
        formatted("param a = 1", "spec", dsl=True)


def expression(rng, depth):
    """As tokens. None is a place where a line may break."""
    if depth == 0:
        atoms = ["a", "net", "größe", "x.channels", "hue-gap", "n-1", "3", "1e-3", "3.3in", "1x3x8", "true"]
        return [rng.choice([*atoms, '"a  # b"', "'c\\d'", '"${a+1} \\" 🙂"'])]

    def inner():
        return expression(rng, rng.randrange(depth))

    def grouped():
        return ["(", None, *inner(), None, ")"] if rng.random() < 0.6 else expression(rng, 0)

    def listed(opener, closer, item):
        parts = [token for at in range(rng.randrange(4)) for token in (None, *item(at), ",")]
        return [opener, *(parts[:-1] if rng.random() < 0.7 else parts), None, closer]

    def entry(at):
        return [f"k{at}", rng.choice(":="), None, *inner()]

    return rng.choice(
        [
            lambda: [
                *grouped(),
                rng.choice(["+", "-", "*", "//", "**", "<=", "==", " and ", " in "]),
                *grouped(),
            ],
            lambda: [*grouped(), None, rng.choice(["->", "|"]), None, *grouped()],
            lambda: [rng.choice(["-", "+", " not "]), *grouped()],
            lambda: [*grouped(), " if ", *grouped(), " else ", *grouped()],
            lambda: [*grouped(), " as ", "y"],
            lambda: [*grouped(), "[", *inner(), "]"],
            lambda: ["[", *inner(), None, " for ", "i", " in ", *inner(), "]"],
            lambda: ["f", *listed("(", ")", rng.choice([entry, lambda _: inner()]))],
            lambda: listed("[", "]", lambda _: inner()),
            lambda: listed("{", "}", entry),
        ]
    )()


def random_dsl(rng):
    tokens = []
    for index in range(rng.randint(1, 3)):
        if rng.random() < 0.3:
            tokens += ["block ", f"B{index}", "(", "c", ",", "s", "=", *expression(rng, 1), ")", "{", None]
            tokens += ["y", "=", *expression(rng, 2), rng.choice(";\n"), None]
            tokens += ["(", *expression(rng, 2), ")", None, "}"]
        else:
            tokens += [
                rng.choice(["param ", "view ", "network "]),
                f"n{index}",
                "=",
                None,
                *expression(rng, 3),
            ]
        tokens += [rng.choice(";\n"), None]

    def gap(at):
        return rng.choice(["", "", "", "\n", "\n\n\n", f"# note {at} \n", f"\n   #note {at}\n"])

    return "".join(
        (gap(at) if token is None else token) + rng.choice(["", "", " ", "  \t"])
        for at, token in enumerate(tokens)
    )


def random_yaml(rng):
    def value(depth):
        if depth == 0:
            texts = [
                "a",
                "on",
                "a # b",
                "x: y",
                " lead",
                "two\nlines\n",
                " in\nset",
                "kept\n\n",
                "word " * 12,
            ]
            return rng.choice([1, 2.5, None, True, "", "größe 🙂", *texts])
        items = [value(rng.randrange(depth)) for _ in range(rng.randrange(4))]
        items += items[:1]  # The same list or mapping twice is written with an anchor.
        return items if rng.random() < 0.5 else {f"k{at}": item for at, item in enumerate(items)}

    class Dumper(yaml.SafeDumper):
        def represent_str(self, text):
            return self.represent_scalar("tag:yaml.org,2002:str", text, rng.choice([None, None, *"'\"|>"]))

        def represent_mapping(self, tag, mapping, flow_style=None):
            return super().represent_mapping(tag, mapping, rng.random() < 0.2)

    Dumper.add_representer(str, Dumper.represent_str)
    document = {
        "params": {"p": value(3), "q": value(2)},
        "networks": {"n": rng.choice(["input(3)->dense(4,bias=false)", "input(3)as x\nx->relu  # c\n"])},
        "views": {
            "v": "n|hide( norm )|net2vis(palette:hue-gap)",
            "w": {"type": "diff", "from": ["n|hide", "n"]},
        },
    }
    options = {
        "indent": rng.randint(2, 6),
        "width": rng.choice([30, 80]),
        "explicit_start": rng.random() < 0.2,
    }
    text = yaml.dump(document, Dumper=Dumper, allow_unicode=True, **options)
    ends = [
        token.end_mark.index
        for token in yaml.scan(text)
        if token.start_mark.index < token.end_mark.index and text[token.end_mark.index :][:1] == "\n"
    ]
    for at in sorted(rng.sample(ends, min(4, len(ends))), reverse=True):
        text = (
            text[:at]
            + rng.choice([f"   # note {at}", f"\n\n\n{' ' * (at % 9)}# note {at}", "  ", "\n"])
            + text[at:]
        )
    return text


def notes(text):
    return re.findall(r"note \d+", text)


def test_random_dsl_keeps_its_meaning_and_comments_and_settles():
    for seed in SEEDS:
        text = random_dsl(random.Random(seed))
        result = formatted(text, "spec", dsl=True)
        assert repr(read_dsl(result, "")) == repr(read_dsl(text, "")), seed
        assert notes(result) == notes(text), seed
        assert formatted(result, "spec", dsl=True) == result, seed
        assert not re.search(r"[ \t]\n|\n\n\n|\t", result), seed


def test_the_layout_does_not_depend_on_the_indents_that_were_there():
    for seed in SEEDS[:15]:
        text = random_dsl(random.Random(seed))
        flush = re.sub(r"(?m)^[ \t]+", "", text)
        assert [token.text for token in tokenize(flush)] == [token.text for token in tokenize(text)]
        assert formatted(flush, "spec", dsl=True) == formatted(text, "spec", dsl=True), seed


def test_random_yaml_keeps_its_meaning_and_comments_and_settles():
    for seed in SEEDS[:20]:
        text = random_yaml(random.Random(seed))
        result = formatted(text, "spec", dsl=False)
        assert read_sections(from_yaml(result, ""), "") == read_sections(from_yaml(text, ""), ""), seed
        assert yaml.safe_load(result)["params"] == yaml.safe_load(text)["params"], seed
        assert notes(result) == notes(text), seed
        assert formatted(result, "spec", dsl=False) == result, seed
