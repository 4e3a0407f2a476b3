import pytest

from netfig.compiler.sources.inputs import InputError, Inputs, TensorSpec, parse_inputs

IMAGE, IDS = TensorSpec((1, 3, 8, 8)), TensorSpec((1, 16), "int64")


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ([1, 3, 8, 8], Inputs((IMAGE,))),
        ("1x3x8x8", Inputs((IMAGE,))),
        ("(1, 3, 8, 8)", Inputs((IMAGE,))),
        ("1×3×8×8", Inputs((IMAGE,))),
        ("1x16:torch.long", Inputs((IDS,))),
        ({"shape": [1, 16], "dtype": "int64"}, Inputs((IDS,))),
        ([[1, 3, 8, 8], "1x16:int64"], Inputs((IMAGE, IDS))),
        (["1x3x8x8", "ids=1x16:int64"], Inputs((IMAGE,), {"ids": IDS})),
        ({"x": [1, 3, 8, 8], "flag": True}, Inputs(named={"x": IMAGE, "flag": True})),
        ({"mode": {"value": "fast"}}, Inputs(named={"mode": "fast"})),
        ([None, 4], Inputs((TensorSpec((None, 4)),))),
        ("Nx4", Inputs((TensorSpec(("N", 4)),))),
    ],
)
def test_spellings(option, expected):
    assert parse_inputs(option) == expected


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("image", "'image' is not a shape"),
        (224, "224 is not a shape"),
        ([], "the input is empty"),
        ([1, 0, 4], "not 0"),
        ([1, 2.5], "not 2.5"),
        ("1x4:quux", "unknown element type 'quux'"),
        (["x=1x4", "x=1x4"], "given twice"),
    ],
)
def test_errors(option, message):
    with pytest.raises(InputError, match=message) as caught:
        parse_inputs(option)
    assert caught.value.hint
