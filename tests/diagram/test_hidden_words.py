import netfig


def test_one_hidden_layer_among_others_is_counted():
    net = "input(3, 8, 8) -> conv(4, 3) as first -> conv(8, 3) -> conv(16, 1) -> gap"
    assert "Not drawn: convolution (1 of 3)" in netfig.compile(f"view v = {net} | diagram(hide: first)").svg
