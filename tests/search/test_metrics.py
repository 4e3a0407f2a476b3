"""What is told from a metric's name."""

import pytest
from support import run_operator

from netfig.compiler.data.metrics import higher_is_better, likeliest_objectives, standing_of

WAYS = {
    True: "val/acc valAccuracy eval_f1 mean_test_score neg_mean_squared_error mAP episode_reward_mean "
    "log_likelihood rougeL step_rewards_LunarLander-v2 eval/returns valacc BLEU4 ndcg10 test_scores",
    False: "loss val_loss_epoch word_error_rate negative_log_likelihood mean_score_time latency_ms top1_err "
    "train_losses valloss bestvalloss top5_errors",
    None: "lr grad_acc_steps grad_acc loss_weight val_loss_std rank_test_score num_return_sequences "
    "samples_per_second lora_rank losses/entropy rewards/rejected rewards_std feature_maps num_errors "
    "reward_TimePilot terrain",
}


@pytest.mark.parametrize("way", WAYS)
def test_which_way_is_better(way):
    assert [name for name in WAYS[way].split() if higher_is_better(name) is not way] == []


@pytest.mark.parametrize(
    "names",
    [
        "mean_test_score mean_score_time split0_test_score std_test_score rank_test_score mean_train_score",
        "loss grad_acc_steps target_update",
        "val_loss val_loss_std train_acc test_acc",
        "episode_reward_mean episode_reward_max episode_reward_min",
        "val_acc val_top5_acc val_loss",
        "objective val_acc",
    ],
)
def test_the_likeliest_objective_is_clear_in_any_order(names):
    first, *others = names.split()
    found = likeliest_objectives([*others, first])
    assert found[0] == first and all(standing_of(first) < standing_of(name) for name in found[1:])


def test_scikit_learns_negated_errors_are_not_impossible(tmp_path):
    (tmp_path / "cv.csv").write_text("param_alpha,mean_test_mse,rank_test_mse\n1,-4.5,2\n2,-3.5,1\n")
    found, ctx = run_operator("search", tmp_path, path="cv.csv")
    assert found.maximize and not ctx.warnings and not found.notes
