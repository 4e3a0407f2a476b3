"""Validation of models that do not give one class for each sample, and transformers' Trainer."""

import pytest
import torch
import transformers
from torch import nn
from torch.nn import functional

from netfig.record import Recorder, RecordingWarning, Store, TransformersCallback

pytestmark = pytest.mark.filterwarnings("error::netfig.record.RecordingWarning")


def validated(folder, model, batches, **options):
    with Recorder(folder, model) as recorder:
        result = recorder.validate(batches, **options)
    store = Store(folder)
    assert not (folder / "samples.parquet").exists()
    return result, lambda name: store.series("scalar", name).values.item()


def gpt2():
    torch.manual_seed(0)
    sizes = {"n_layer": 1, "n_head": 2, "n_embd": 8, "vocab_size": 20, "n_positions": 8}
    return transformers.GPT2LMHeadModel(transformers.GPT2Config(**sizes, bos_token_id=0, eos_token_id=0))


@pytest.mark.parametrize("shape", [(7,), (7, 1), (7, 3)])
def test_regression_is_not_taken_for_classes(tmp_path, shape):
    torch.manual_seed(0)
    model, x, y = nn.Linear(4, shape[-1] if len(shape) > 1 else 1), torch.randn(7, 4), torch.rand(shape)
    result, kept = validated(tmp_path, model, [(x[:5], y[:5]), (x[5:], y[5:])])
    answer = model(x).view(shape).detach()
    assert result == pytest.approx(kept("val_mse")) == functional.mse_loss(answer, y).item()
    assert kept("val_mae") == pytest.approx(functional.l1_loss(answer, y).item())


def test_a_loss_of_ones_own(tmp_path):
    model, x, y = nn.Linear(4, 3), torch.randn(7, 4), torch.tensor([[1.0, 1, 0]] * 7)
    batches, loss = [(x[:5], y[:5]), (x[5:], y[5:])], functional.binary_cross_entropy_with_logits
    assert validated(tmp_path / "a", model, batches, loss=loss)[0] == pytest.approx(loss(model(x), y).item())
    with pytest.warns(RecordingWarning, match="several labels to a sample, give `loss`"):
        validated(tmp_path / "b", model, batches)


def test_tokens_count_alike_whatever_their_batch(tmp_path):
    model, x, y = nn.Embedding(9, 9), torch.randint(9, (5, 6)), torch.randint(9, (5, 6))
    y[0, 1:] = -100
    result, kept = validated(tmp_path, model, [(x[:1], y[:1]), (x[1:], y[1:])])
    assert result == pytest.approx(functional.cross_entropy(model(x).flatten(0, 1), y.flatten()).item())
    assert kept("val_accuracy") == pytest.approx((model(x).argmax(-1) == y).sum().item() / 25)


@pytest.mark.parametrize("form", ["labels", "text", "pair"])
def test_a_causal_models_loss_is_its_own(tmp_path, form):
    model, x = gpt2().eval(), torch.randint(20, (4, 8))
    item = {"labels": lambda t: {"input_ids": t, "labels": t}, "text": lambda t: t, "pair": lambda t: (t, t)}
    result, _ = validated(tmp_path, model, [item[form](x[:1]), item[form](x[1:])])
    assert result == pytest.approx(model(x, labels=x).loss.item())


def test_predictions_of_a_regression(tmp_path):
    with Recorder(tmp_path, nn.Linear(1, 1)) as recorder:
        recorder.predictions([0.5, 2.0], [0.25, 3.0])
        recorder.predictions([0.0], [1.0])
    assert Store(tmp_path).series("scalar", "val_mae").values == pytest.approx([0.75])


def trained(folder, model, rows, callbacks, resume=None, steps=6):
    settings = transformers.TrainingArguments(
        folder,
        max_steps=steps,
        per_device_train_batch_size=2,
        gradient_accumulation_steps=2,
        logging_steps=1,
        eval_strategy="steps",
        eval_steps=3,
        save_steps=3,
        use_cpu=True,
        report_to=[],
        disable_tqdm=True,
    )
    trainer = transformers.Trainer(
        model, settings, train_dataset=rows, eval_dataset=rows, callbacks=callbacks
    )
    trainer.train(resume)
    return trainer


def test_the_trainer_is_recorded_and_not_changed(tmp_path):
    rows = [{"input_ids": each, "labels": each} for each in torch.randint(20, (12, 8))]
    plain = trained(tmp_path / "plain", gpt2(), rows, [])
    trainer = trained(tmp_path, gpt2(), rows, [TransformersCallback(every=2)])
    assert all(map(torch.equal, plain.model.parameters(), trainer.model.parameters()))
    assert "training_step" not in vars(trainer)
    store = Store(tmp_path / "netfig")
    for name in ("loss", "eval_loss", "grad_norm"):
        logged = {row["step"]: row[name] for row in trainer.state.log_history if name in row}
        series = store.series("scalar", name)
        assert dict(zip(series.steps.tolist(), series.values.tolist())) == pytest.approx(logged, rel=1e-4)
    assert store.series("gradient", "transformer.h.0.mlp.c_fc").steps.tolist() == [2, 4, 6]

    trained(tmp_path, gpt2(), rows, [TransformersCallback(every=2)], str(tmp_path / "checkpoint-3"), 8)
    assert Store(tmp_path / "netfig").series("scalar", "loss").steps.tolist() == list(range(1, 9))


def test_the_trainers_classifier_keeps_its_predictions(tmp_path):
    sizes = {"hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 8}
    config = transformers.BertConfig(**sizes, vocab_size=20, id2label={0: "bad", 1: "good"})
    model, x = transformers.BertForSequenceClassification(config), torch.randint(1, 20, (10, 8))
    rows = [{"input_ids": each, "labels": number % 2} for number, each in enumerate(x)]
    trained(tmp_path, model, rows, [TransformersCallback(tmp_path / "run", every=3)])
    error = Store(tmp_path / "run").class_statistics("good")["error"]
    assert error[-1] == pytest.approx((model.eval()(x[1::2]).logits.argmax(1) != 1).float().mean().item())
