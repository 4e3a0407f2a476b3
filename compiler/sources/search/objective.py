"""Which metric a search optimised, which way, and which of its values cannot be right."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from statistics import median
from typing import TYPE_CHECKING

from ....grammar.diagnostics import suggest
from ...data.search import Trial, is_accuracy
from ...data.table import Table
from ...operator import Context, StepError
from .log import Log
from .options import SearchOptions

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+\d*", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


_SHARES = _words("acc accuracy auc auroc auprc f1 iou miou dice precision recall map top1 top5")
_MORE = _SHARES + _words("r2 bleu rouge psnr ssim reward return score fitness kappa mcc ndcg")
_NOT_NEGATIVE = _words("mse rmse mae mape perplexity ppl wer cer latency")
_LESS = _NOT_NEGATIVE + _words("loss error err nll logloss crossentropy fid regret cost")


def implied_direction(name: str) -> bool | None:
    """Whether more is better, if the name tells. It does not for a setting such as loss_weight."""
    words = set(_words(name))
    if words & {"weight", "scale", "coef", "lambda", "fn", "function", "mixed", "threshold"}:
        return None
    if words & set(_LESS):
        return bool(words & {"neg", "negative"}) and "likelihood" not in words
    return True if words & set(_MORE) else None


def _likelihood(name: str) -> tuple[int, int]:
    """Lower is likelier: a search selects on validation data, and by accuracy if it has that."""
    words = set(_words(name))
    data = 0 if words & {"val", "valid", "validation", "eval", "dev", "cv"} else 2 if "test" in words else 1
    if words & {"objective", "target"} or words in ({"value"}, {"result"}):
        return -1, 0
    if implied_direction(name) is None:
        return 9, 0
    return 3 if words & {"train", "training"} else data, 0 if is_accuracy(
        name
    ) else 1 if "loss" in words else 2


def choose_objective(options: SearchOptions, log: Log) -> str:
    metrics = log.metrics()
    if options.objective is not None:
        names = Table(dict.fromkeys(metrics, ()))
        bare = re.sub(r"^(values?_|user_attrs_|metrics[./]|summary[./])", "", options.objective)
        if found := names.find(options.objective) or names.find(bare):
            return found
        message = f"the log has no numbers for the objective '{options.objective}'"
        raise StepError(message, option="objective", hint=suggest(options.objective, metrics, "metrics"))
    if log.objective is not None:
        return log.objective
    best = min(metrics, key=_likelihood, default=None)
    if best is None or (_likelihood(best)[0] == 9 and len(metrics) > 1):
        numeric = [n for r in log.records for n, cell in r.parameters.items() if type(cell) in (int, float)]
        names_ = ", ".join(list(dict.fromkeys([*metrics, *numeric]))[:12])
        hint = f"set `objective` to one of: {names_}" if names_ else "it has no column of numbers"
        raise StepError(f"'{options.path}' does not tell what was optimised", option="path", hint=hint)
    return best


def choose_direction(
    ctx: Context, options: SearchOptions, log: Log, objective: str, values: Sequence[Trial]
) -> bool:
    if options.direction:
        return options.direction == "maximize"
    if (known := log.maximize.get(objective, implied_direction(objective))) is not None:
        return known
    complete = [trial.value or 0 for trial in values if trial.scored and trial.state == "complete"]
    pruned = [trial.value or 0 for trial in values if trial.scored and trial.state == "pruned"]
    third = len(complete) // 3
    worse, better = (pruned, complete) if len(pruned) > 4 else (complete[:third], complete[-third:])
    maximize = len(worse) > 4 and bool(better) and median(better) > median(worse)
    why = ", as its trials suggest" if len(worse) > 4 and better else ""
    message = f"the log does not say which way '{objective}' is better; it is taken as "
    ctx.warn(
        f"{message}{'maximised' if maximize else 'minimised'}{why}",
        option="path",
        hint="set `direction: maximize` or `direction: minimize`",
    )
    return maximize


def possible_range(name: str, values: NDArray[np.float64]) -> tuple[float, float]:
    """A share is a fraction or a percentage, whichever most of its finite `values` are."""
    words = set(_words(name))
    if implied_direction(name) and words & set(_SHARES) and not words & {*_LESS, "neg", "negative"}:
        return 0, 1 if (values <= 1).sum() * 2 > len(values) else 100
    if implied_direction(name) is False and words & set(_NOT_NEGATIVE) and not words & {"log", "log10"}:
        return 0, math.inf
    return -math.inf, 1 if words - {"val", "test", "train", "score"} == {"r2"} else math.inf
