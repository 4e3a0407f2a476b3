"""Spaces whose architectures are codes."""

import json
from itertools import product

import pytest
from support import run_operator

from netfig.compiler.operator import StepError

CODES = list(product("012", repeat=3))
FILES = {
    "records.json": json.dumps({"".join(code): {"acc": place} for place, code in enumerate(CODES)}),
    "scores.json": json.dumps({"-".join(code): place for place, code in enumerate(CODES)}),
    "digits.csv": "code,acc\n" + "".join(f"{''.join(code)},{place}\n" for place, code in enumerate(CODES)),
}


@pytest.mark.parametrize("name", FILES)
def test_each_place_of_a_code_is_a_slot(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    space, _ = run_operator("space", tmp_path, path=name)
    assert len(space.slots) == 3 and space.score in ("acc", "score")
    assert list(zip(*(space.table().columns[slot.name] for slot in space.slots))) == CODES


def test_names_are_no_codes_and_the_hint_offers_no_result(tmp_path):
    records = {f"net{place}": {"acc": place % 2, "depth": place % 3} for place in range(12)}
    (tmp_path / "names.json").write_text(json.dumps(records))
    with pytest.raises(StepError, match="has no column of") as caught:
        run_operator("space", tmp_path, path="names.json")
    assert caught.value.hint.endswith("slots: [depth]")
