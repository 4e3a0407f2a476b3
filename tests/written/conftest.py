import pytest

from netfig.compiler.sources.network.written import expand
from netfig.grammar.diagnostics import Invalid
from netfig.grammar.dsl import read_dsl
from netfig.grammar.evaluate import Evaluator


@pytest.fixture(scope="session")
def written():
    """Expands the last network of a spec's text, or a lone chain."""

    def run(text, **params):
        whole = text if "network " in text else f"network n = {text}"
        definitions = {each.name.id: each for each in read_dsl(whole, "spec.nfig").definitions}
        last = [each for each in definitions.values() if each.kind == "network"][-1]
        return expand(last.name.id, last.value, definitions, Evaluator(params))

    return run


@pytest.fixture(scope="session")
def refused(written):
    """The diagnostic for a text that does not expand."""

    def run(text):
        with pytest.raises(Invalid) as caught:
            written(text)
        return caught.value.diagnostics[0]

    return run
