"""What is read from a tensor's address must be what PyTorch itself reads."""

import pytest
import torch
from torch import nn

from netfig.record import Recorder, Store
from netfig.recorder.memory import Gauge, as_tensor, sample, sampled, view_of

pytestmark = pytest.mark.filterwarnings("error::netfig.record.RecordingWarning")

KINDS = {
    "plain": lambda x: x,
    "a later slice": lambda x: x[len(x) // 2 :],
    "every other row": lambda x: x[::2],
    "by columns": lambda x: x.T.contiguous().T,
    "one row repeated": lambda x: x[:1].expand_as(x),
    "negated": lambda x: torch.complex(x, x).conj().imag,
    "in the graph": lambda x: x.requires_grad_() * 2,
    "16 bits": lambda x: x.bfloat16(),
    "64 bits": lambda x: x.double(),
    "integers": lambda x: (x * 9).long(),
}


def values(*shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(sum(shape)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("width", [65, 128, 1001])
def test_a_sample_has_the_values_at_its_places(kind, width):
    given = [KINDS[kind](values(128, width)), KINDS[kind](values(200, width))]
    expected = torch.cat([each.detach().reshape(-1)[sampled(each.numel())] for each in given])
    found = sample(given)
    assert as_tensor(found).equal(expected)
    size = expected.double().square().mean().sqrt().item()
    assert Gauge().root_mean_square(found) == pytest.approx(size, 1e-5)


def test_tensors_of_several_types_are_sampled_together():
    given = [values(5000), values(6000).double()]
    expected = torch.cat([each[sampled(len(each))] for each in given])
    assert as_tensor(sample(given)).equal(expected)


@pytest.mark.filterwarnings("error")
def test_a_gauge_forgets_the_copy_before_and_overflows_in_silence():
    gauge = Gauge()
    for size, value, expected in [(4096, 1e30, torch.inf), (3, 2, 2), (5000, -3, 3), (7, 0, 0)]:
        copied = bytearray(view_of(tensor := torch.full((size,), float(value)))), tensor.dtype
        assert gauge.root_mean_square(copied) == expected


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_tensor_with_no_values_at_an_address_has_no_view():
    x = values(4, 4)
    odd = [x.to_sparse(), x.to_sparse_csr(), x.to("meta"), x[:0], torch.nested.nested_tensor([x, x])]
    odd += [torch.tensor([2 + 3j]).conj().imag, torch.tensor([1j, 2j]).conj(), "text", None]
    assert [view_of(each) for each in odd] == [None] * len(odd)
    # Not inside the assertion, since PyTorch crashes if it has to print this tensor.
    (freed := values(4, 4)).untyped_storage().resize_(0)
    view = view_of(freed)
    assert view is None
    seen = []
    torch.func.vmap(lambda row: seen.append(view_of(row)) or row)(x)
    assert seen == [None]


class Casting(nn.Linear):
    def forward(self, x):
        return super().forward(x.float())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rows", [2, 2000])
def test_an_incident_has_the_batch_as_the_model_met_it(tmp_path, kind, rows):
    model, source = Casting(5, 2), values(rows, 5)
    with Recorder(tmp_path, model, watch=[2]) as recorder:
        for _ in range(2):
            batch = KINDS[kind](source.clone())
            expected, output = batch.detach().double().tolist(), model(batch)
            batch.detach()[0] = 0
            recorder.step(1.0)
    store = Store(tmp_path)
    assert store.batch(2)["/0/0"].tolist() == expected
    mean = store.incidents()[0].series["window.activation"]["weight"].values[-1, 1]
    assert mean == pytest.approx(output.mean().item(), abs=1e-5)


@pytest.mark.parametrize("rows", [4, 20_000])
def test_a_batch_that_was_measured_can_still_grow(tmp_path, rows):
    model, batch = nn.Linear(5, 2), torch.ones(rows, 5)
    with Recorder(tmp_path, model, every=1) as recorder:
        for _ in range(3):
            recorder.step(model(batch.resize_(len(batch) + 1, 5).fill_(1)).sum())
    counts = Store(tmp_path).series("input", ":input").values[:, 0]
    assert counts.tolist() == [5 * (rows + step) for step in (1, 2, 3)]
