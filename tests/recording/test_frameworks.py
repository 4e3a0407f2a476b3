import subprocess
import sys

import lightning
import pytest
import torch
from torch import nn

from netfig.record import RecorderCallback, RecordingWarning, Store

pytestmark = pytest.mark.filterwarnings("ignore", "error::netfig.record.RecordingWarning")

DDP = """
import multiprocessing, os, sys, torch, torch._dynamo
from torch import nn, distributed
from torch.utils.data import DataLoader, DistributedSampler, TensorDataset
from netfig.record import Recorder

def train(rank, folder):
    torch.manual_seed(0)
    inputs, labels = torch.randn(11, 4), torch.arange(11) % 3
    net = nn.Sequential(nn.Linear(4, 8), nn.BatchNorm1d(8), nn.Linear(8, 3))
    model = nn.parallel.DistributedDataParallel(net)
    optimizer = torch.optim.SGD(model.parameters(), 0.1)
    data = TensorDataset(inputs, labels)
    loader = DataLoader(data, 4, sampler=DistributedSampler(data))
    recorder = folder and Recorder(folder, model, optimizer, every=2)
    for _ in range(4):
        optimizer.zero_grad()
        loss = nn.functional.cross_entropy(model(inputs[rank::2]), labels[rank::2])
        loss.backward()
        optimizer.step()
        if recorder:
            recorder.step(loss)
            error = recorder.validate(loader)
    if recorder:
        recorder.close()
    return model.module, recorder and error

def work(rank, root):
    distributed.init_process_group("gloo", init_method=f"file://{root}/meeting", rank=rank, world_size=2)
    (plain, _), (recorded, error) = train(rank, None), train(rank, f"{root}/run")
    assert all(map(torch.equal, plain.state_dict().values(), recorded.state_dict().values()))
    torch.save({"error": error, "gradient": recorded[0].weight.grad}, f"{root}/rank{rank}.pt")
    distributed.destroy_process_group()

os.environ["GLOO_SOCKET_IFNAME"] = "lo"
torch.set_num_threads(1)
fork = multiprocessing.get_context("fork")
ranks = [fork.Process(target=work, args=(rank, sys.argv[1]), daemon=True) for rank in range(2)]
[each.start() for each in ranks], [each.join(200) for each in ranks]
sys.exit(any(each.exitcode != 0 for each in ranks))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it forks, and names Linux's loopback interface")
def test_two_gloo_processes_make_one_run(tmp_path):
    subprocess.run([sys.executable, "-c", DDP, tmp_path], check=True, timeout=500)
    run, ranks = (
        Store(tmp_path / "run").load(),
        [torch.load(tmp_path / f"rank{rank}.pt") for rank in range(2)],
    )
    validation = run.validation
    assert [layer.name for layer in run.layers] == ["0", "2"]
    assert run.scalars["loss"].steps.tolist() == [1, 2, 3, 4]
    assert run.of("gradient")["0"].statistic("max")[-1] == ranks[1]["gradient"].max().item()
    assert sorted(map(int, validation.ids)) == list(range(11)), "both shards, and the padding once"
    assert validation.labels.tolist() == [int(each) % 3 for each in validation.ids]
    error = (validation.predicted[-1] != validation.labels).mean()
    assert ranks[0]["error"] == ranks[1]["error"] == pytest.approx(error)
    assert run.networks and run.of("activation")


class Classifier(lightning.LightningModule):
    def __init__(self, net, returns):
        super().__init__()
        self.net, self.returns, self.losses = net, returns, []

    def training_step(self, batch, index):
        loss = nn.functional.cross_entropy(self.net(batch[0]), batch[1])
        self.log("train_loss", loss)
        self.losses.append(loss.item())
        return loss

    def validation_step(self, batch, index):
        scores = self.net(batch[0])
        self.log("val_loss", nn.functional.cross_entropy(scores, batch[1]))
        return {"logits": scores} if self.returns else None

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.1)


def fit(made, callbacks, returns=True, checkpoint=None, epochs=2, **options):
    quiet = dict.fromkeys(
        ("logger", "enable_progress_bar", "enable_model_summary", "enable_checkpointing"), False
    )
    trainer = lightning.Trainer(max_epochs=epochs, accelerator="cpu", callbacks=callbacks, **quiet, **options)
    module = Classifier(made.model, returns)
    trainer.fit(
        module, torch.utils.data.DataLoader(made.data, 6, shuffle=True), made.loader, ckpt_path=checkpoint
    )
    return trainer, module


@pytest.mark.parametrize("returns", [True, False])
def test_lightning_is_recorded_and_not_changed(toy, tmp_path, returns):
    _, plain = fit(toy(), [], accumulate_grad_batches=2)
    made = toy()
    trainer, module = fit(made, [RecorderCallback(tmp_path, every=2)], returns, accumulate_grad_batches=2)
    run = Store(tmp_path).load()
    assert all(map(torch.equal, plain.state_dict().values(), module.state_dict().values()))
    assert run.scalars["loss"].values == pytest.approx(
        torch.tensor(module.losses).view(-1, 2).mean(1).tolist()
    )
    assert run.scalars["train_loss"].steps.tolist() == [1, 2, 3, 4]
    assert run.scalars["val_loss"].steps.tolist() == run.validation.steps.tolist() == [2, 4]
    assert run.scalars["val_loss"].values[-1] == trainer.callback_metrics["val_loss"].item()
    assert run.validation.predicted[-1].tolist() == made.model.eval()(made.images).argmax(1).tolist()
    assert run.of("gradient")["5"].steps.tolist() == run.of("update")["0"].steps.tolist() == [2, 4]
    assert "5" in run.networks[""].by_id


def test_lightning_resumes_from_its_checkpoint(toy, tmp_path):
    trainer, _ = fit(toy(), [RecorderCallback(tmp_path / "run", every=4)], epochs=1)
    trainer.save_checkpoint(tmp_path / "saved.ckpt")
    fit(toy(), [RecorderCallback(tmp_path / "run", every=4)], checkpoint=tmp_path / "saved.ckpt")
    run = Store(tmp_path / "run").load()
    assert run.scalars["loss"].steps.tolist() == list(range(1, 9))
    assert run.of("filter.change")["0"].steps.tolist() == run.validation.steps.tolist() == [4, 8]


def test_lightning_goes_on_when_predictions_cannot_be_had(toy, tmp_path):
    callback = RecorderCallback(tmp_path, predict=lambda module, batch: batch[0])
    with pytest.warns(RecordingWarning, match="no predictions"):
        fit(toy(), [callback], epochs=1)
    assert len(Store(tmp_path).load().scalars["loss"]) == 4
