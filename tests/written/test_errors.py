"""Bad networks. In each text, « marks where the error points."""

import pytest

import netfig

N = "network n = input(4, 8, 8) -> "

CASES = [
    (N + "«add(conv(6))", "cannot join 4×8×8 and 6×8×8", "conv(6, 1)"),
    (N + "«concat(maxpool)", "cannot join 4×8×8 and 4×4×4", "strides"),
    (N + "«add(flatten)", "cannot join 4×8×8 and 256", "numbers of axes"),
    ("network n = input(4, H, W) -> «add(maxpool)", "4×H×W and 4×H/2×W/2", "strides"),
    (N + "«dense(3)", "not a map of 4×8×8", "flatten or gap"),
    (N + "gap -> «conv(3)", "not a vector of 4", "reshape"),
    (N + "«reshape(5, 5)", "cannot turn 4×8×8 into 5×5", "256 numbers"),
    (N + "«maxpool * 4", "window of 2×2, which does not fit in 4×1×1", "larger input"),
    (N + "conv(6, groups: «4)", "into 4 groups", "multiples"),
    (N + "«conv3d(6)", "works in 3-D, and 4×8×8 is 2-D", "no batch"),
    (N + "«lstm(6)", "needs a sequence", "tokens"),
    (N + "attention(«3)", "4 features among 3 heads", "head_size"),
    (N + "tokens -> «matmul(identity, identity)", "64×4 by 64×4", "transpose: true"),
    (N + "Conv2d(4, «64, 3)", "kernel of 64×64", "conv(64, 3)"),
    (N + "gap -> Linear(«4, 10)", "only the size that it gives", "inferred"),
    (N + "BatchNorm2d(«4)", "takes no size", "inferred"),
    ("network n = «input(1, 3, 224, 224)", "batch", "input(3, 224, 224)"),
    (N + "«cnov(3)", "no layer or block 'cnov'", "'conv'"),
    (N + "«Zzyzx(3)", "no layer or block", 'custom("Zzyzx")'),
    ("block Residual = relu\n" + N + "«Residul", "'Residul'", "'Residual'"),
    (N + "relu as skip -> tanh -> add(«skpi)", "'skpi'", "'skip'"),
    ("block B = «rellu -> tanh\n" + N + "B", "'rellu'", "'relu'"),
    ("block B = x -> relu -> add(«xx)\n" + N + "B", "'xx'", ""),
    (N + "conv(3, «strid: 2)", "no argument 'strid'", "'stride'"),
    (N + "conv(3, «filters: 2)", "'channels' twice", "conv(channels"),
    (N + "«conv", "needs its 'channels'", "conv(channels, kernel: 3"),
    (N + "relu(«3)", "takes no arguments", "relu"),
    (N + "conv(«7 / 2)", "whole number of 1 or more, not 3.5", "//"),
    (N + "conv(3, «[1, 2, 3])", "3 numbers in 'kernel'", "one for each"),
    (N + "conv(3, padding: «vaild)", "cannot be 'vaild'", "'valid'"),
    (N + "conv(3, activation: «rleu)", "cannot be 'rleu'", "'relu'"),
    (N + "dropout(«20)", "from 0 to 1", ""),
    ("block B(width) = conv(«widht)\n" + N + "B(3)", "not 'widht'", "'width'"),
    ("block B(width) = conv(width)\n" + N + "B(«wdth: 3)", "no argument 'wdth'", "'width'"),
    ("block B(width) = conv(width)\n" + N + "«B", "needs its 'width'", "B(width)"),
    ("block B = (a, b) -> add(a, b)\n" + N + "«B", "takes 2 values (a, b), but gets 1", "(a, b) -> B"),
    (N + "«add", "needs two values", "as skip"),
    (N + "(relu, tanh) -> «gelu", "2 flow into it", "add or concat"),
    (N + "relu as a -> tanh -> «a", "drops the value", "add(name)"),
    ("network n = «conv(3)", "nothing flows into conv", "input(3, 32, 32)"),
    ("network n { x = input(4); a = x -> relu; b = «tanh }", "nothing flows into tanh", "a -> tanh"),
    ("network n = «parameter(3)", "has no input", "input("),
    (N + "«5", "expected a layer or a block, not 5", ""),
    (N + "relu * «2.5", "a count is a whole number", ""),
    (N + "relu * «10001", "MAX_REPEAT", ""),
    ("block B = relu -> «B\n" + N + "B", "MAX_BLOCK_DEPTH", "`if`"),
    ("network a = «n\nnetwork n = input(3) -> a", "contains itself", ""),
    (N + "«upsample(1000) * 100", "MAX_NUMBER", ""),
]


@pytest.mark.parametrize(("text", "message", "hint"), CASES, ids=[case[0][-40:] for case in CASES])
def test_error(refused, text, message, hint):
    before = text[: text.index("«")].split("\n")
    found = refused(text.replace("«", ""))
    assert message in found.message
    assert hint in (found.hint or "")
    assert (found.span.line, found.span.column) == (len(before), len(before[-1]) + 1)


def test_the_number_of_layers_and_of_steps_is_bounded(refused, monkeypatch):
    monkeypatch.setattr("netfig.compiler.sources.network.assembly.MAX_LAYERS", 500)
    monkeypatch.setattr("netfig.compiler.sources.network.written.MAX_STEPS", 5000)
    assert "MAX_LAYERS" in refused(N + "relu * 1000").message
    assert "MAX_STEPS" in refused(N + "(identity * 10000) * 10000").message


def test_a_mismatch_in_a_block_names_its_line_and_the_call():
    with pytest.raises(netfig.NetfigError) as caught:
        netfig.compile(f"block R(c) = add(conv(c))\n{N}R(4) -> R(6)\nview main = n | snac()")
    first = str(caught.value).splitlines()[0]
    assert first.endswith(
        "1:14: error: add cannot join 4×8×8 and 6×8×8 (in the call of R at line 2, column 39)"
    )
