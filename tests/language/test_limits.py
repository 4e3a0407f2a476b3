"""Without its limit, each of these would take hours or all memory."""

import pytest

from netfig.grammar import limits

NET = "network net = input(8) -> relu\n"


def doubling(first, line):
    return "\n".join([first, *(line.replace("NEW", f"a{i + 1}").replace("OLD", f"a{i}") for i in range(50))])


CASES = {
    "size": ("#" * (limits.MAX_SPEC_BYTES + 1), "nfig", "MAX_SPEC_BYTES"),
    "long list": ("param a = [" + "1," * 1_000_000 + "]", "nfig", "MAX_VALUES"),
    "long YAML list": ("params: {a: [" + "1," * 1_000_000 + "]}", "yaml", "MAX_VALUES"),
    "brackets": ("param a = " + "[" * 1000, "nfig", "MAX_NESTING"),
    "YAML brackets": ("params: " + "[" * 100_000, "yaml", "MAX_NESTING"),
    "YAML indents": ("".join(f"{' ' * i}a:\n" for i in range(100)), "yaml", "MAX_NESTING"),
    "alias of itself": ("params: &a [*a, *a]", "yaml", "MAX_NESTING"),
    "aliases": (doubling("a0: &a0 [x]", "NEW: &NEW [*OLD, *OLD]"), "yaml", "MAX_VALUES"),
    "merges": (doubling("a0: &a0 {x: 1}", "NEW: &NEW {<<: [*OLD, *OLD]}"), "yaml", "MAX_VALUES"),
    "lists": (doubling("param a0 = range(9999)", "param NEW = [OLD, OLD]"), "nfig", "MAX_VALUES"),
    "strings": (doubling("param a0 = x", 'param NEW = "${OLD}${OLD}"'), "nfig", "MAX_VALUES"),
    "loops": ("param a = [range(9999) for i in range(9999)]", "nfig", "MAX_VALUES"),
    "list times": ("param a = [1] * 10**17", "nfig", "MAX_VALUES"),
    "range": ("param a = range(10**9)", "nfig", "MAX_REPEAT"),
    "repeat": ("network n = input(8) -> relu * 10**9", "nfig", "MAX_REPEAT"),
    "recursion": ("block B = relu -> B\nnetwork n = input(8) -> B", "nfig", "MAX_BLOCK_DEPTH"),
    "power": ("param a = 9**9**9", "nfig", "MAX_NUMBER"),
    "digits": ("param a = " + "9" * 5000, "nfig", "MAX_NUMBER"),
    "infinity": ("param a = 1e999", "nfig", "too large"),
    "pipeline": (NET + "analysis a = net" + " | hide" * 500, "nfig", "MAX_PIPELINE"),
    "panels": (
        doubling(NET + "view a0 = net | snac", "view NEW = [OLD, OLD] | panels"),
        "nfig",
        "MAX_PANELS",
    ),
    "signs": ("param a = " + "-" * 2000 + "1", "nfig", "nested too deeply"),
}


@pytest.mark.parametrize(("text", "suffix", "name"), CASES.values(), ids=CASES)
def test_a_limit_is_named_once(errors, text, suffix, name):
    (found,) = errors(text, suffix)
    assert name in found.message and found.span.file == f"spec.{suffix}"


def test_deep_imports_are_refused_and_shared_ones_are_read_once(plan, errors, project):
    last = limits.MAX_IMPORT_DEPTH
    for index in range(last):
        (project / f"{index}.nfig").write_text(f'import "{index + 1}.nfig"\n' * 2)
    (project / f"{last}.nfig").write_text(NET)
    assert plan('import "1.nfig"\nview v = net | snac').figures
    found = errors('import "0.nfig"')
    assert len(found) == 2 and all("MAX_IMPORT_DEPTH" in each.message for each in found)
