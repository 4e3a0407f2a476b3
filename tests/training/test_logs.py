"""What the shapes that people give their logs are read as."""

import json

import pytest
import torch
from safetensors.torch import save_file
from support import Cache, Context, Host, run_operator

from netfig.compiler.analyses.findings import find
from netfig.compiler.analyses.training.curves import as_logged, curves, learning_rate
from netfig.compiler.sources.run.finding import read_logs
from netfig.compiler.sources.run.options import LogOptions
from netfig.compiler.sources.run.weights import read_tensors


def read(folder, *texts, **options):
    """Rows are parted by spaces, and `~` stands for a space."""
    for at, text in enumerate(texts):
        (folder / f"{at}.csv").write_text(text.replace(" ", "\n").replace("~", " ") + "\n")
    return run_operator("run", folder, path=[f"{at}.csv" for at in range(len(texts))], **options)


def points(run):
    return {name: dict(zip(each.steps.tolist(), each.values.tolist())) for name, each in run.scalars.items()}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "epoch,mode,loss 0,Train,1 0,Val,2 1,Train,3 1,Val,4",
            {"loss": {0: 1, 1: 3}, "val_loss": {0: 2, 1: 4}},
        ),
        ("epoch,step,loss 0,0,1 0,1,2 1,0,3 1,1,4", {"loss": {0: 1, 1: 2, 2: 3, 3: 4}}),
        ("epoch,batch,loss 1,10,1 1,20,2 2,10,3 2,20,4", {"loss": {10: 1, 20: 2, 30: 3, 40: 4}}),
        (
            "epoch,step,loss,val 0,0,1, 0,1,2, 0,,,5 1,0,3, 1,,,6",
            {"loss": {0: 1, 1: 2, 2: 3}, "val": {1: 5, 2: 6}},
        ),
        (
            "mode,epoch,iter,x train,1,5,1 train,1,10,2 val,1,3,7 train,2,5,3 train,2,10,4 val,2,3,8",
            {"x": {5: 1, 10: 2, 15: 3, 20: 4}, "val_x": {10: 7, 20: 8}},
        ),
        ("fold,epoch,x 0,0,1 0,1,2 1,0,3 1,1,4", {"x/fold 0": {0: 1, 1: 2}, "x/fold 1": {0: 3, 1: 4}}),
        ("step,who,x 0,a,1 0,b,2 1,a,3 1,b,4", {"x/a": {0: 1, 1: 3}, "x/b": {0: 2, 1: 4}}),
        ("seed,step,x 1,3,1 1,9,2 2,4,3 2,7,4", {"x/seed 1": {3: 1, 9: 2}, "x/seed 2": {4: 3, 7: 4}}),
        ("lr,step,x 0.1,0,1 0.1,1,2 0.2,0,3 0.2,1,4", {"x/lr 0.1": {0: 1, 1: 2}, "x/lr 0.2": {0: 3, 1: 4}}),
        (
            "lr,size,step,x 0.1,8,0,1 0.1,8,1,2 0.1,9,0,3 0.1,9,1,4 0.2,8,0,5 0.2,8,1,6",
            {
                "x/lr 0.1, size 8": {0: 1, 1: 2},
                "x/lr 0.1, size 9": {0: 3, 1: 4},
                "x/lr 0.2, size 8": {0: 5, 1: 6},
            },
        ),
        (
            "epoch,step,phase,x 0,1,train,1 0,0,val,7 1,5,train,2 1,9,train,3 1,1,val,8",
            {"x": {1: 1, 5: 2, 9: 3}, "val_x": {1: 7, 9: 8}},
        ),
        ("epoch,step,global_step,x 0,0,0,1 0,2,2,2 1,0,3,3", {"x": {0: 1, 2: 2, 3: 3}}),
        ("step,rank 0,1 1,2 2,1 3,2", {"rank": {0: 1, 1: 2, 2: 1, 3: 2}}),
        ("step,model,x 0,warm,1 1,warm,2 2,tune,3 3,tune,4", {"x": {0: 1, 1: 2, 2: 3, 3: 4}}),
        ("step,metric,value 0,a,1 1,a,2 0,b,3 1,b,4", {"a": {0: 1, 1: 2}, "b": {0: 3, 1: 4}}),
        (
            ",train,,val epoch,loss,acc,loss 1/5,1,2,3 2/5,4,5,6",
            {"train/loss": {1: 1, 2: 4}, "train/acc": {1: 2, 2: 5}, "val/loss": {1: 3, 2: 6}},
        ),
        (
            "Epoch,loss,loss ,train,val 1/5,1,2 2/5,3,4",
            {"loss/train": {1: 1, 2: 3}, "loss/val": {1: 2, 2: 4}},
        ),
        ("method,a,a seed,0,1 epoch,, 0,1,2 1,3,4", {"a/0": {0: 1, 1: 3}, "a/1": {0: 2, 1: 4}}),
        ("Title epoch,x,x ,, ,a,b 1,1,2 2,3,4", {"x/a": {1: 1, 2: 3}, "x/b": {1: 2, 2: 4}}),
        ("Model,VGG,, epoch,x,y,z 1,1,2,3", {"x": {1: 1}, "y": {1: 2}, "z": {1: 3}}),
        ("Details,Values, epoch,x,y 1/5,1,2 2/5,3,4", {"x": {1: 1, 2: 3}, "y": {1: 2, 2: 4}}),
        ("My~run,, epoch,x,y 1,1,2 2,3,4", {"x": {1: 1, 2: 3}, "y": {1: 2, 2: 4}}),
        ("who,x,y a,NA,NA a,1,2 a,3,4", {"x": {2: 1, 3: 3}, "y": {2: 2, 3: 4}}),
        ("round,epoch,x 0,0,1 0,1,2 1,2,3 1,3,4", {"x": {0: 1, 1: 2, 2: 3, 3: 4}}),
        ("epoch,x 0.5,1 1,2", {"x": {0.5: 1, 1: 2}}),
        ("epoch,x 1/5,1 Epoch~2/5,2", {"x": {1: 1, 2: 2}}),
        ("episode,steps,x 1,30,1 2,12,2 3,9,3", {"steps": {1: 30, 2: 12, 3: 9}, "x": {1: 1, 2: 2, 3: 3}}),
        ("step,x 9,1 4,2 1,3", {"x": {1: 3, 4: 2, 9: 1}}),
        ("step,x 0,1 0,1 1,2 1,2", {"x": {0: 1, 1: 2}}),
        ("epoch,a 0,1 b,Epoch,a 5,1,2", {"a": {0: 1, 1: 2}, "b": {1: 5}}),
    ],
)
def test_shapes_that_lose_nothing(tmp_path, text, expected):
    run, ctx = read(tmp_path, text)
    assert points(run) == expected and not ctx.warnings


ROUNDS = "round,epoch,x 0,0,1 0,1,2 1,0,3 1,1,4"
COUNTED = "epoch,i,x 0,0,1 0,10,2 0,20,3 1,0,4 1,10,5 1,20,6"
AGAIN, TWICE = "step,x 0,1 1,2 2,3 0,4 1,5", "step,x 0,1 1,2 1,4 2,5"


@pytest.mark.parametrize(
    ("texts", "options", "expected", "warning"),
    [
        ([ROUNDS], {}, {0: 1, 1: 2, 2: 3, 3: 4}, "the rounds are put end to end"),
        ([ROUNDS], {"columns": {"step": "epoch"}}, {0: 1, 1: 2, 2: 3, 3: 4}, None),
        ([COUNTED], {}, {10 * n: n + 1 for n in range(6)}, "'i' is taken for their step"),
        ([COUNTED], {"columns": {"step": "i"}}, {10 * n: n + 1 for n in range(6)}, None),
        ([AGAIN], {}, {0: 4, 1: 5}, "3 values of x are left out: the steps go back"),
        ([AGAIN], {"restarts": "last"}, {0: 4, 1: 5}, None),
        ([AGAIN], {"restarts": "join"}, {0: 1, 1: 2, 2: 3, 3: 4, 4: 5}, None),
        (["step,x 0,1 10,2 20,3 30,4 15,5 25,6"], {}, {0: 1, 10: 2, 15: 5, 25: 6}, "2 values"),
        (["x,y 1,0 2,0 3,0 x,y 4,0 5,0"], {}, {1: 4, 2: 5}, "left out"),
        ([TWICE], {}, {0: 1, 1: 4, 2: 5}, "1 value of x is left out: a later value has the same step"),
        ([TWICE], {"repeats": "first"}, {0: 1, 1: 2, 2: 5}, None),
        ([TWICE], {"repeats": "mean"}, {0: 1, 1: 3, 2: 5}, None),
        ([TWICE], {"repeats": "spread"}, {0: 1, 1: 2, 1.5: 4, 2: 5}, None),
        (["epoch,x 1,1 1,2 1,3 1,4 2,5 2,6 2,7 2,8"], {}, {n / 4: n for n in range(1, 9)}, "spread evenly"),
        (["epoch,x 0,1 1,2 best,3"], {}, {0: 1, 1: 2}, "1 value of x is left out"),
        (["fold,step,x 0,0,1 1,0,2"], {"where": {"fold": 1}}, {0: 2}, None),
        (["step,x 2,3 3,4", "step,x 0,1 1,2"], {}, {0: 1, 1: 2, 2: 3, 3: 4}, None),
        (["step,x 0,1 1,2 2,3 3,4", "step,x 2,5"], {}, {0: 1, 1: 2, 2: 5}, "2 values"),
        (["step,x 0,1 1,2", "step,x 0,3 1,4"], {}, {0: 1, 1: 2}, "2 values"),
        (["step,x 0,1 1,2", "step,x 0,3 1,4"], {"restarts": "join"}, {0: 1, 1: 2, 2: 3, 3: 4}, None),
    ],
)
def test_steps_that_come_again(tmp_path, texts, options, expected, warning):
    run, ctx = read(tmp_path, *texts, **options)
    assert points(run)["x"] == expected
    assert [warning in each.message for each in ctx.warnings] == ([True] if warning else [])


def test_a_rerun_also_ends_the_metrics_that_it_has_not_logged_yet(tmp_path):
    run, _ = read(tmp_path, "step,loss,val 0,1, 1,2, 2,3, 2,,9 0,4, 1,5,")
    assert points(run) == {"loss": {0: 4, 1: 5}}


def test_a_log_has_its_group_times_epochs_and_settings(tmp_path):
    rows = [f"{seed},{step},{step // 2},{10 * step},adam,0.5" for seed in (7, 8) for step in range(3)]
    (tmp_path / "a.csv").write_text("\n".join(["seed,step,epoch,_runtime,optimizer,loss", *rows, ""]))
    logs = read_logs(Context(Host(cache=Cache(None)), tmp_path), "a.csv", LogOptions())
    assert [(log.group, log.config) for log in logs] == [({"seed": s}, {"optimizer": "adam"}) for s in (7, 8)]
    loss = logs[1].metrics["loss"]
    assert (loss.times.tolist(), loss.epochs.tolist()) == ([0, 10, 20], [0, 0, 1])


def test_evaluate_after_training(tmp_path):
    history = [{"step": step, "eval_loss": step, "eval_runtime": 1} for step in (1, 2)]
    history += [
        {"step": 2, "train_runtime": 9, "train_loss": 9},
        {"step": 2, "eval_loss": 1, "eval_runtime": 2},
    ]
    (tmp_path / "trainer_state.json").write_text(json.dumps({"log_history": history}))
    run, ctx = run_operator("run", tmp_path, path=".")
    assert points(run)["eval_loss"] == {1: 1, 2: 2} and "1 value of eval_loss" in ctx.warnings[0].message
    assert points(run_operator("run", tmp_path, path=".", repeats="last")[0])["eval_loss"] == {1: 1, 2: 1}


def test_labels_and_predictions_that_are_written_differently(tmp_path):
    run, ctx = read(tmp_path, "epoch,label,pred 0,0,tensor(0) 0,1,tensor([1.])")
    assert run.validation.predicted.tolist() == [[0, 1]] and not ctx.warnings
    text = "epoch,label,pred 0,cat,0 0,dog,1"
    assert "share no value" in read(tmp_path, text)[1].warnings[0].message
    run, ctx = read(tmp_path, text, classes=["cat", "dog"])
    assert run.validation.predicted.tolist() == [[0, 1]] and not ctx.warnings


def test_names_keep_their_spelling_and_groups_share_a_chart(tmp_path):
    rows = " ".join(f"{lr},{step},1,2,3" for lr in (0.1, 0.2) for step in (0, 1))
    run, _ = read(tmp_path, f"lr,step,eval_rougeL,val/mAP50-95,train/KL_loss {rows}")
    titles = [("Loss", "KL, "), ("rougeL", ""), ("mAP50-95", "")]
    expected = {(title, f"{variant}lr {lr}") for title, variant in titles for lr in (0.1, 0.2)}
    assert {(each.title, each.variant) for each in curves(run)} == expected
    assert len({each.measure for each in as_logged(run, run.scalars)}) == 3 and learning_rate(run) is None


def test_a_scalar_is_left_off_the_charts_only_if_another_says_the_same(tmp_path):
    run, _ = read(tmp_path, "step,batch_loss,epoch_loss,loss,loss_epoch 0,1,,1, 1,2,7,2, 2,3,,3,2")
    assert [each.name for each in curves(run)] == ["batch_loss", "epoch_loss"]


@pytest.mark.parametrize("kind", ["e4m3fn", "e4m3fnuz", "e5m2", "e5m2fnuz", "e8m0fnu"])
def test_every_float_of_eight_bits_is_read_as_torch_does(tmp_path, kind):
    tensor = torch.arange(256, dtype=torch.uint8).view(getattr(torch, f"float8_{kind}")).view(16, 16)
    torch.save({"a": tensor.T}, tmp_path / "a.pt")
    save_file({"a": tensor}, tmp_path / "a.safetensors")
    for name, expected in (("a.pt", tensor.T), ("a.safetensors", tensor)):
        found = torch.from_numpy(read_tensors(tmp_path / name)["a"].read())
        torch.testing.assert_close(found, expected.float(), rtol=0, atol=0, equal_nan=True)


def test_weights_of_eight_bits_are_multiplied_by_their_scales(tmp_path):
    ones = torch.ones(130, 4).to(torch.float8_e4m3fn)
    save_file(
        {"a.weight": ones, "a.weight_scale_inv": torch.tensor([[1.0], [66]])}, tmp_path / "1.safetensors"
    )
    run, _ = run_operator("run", tmp_path, path=".")
    assert [layer.name for layer in run.layers] == ["a"]
    assert run.of("weight")["a"].statistic("mean") == pytest.approx(2)


@pytest.mark.parametrize("conv1d", [True, False])
def test_a_filter_is_an_output_also_in_the_conv1d_of_gpt2(tmp_path, conv1d):
    """Other code has these names for plain linear layers, so only the shapes can tell."""
    outputs = {"h.0.attn.c_attn": 12, "h.0.attn.c_proj": 4, "h.0.mlp.c_fc": 16}
    for step in (1, 2):
        state = {}
        for name, count in outputs.items():
            weight = torch.ones(count, 4)
            weight[1] = step
            state |= {f"{name}.weight": weight.T if conv1d else weight, f"{name}.bias": torch.zeros(count)}
        torch.save(state, tmp_path / f"step{step}.pt")
    changes = run_operator("run", tmp_path, path=".")[0].of("filter.change")
    for name, count in outputs.items():
        assert changes[name].values.tolist() == [[0, 1] + [0] * (count - 2)]


def test_a_copy_of_a_checkpoint_is_no_second_model_and_a_rival_is_counted(tmp_path):
    for name, value in {
        "step1": 1,
        "step2": 2,
        "best_step2": 2,
        "step3": 3,
        "a_step3": 9,
        "epoch7": 0,
    }.items():
        torch.save({"fc.weight": torch.full((2, 2), float(value))}, tmp_path / f"{name}.pt")
    run, ctx = run_operator("run", tmp_path, path=".")
    assert run.of("weight")["fc"].statistic("mean").tolist() == [1, 2, 3] and len(run.layers) == 1
    assert ["1 checkpoint is" in ctx.warnings[0].message, "other values" in ctx.warnings[1].message] == [
        True
    ] * 2


def test_a_column_that_counts_no_time_parts_the_rows(tmp_path):
    for text, options, names in (
        (ROUNDS, {"columns": {"group": "round"}}, ["x/round 0", "x/round 1"]),
        (COUNTED, {"columns": {"group": "i"}}, ["x/i 0", "x/i 10", "x/i 20"]),
        (COUNTED.replace(",i,", ",layer,"), {}, ["x/layer 0", "x/layer 10", "x/layer 20"]),
    ):
        run, ctx = read(tmp_path, text, **options)
        assert list(run.scalars) == names and not ctx.warnings


def test_a_checkpoint_with_no_number_is_counted_unless_it_is_a_copy(tmp_path):
    for name, value in (("step1", 1.0), ("step2", 2.0), ("last", 2.0), ("best", 1.5)):
        save_file({"fc.weight": torch.full((2, 2), value)}, tmp_path / f"{name}.safetensors")
    (warning,) = run_operator("run", tmp_path, path=".")[1].warnings
    assert "1 checkpoint is left out: there is no step in the name of best.safetensors" in warning.message


def test_a_number_about_a_loss_or_an_accuracy_is_neither(tmp_path):
    names = "grad_norm,grad_acc_steps,loss_scale,val_acc_std,val_mae,val_f1,val_mse,acc_loss"
    run, _ = read(tmp_path, f"step,{names} 0{',0.5' * 8} 1{',0.25' * 8}")
    assert [each.measure for each in curves(run)] == [
        *("loss", "mse", "mae", "f1"),
        *("grad norm", "grad acc steps", "loss scale", "acc std"),
    ]


@pytest.mark.parametrize("names", ["loss,val_mse", "train_mse,val_mse"])
def test_a_regressors_error_is_judged_as_its_loss(tmp_path, names):
    rows = " ".join(f"{at},{1 / (at + 1)},{1 / (at + 1) + at**2 / 400}" for at in range(20))
    (finding,) = find(read(tmp_path, f"epoch,{names} {rows}")[0])
    assert finding.kind == "overfitting" and "'val_mse' rises" in finding.text
