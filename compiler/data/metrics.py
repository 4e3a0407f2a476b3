"""What a metric's name tells: whether it is a result, which way is better, and how likely it was the aim."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

Role = Literal["result", "spread", "cost"]
"""How good a model is; a number about such results, such as their deviation or rank; or what it took."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


SHARES = _set("acc accuracy auc auroc auprc f1 iou miou dice precision recall map top1 top5")
NOT_NEGATIVE = _set("mse rmse mae mape perplexity ppl wer cer latency")
_MORE = SHARES | _set(
    "r2 bleu sacrebleu rouge rouge1 rouge2 rougel meteor psnr ssim reward rew return score fitness kappa mcc "
    "ndcg mrr map50 acc1 acc5 spearman spearmanr pearson pearsonr likelihood elbo success"
)
_LESS = NOT_NEGATIVE | _set("loss error err nll logloss crossentropy fid regret cost brier ece bpc lpips")
_SETTINGS = _set(
    "weight scale coef coeff lambda fn function mixed threshold thresh steps batches epochs iters accum "
    "accumulation type size dim num margin temperature alpha gamma factor decay smoothing patience freq "
    "frequency interval every clip limit tol tolerance window lr"
)
_SPREADS = _set("std stdev stddev sd var variance sem se stderr ci ci95 iqr rank")
_COSTS = _set("time runtime duration seconds secs ms latency flops macs memory energy")
_VALIDATION = _set("val valid validation eval dev cv holdout oof")
_REWARDS = _set("reward rew return")
_PLURALS = {f"{word}s": word for word in _REWARDS | _set("score acc error regret")} | {
    "losses": "loss",
    "accuracies": "accuracy",
    "successes": "success",
}
_QUALIFIER = re.compile("^(?:validation|valid|val|train|test|eval|dev|avg|mean|best|total|episode|ep)+")
_PART = re.compile(r"(?i)(?<![a-z])(split|fold|seed|class|rep)[_ ]?\d")


@lru_cache(maxsize=4096)
def words_of(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"[a-z]+\d*", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()))


def role_of(name: str) -> Role | None:
    """None for a setting, such as loss_weight or grad_acc_steps, and for a name that tells nothing."""
    return _role(words_of(name))


def _role(words: frozenset[str]) -> Role | None:
    if words & _SETTINGS or ("acc" in words and words & {"grad", "gradient"}):
        return None
    if words & _SPREADS and words & (_MORE | _LESS | _COSTS):
        return "spread"
    if words & _COSTS and "per" not in words:
        return "cost"
    return "result" if words & (_MORE | _LESS) else None


def higher_is_better(name: str) -> bool | None:
    """None where the name does not tell."""
    # A plural before a slash names a group: not all of `losses/*` are losses.
    words = words_of(name).union(*map(_inside, words_of(name.rpartition("/")[2])))
    if (role := _role(words)) != "result":
        # In `reward_TimePilot`, the time is part of a task's name.
        return False if role == "cost" and not words & _REWARDS else None
    negated = bool(words & {"neg", "negative"})
    return negated if words & _LESS else not (negated and "likelihood" in words)


def _inside(word: str) -> set[str]:
    """The measure in a word such as `rewards`, `valloss` or `bleu4`."""
    bare = _QUALIFIER.sub("", word)
    forms = {form for own in (word, bare) for form in (own, own.rstrip("0123456789"))}
    return {_PLURALS.get(form, form) for form in forms} & (_MORE | _LESS)


def is_accuracy(name: str) -> bool:
    return role_of(name) == "result" and bool(words_of(name) & {"acc", "accuracy", "acc1", "acc5"})


class Standing(NamedTuple):
    """Of a metric as the objective. Lower is likelier."""

    data: int
    """0 for a name such as `objective`; then validation, unnamed, test and training data; then costs."""
    partial: bool
    """Whether it is of one fold, class or step, or an extreme, and not the whole."""
    measure: int
    """Accuracy, then loss, then the others."""


def standing_of(name: str) -> Standing | None:
    """None for what is no objective by its name."""
    words, role = words_of(name), role_of(name)
    if words in ({"value"}, {"result"}, {"target"}) or (
        "objective" in words and not words & (_SETTINGS | _SPREADS)
    ):
        return Standing(0, False, 0)
    if role != "result":
        return Standing(5, False, 0) if role == "cost" else None
    data = 1 if words & _VALIDATION else 3 if "test" in words else 4 if words & {"train", "training"} else 2
    partial = bool(_PART.search(name) or words & {"min", "max", "step", "batch", "top5", "acc5"})
    return Standing(data, partial, 0 if is_accuracy(name) else 1 if "loss" in words else 2)


def likeliest_objectives(names: Iterable[str]) -> list[str]:
    """Those that may be the objective, the likeliest first. Two of equal `standing_of` are a toss-up."""
    standings = {name: found for name in names if (found := standing_of(name)) is not None}
    return sorted(standings, key=standings.__getitem__)
