"""A « marks where each error must point."""

import pytest

from netfig.grammar.diagnostics import Diagnostic, Span, describe

N = "network net = input(8) -> dense(4)\n"
Y = "networks:\n  net: input(8) -> dense(4)\nviews:\n"

DSL = [
    (N + "view v = net | snac(«widht: 3in)", "snac has no option 'widht'", "did you mean 'width'?"),
    (N + "view v = net | snac(theme: {«fnt: serif})", "'theme' has no option 'fnt'", "'font'"),
    (N + "view v = net | snac(theme: «drak)", "not 'drak'", "'dark'"),
    (N + "theme paper = {}\nview v = snac(theme: «papr)", "not 'papr'", "'paper'"),
    (N + "view v = net | snac(width: «3.3)", "at least 72pt", "add a unit"),
    (N + "view v = net | snac(width: 2in, «width: 3in)", "given twice", ""),
    (N + "view v = net | net2vis(«3in)", "no unnamed options", ""),
    (N + "view v = snac(«from: net)", "no option 'from'", "net | snac()"),
    (N + "view v = «nett | snac", "'nett' is not defined", "'net'"),
    (N + "view v = net | «net2viz()", "no operator", "'net2vis'"),
    (N + "view v = net -> «net2vis()", "not a layer", "joined with |"),
    (N + "view v = net | «hide(norm)", "'hide' is an analysis", "end it with a view"),
    (N + "view «net = snac", "defined twice", "line 1"),
    (
        'source t = table("absent.csv")\nview v = «t | net2vis',
        "takes a network here, but 't' is a table",
        "chart",
    ),
    (N + "view v = net | «snac | hide | snac", "is a view", ""),
    ("view v = «net2vis()", "needs a network", "from: net"),
    ("source s = «torch()", "needs the option 'model'", "module:name"),
    ("source s = torch(«models.py:Net)", "needs quotes", '"models.py:Net"'),
    ("analysis a = b | hide\nanalysis b = «a | hide", "a → b → a", ""),
    ("param «a = b + 1\nparam b = a + 1", "a → b → a", ""),
    ("network n = input(3, 8, 8) -> «add(conv(4))", "3×8×8", ""),
    (N + "«veiw v = snac", "does not start a statement", "'view'"),
    (N + "«net | snac", "does not start a statement", "view name ="),
    (N + "view «= snac", "has no name", ""),
    (N + "view my«-figure = snac", "cannot have a '-'", "_"),
    (N + "view v = snac«(width: 2in", "never closed", "')'"),
    (N + 'view v = snac(title: «"A)', "never closed", ""),
    (N + "view v = snac(title: «“A”)", "unexpected character", "straight quotes"),
    (N + "view v = snac(width: 3 «in)", "stands apart", "3in"),
    (N + "view v = snac(theme: {background: «#ffffff})", "starts a comment", '"#ffffff"'),
    (N + "# colours: #ffffff and more\nview v = snac(«,)", "expected a value", ""),
    (N + "«// a comment", "does not start a comment", "#"),
    (N + 'view v = snac(title: "a ${«nope + 1}")', "'nope' is not defined", ""),
    ("netfig «2\nsyntax of the future ???", "version 2", "upgrade"),
    ("«views:\n  v: {type: snac}", "this is YAML", ".yaml"),
]

YAML = [
    (Y + "  v: {type: snac, «widht: 3in}", "no option 'widht'", "'width'"),
    (Y + "  v: {type: snac, «form2: net}", "no option 'form2'", ""),
    (Y + "  v: {type: net2vis, «form: net}", "no option 'form'", "from: net"),
    (Y + "  v: {«Type: snac}", "has no 'type'", "did you mean 'type'?"),
    (Y + "  v: {type: «snak}", "no operator", "'snac'"),
    (Y + "  v: snac\n  «v: net2vis", "given twice", "line 4"),
    (Y + "  v:\n    type: snac\n    title: a\n    «title: b", "given twice", "line 6"),
    (Y + '  v: "net | hide(norm) | «snak"', "no operator", "'snac'"),
    (Y + "  v: >\n    net\n      | snac(«widht: 2in)", "no option 'widht'", "'width'"),
    (Y + "  v: net | snac(width«: 2in)", "not valid YAML", "needs quotes"),
    (Y + "  v: {type: snac, width: «w * 2}\nparams: {w: 1in}", "not a length", '"${w * 2}"'),
    (Y + "  v:\n    type: snac\n    theme:\n      background:« #ffffff", "for a comment", "quotes"),
    (Y + "«\tv: snac", "not valid YAML", "spaces"),
    (Y + "  «- snac", "must map names", ""),
    (Y + "  v: snac\n---\n«views: {}", "one YAML document", "---"),
    (Y + "  v: «!!python/object/apply:os.getcwd []", "YAML tag", ""),
    ("«view:\n  v: snac", "no section 'view'", "'views'"),
    ("«```yaml\nviews: {}\n```", "not valid YAML", "fence"),
    ('imports: «"a\\0"', "not a file's path", ""),
    ("netfig: «2\nfuture: {}", "version 2", "upgrade"),
    ("«" + N, "this is the DSL", ".nfig"),
]


@pytest.mark.parametrize(("text", "message", "hint"), DSL)
def test_dsl(marked, text, message, hint):
    marked(text, "nfig", message, hint)


@pytest.mark.parametrize(("text", "message", "hint"), YAML)
def test_yaml(marked, text, message, hint):
    marked(text, "yaml", message, hint)


def places(found):
    return [(each.span.line, each.span.column) for each in found]


def test_all_mistakes_are_reported_in_order(errors):
    spec = N + "view a = net | snac(widht: 2in, theme: drak)\nview b = nett | snac\nparam p = 1 / 0"
    assert places(errors(spec)) == [(2, 21), (2, 40), (3, 10), (4, 11)]
    spec = Y + "  a: {type: snac, widht: 2in}\n  b: {type: snak}"
    assert places(errors(spec, "yaml")) == [(4, 19), (5, 13)]


def test_one_syntax_error_does_not_hide_the_next(errors):
    assert places(errors("param a = (1\nparam b = 2\nview v = net | | snac")) == [(1, 11), (3, 16)]


def test_what_follows_from_a_mistake_is_not_reported(errors):
    spec = "param p = 1 / 0\nnetwork n = input(p) -> relu\nanalysis a = n | hide\nview v = a | snac(width: p)"
    assert places(errors(spec)) == [(1, 11)]


def test_a_diagnostic_shows_its_line_and_hint():
    found = Diagnostic("error", "cause", Span("a.nfig", 2, 4, 2, 7), "do this")
    shown = describe(found, {"a.nfig": "first\n\t\x1b bad end"})
    assert shown == "a.nfig:2:4: error: cause\n       bad end\n       ^^^\n  hint: do this"


def test_a_fault_of_the_whole_file_blames_no_line():
    assert describe(Diagnostic("error", "cause", Span("a")), {"a": "first"}) == "a:1:1: error: cause"
