"""Traced edges equal those along which autograd finds a gradient, and shapes those of a real run."""

import random

import pytest
import torch
from torch import nn
from torch.nn import functional as F
from torch_source.oracle import Module, count, gradient_edges, linears, real_shapes, traced_edges

from netfig.compiler.sources.torch.live import trace_module


def adds_in_place(m, x):
    y = m.a(x)
    y += m.b(x)
    return m.c(y.relu_())


def changes_an_alias(m, x):
    y = m.a(x)
    alias = y.view(2, 2, 2)
    y.mul_(m.b(x))
    return m.c(alias.flatten(1))


def writes_through_a_view(m, x):
    y = m.a(x)
    y.t()[0].add_(m.b(x)[:, 0])
    return m.c(y)


def fills_a_buffer(m, x):
    buffer = x.new_zeros(2, 4)
    buffer[:, :2] = m.a(x)[:, :2]
    buffer[:, 2:] = m.b(x)[:, :2]
    return m.c(buffer)


def overwrites_all(m, x):
    y = m.a(x)
    y[:] = m.b(x)
    return m.c(y)


def reads_the_half_that_was_not_written(m, x):
    y = m.a(x)
    y[0] = m.b(x)[0]
    return m.c(y[1])


def reads_the_half_that_was_written(m, x):
    y = m.a(x)
    y[0] = m.b(x)[0]
    return m.c(y[0])


def reads_before_a_write(m, x):
    y = m.a(x)
    early = m.c(y)
    y.add_(m.b(x))
    return early + m.d(y)


def writes_by_index(m, x):
    y = m.a(x)
    y[torch.tensor([1])] = m.b(x)[:1]
    return m.c(y)


def writes_by_mask(m, x):
    y, mask = m.a(x), torch.tensor([True, False])
    y[mask] = m.b(x)[mask]
    return m.c(y)


def copies(m, x):
    return m.c(m.a(x).copy_(m.b(x)))


def transposes(m, x):
    return m.c((m.a(x).T @ m.b(x)).mT.transpose(0, 1))


def calls_functions(m, x):
    return m.c(torch.where(x > 0, F.gelu(m.a(x)), torch.einsum("bi,bj->bi", m.b(x), x)))


def takes_only_a_shape(m, x):
    y = m.b(x)
    return m.c(m.a(x).view_as(y).type_as(y) + torch.ones_like(y) * y.size(0))


def splits_and_joins(m, x):
    left, right = m.a(x).chunk(2)
    return m.d(torch.cat(tensors=[m.b(left), m.c(right)], dim=0))


def drops_a_branch(m, x):
    m.b(x)
    return m.a(x)


def drops_out_one_reader(m, x):
    y = m.a(x)
    return m.b(F.dropout(y, 0.5, m.training)) + m.c(y)


def loops(m, x):
    state = x
    for _ in range(3):
        state = torch.tanh(m.a(state) + m.b(x))
    return state


def keeps_state_on_the_module(m, x):
    m.kept = m.a(x)
    return m.c(m.b(x) * m.kept)


PROGRAMS = [
    adds_in_place,
    changes_an_alias,
    writes_through_a_view,
    fills_a_buffer,
    overwrites_all,
    reads_the_half_that_was_not_written,
    reads_the_half_that_was_written,
    reads_before_a_write,
    writes_by_index,
    writes_by_mask,
    copies,
    transposes,
    calls_functions,
    takes_only_a_shape,
    splits_and_joins,
    drops_a_branch,
    drops_out_one_reader,
    loops,
    keeps_state_on_the_module,
]


@pytest.mark.parametrize("program", PROGRAMS)
def test_edges_are_those_of_the_gradient(program):
    model = Module(program, **linears("abcd"))
    assert traced_edges(trace_module(model, [2, 4])) == gradient_edges(model, torch.randn(2, 4))


def random_program(seed):
    def run(m, x):
        pick, values = random.Random(seed), [x.clone()]
        for name in "abcdefgh":
            one, other = pick.choice(values), pick.choice(values)
            step = pick.randrange(6)
            if step == 0:
                one.add_(other.clone())
            elif step == 1:
                one[:, pick.randrange(4)] = other[:, 0].clone()
            elif step == 2:
                one.copy_(other.clone())
            elif step == 3:
                values.append(one.view(4, 4))
            elif step == 4:
                values.append(one.t())
            else:
                values.append(one + other.flip(0))
            values.append(getattr(m, name)(pick.choice(values)))
        return sum(values[-3:])

    return run


def test_no_edge_is_lost_among_random_writes_and_aliases():
    exact = 0
    for seed in range(60):
        model = Module(random_program(seed), **linears("abcdefgh"))
        traced, true = traced_edges(trace_module(model, [4, 4])), gradient_edges(model, torch.randn(4, 4))
        assert true <= traced, seed
        exact += true == traced
    # Layers join whole tensors, so a column that is read out of a mixed tensor may bring an edge too many.
    assert exact >= 54


def test_out_and_data_carry_edges():
    def program(m, x):
        total = torch.empty(2, 4)
        torch.add(m.a(x), m.b(x).data, out=total)
        return m.c(total)

    edges = traced_edges(trace_module(Module(program, **linears("abc")), [2, 4]))
    assert {source for source, target in edges if target == "c"} == {"a", "b"}


def test_a_detour_through_numpy_keeps_its_edge():
    def program(m, x):
        return m.b(torch.from_numpy(m.a(x).detach().numpy() * 2))

    edges = traced_edges(trace_module(Module(program, **linears("ab")), [2, 4]))
    assert edges == {("input", "a"), ("a", "b"), ("b", "output")}


class Residual(nn.Module):
    def __init__(self, before, after, stride):
        super().__init__()
        self.conv1, self.bn1 = nn.Conv2d(before, after, 3, stride, 1), nn.BatchNorm2d(after)
        self.conv2, self.act = nn.Conv2d(after, after, 3, 1, 1), nn.ReLU(inplace=True)
        self.skip = nn.Conv2d(before, after, 1, stride) if stride > 1 else nn.Identity()

    def forward(self, x):
        y = self.conv2(self.act(self.bn1(self.conv1(x))))
        y += self.skip(x)
        return self.act(y)


class UNet(nn.Module):
    def __init__(self):
        super().__init__()
        self.down = nn.ModuleList([Residual(4, 4, 1), Residual(4, 8, 2), Residual(8, 16, 2)])
        self.up = nn.ModuleList([nn.Conv2d(24, 8, 3, padding=1), nn.Conv2d(12, 4, 3, padding=1)])

    def forward(self, x):
        skips = [x := block(x) for block in self.down][:-1]
        for conv in self.up:
            x = conv(torch.cat([F.interpolate(x, scale_factor=2), skips.pop()], 1))
        return x


def test_a_unet_has_the_edges_shapes_and_parameters_of_a_real_run():
    model, x = UNet(), torch.randn(2, 4, 12, 20)
    network = trace_module(model, x)
    assert traced_edges(network) == gradient_edges(model, x)
    shapes = real_shapes(model, x)
    assert {key: network.by_id[key].shape for key in shapes} == shapes
    assert network.params == sum(layer.params for layer in network.layers) == count(model)
    assert {layer.axes for layer in network.layers} == {"bcss"}


def test_every_node_and_edge_of_torch_fx_is_there():
    model = UNet()
    nodes = list(torch.fx.symbolic_trace(model).graph.nodes)
    layers = trace_module(model, [1, 4, 8, 8]).layers
    ours, theirs = [layer.id for layer in layers], {node: at for at, node in enumerate(nodes)}
    assert [[ours.index(key) for key in layer.inputs] for layer in layers] == [
        [theirs[each] for each in node.all_input_nodes] for node in nodes
    ]
