"""Trains and records one small run, healthy or with a planted fault."""

import math
from dataclasses import dataclass

import torch
from findings_models import loss_of, seeded
from torch.nn import functional
from torch.optim import lr_scheduler

from netfig.record import Recorder

SYMPTOMS = {"diverging", "not-learning", "spike", "non-finite", "overfitting"}
"""These kinds say what the loss did. Every other kind names a cause, which can be the wrong one."""


@dataclass(frozen=True)
class Fault:
    named_by: tuple[str, ...]
    """The kinds of finding that name it."""
    brings: tuple[str, ...] = ()
    """Causes that it really brings about in its turn, so that they are not wrong."""
    certain: bool = True
    """False for a setting that some models bear. It is then a fault only where the run did suffer."""
    located: bool = False
    """The finding must also give the step at which it was planted."""


FAULTS = {
    "rate-too-high": Fault(("large-updates", "diverging"), ("dead-filters", "starved-gradients"), False),
    "rate-jumps": Fault(("large-updates", "diverging"), ("dead-filters", "starved-gradients"), False),
    "rate-too-low": Fault(("small-updates",), certain=False),
    "rate-falls-to-zero": Fault(("not-updated",)),
    "wrong-sign": Fault(("diverging",), ("dead-filters",)),
    "shuffled-labels": Fault(("not-learning",), ("dead-filters",)),
    "no-step": Fault(("not-updated",)),
    "left-out": Fault(("not-updated",)),
    "detached": Fault(("not-updated",)),
    "no-zero-grad": Fault(("stale-gradients",), ("dead-filters", "large-updates")),
    "scaled-batch": Fault(("unusual-batch",), ("dead-filters",), located=True),
    "scaled-sample": Fault(("unusual-sample",), ("dead-filters",), False, located=True),
    "nan-input": Fault(("non-finite-input",), located=True),
    "nan-in-loss": Fault(("non-finite",), located=True),
    "dead-layer": Fault(("dead-filters",)),
    "few-samples": Fault(("overfitting",), certain=False),
    "minimax": Fault(("starved-gradients",), certain=False),
    "swapped-classes": Fault(("always-wrong",)),
}


def applies(fault, family):
    if fault in ("scaled-batch", "scaled-sample", "nan-input"):
        return family.data()[0].is_floating_point()
    if fault in ("shuffled-labels", "few-samples", "wrong-sign"):
        return family.task != "gan"
    if fault == "swapped-classes":
        return family.task == "classes" and family.data()[1].max() >= 3
    return {"minimax": family.task == "gan", "dead-layer": bool(family.relu)}.get(fault, True)


@dataclass(frozen=True)
class Recipe:
    optimizer: str
    schedule: str
    batch: float = 1
    """Times the family's own."""
    accumulate: int = 1
    clip: bool = False
    freeze: bool = False
    clear_late: bool = False
    """The gradients are cleared after the update, and not before the backward pass."""


RECIPES = (
    Recipe("adam", "constant"),
    Recipe("adamw", "warm-up", clip=True, clear_late=True),
    Recipe("sgd", "steps"),
    Recipe("rmsprop", "cosine"),
    Recipe("adamw", "one-cycle", batch=0.5, accumulate=2, clear_late=True),
    Recipe("adam", "restarts", batch=0.25),
    Recipe("sgd", "cosine", clip=True, freeze=True),
)
PLAIN = 4
"""Faults are planted in the first so many recipes, in turn."""


def optimizer_of(recipe, family, weights, factor):
    rate, betas = factor * family.adam, (0.5 if family.task == "gan" else 0.9, 0.999)
    if recipe.optimizer == "sgd":
        return torch.optim.SGD(weights, factor * family.sgd, momentum=betas[0], weight_decay=1e-4)
    if recipe.optimizer == "rmsprop":
        return torch.optim.RMSprop(weights, rate / 2)
    return (torch.optim.AdamW if recipe.optimizer == "adamw" else torch.optim.Adam)(weights, rate, betas)


SCHEDULES = {
    "constant": lambda done: 1,
    "warm-up": lambda done: min(10 * done + 0.02, (1 - done) / 0.9),
    "steps": lambda done: 0.1 ** ((done > 0.6) + (done > 0.85)),
    "cosine": lambda done: (1 + math.cos(math.pi * done)) / 2,
    "one-cycle": lambda done: 2 * min(0.04 + done / 0.3, (1 - done) / 0.7),
    "restarts": lambda done: (1 + math.cos(math.pi * (3 * done % 1))) / 2,
}
"""The share of the rate, by the share of the run that is done."""


class Training:
    def __init__(self, family, recipe, fault, seed, steps):
        torch.manual_seed(seed)
        self.family, self.recipe, self.fault, self.steps = family, recipe, fault, steps
        self.model, self.random, self.gan = family.build(), seeded(seed), family.task == "gan"
        self.planted = int(steps * (0.3 + 0.4 * torch.rand(1, generator=self.random).item()))
        x, y = family.data()
        cut = len(x) * 4 // 5
        self.x, self.y, self.held = x[:cut], y[:cut], (x[cut:][:300], y[cut:][:300])
        self.models = dict(self.model.items()) if self.gan else {"": self.model}
        early = self.model.get_submodule(family.early)
        self.early = [name for name, _ in early.named_parameters(family.early)]
        if recipe.freeze:
            early.requires_grad_(False)
        if fault == "detached":
            early.register_forward_hook(lambda module, given, output: output.detach())
        if fault == "dead-layer":
            self.model.get_submodule(family.relu).bias.data -= 5
        if fault == "few-samples":
            self.x, self.y = x[:24], y[:24].clone()
            self.y[:8] = y[24:32]
        if fault == "swapped-classes":
            self.y = torch.where(self.y < 2, 1 - self.y, self.y)
        skipped = {id(each) for each in early.parameters()} if fault == "left-out" else set()
        self.optimizers, self.schedules = {}, []
        for name, model in self.models.items():
            factor = {"rate-too-high": 100, "rate-too-low": 1e-4}.get(fault, 1)
            factor *= {"discriminator": 5, "generator": 0.2}[name] if fault == "minimax" else 1
            weights = [each for each in model.parameters() if each.requires_grad and id(each) not in skipped]
            self.optimizers[name] = optimizer_of(recipe, family, weights, factor)
            self.schedules.append(lr_scheduler.LambdaLR(self.optimizers[name], self.share))

    def share(self, step):
        # As when a schedule that counts epochs is stepped at each batch.
        if self.fault == "rate-falls-to-zero":
            return max(0.0, 1 - step / 6)
        jumped = self.fault == "rate-jumps" and step >= self.planted
        return SCHEDULES[self.recipe.schedule](step / self.steps) * (300 if jumped else 1)

    def batch(self, step):
        size = max(2, int(self.family.batch * self.recipe.batch))
        rows = torch.randint(len(self.x), (2, size), generator=self.random)
        x, y = self.x[rows[0]], self.y[rows[int(self.fault == "shuffled-labels")]]
        if step == self.planted and self.fault == "scaled-batch":
            x *= 255
        if step == self.planted and self.fault == "scaled-sample":
            x[3] *= 1000
        if step == self.planted and self.fault == "nan-input":
            x[3].view(-1)[1] = math.nan
        return x, y

    def update(self, name, step, loss_on):
        optimizer, recipe, total = self.optimizers[name], self.recipe, 0.0
        # A discriminator gathers gradients in the generator's turn too, so it must clear them first.
        late, clears = recipe.clear_late and not self.gan, self.fault != "no-zero-grad"
        if clears and not late:
            optimizer.zero_grad(set_to_none=recipe.optimizer != "sgd")
        for _ in range(recipe.accumulate):
            loss = loss_on(*self.batch(step)) / recipe.accumulate
            if step == self.planted and self.fault == "nan-in-loss":
                loss = loss * math.nan
            (-loss if self.fault == "wrong-sign" else loss).backward()
            total += loss.item()
        if recipe.clip:
            torch.nn.utils.clip_grad_norm_(self.models[name].parameters(), 1.0)
        if self.fault != "no-step":
            optimizer.step()
        if clears and late:
            optimizer.zero_grad()
        return total

    def step(self, step):
        if not self.gan:
            return {"loss": self.update("", step, lambda x, y: loss_of(self.family.task, self.model(x), y))}
        generator, judge = self.models.values()

        def judging(x, _):
            fake = generator(torch.randn(len(x), 8)).detach()
            return functional.softplus(-judge(x)).mean() + functional.softplus(judge(fake)).mean()

        def fooling(x, _):
            score = judge(generator(torch.randn(len(x), 8)))
            minimax = self.fault == "minimax"
            return (-functional.softplus(score) if minimax else functional.softplus(-score)).mean()

        turns = {"discriminator": judging, "generator": fooling}
        return {f"{name}_loss": self.update(name, step, turn) for name, turn in turns.items()}

    @torch.no_grad()
    def validate(self, recorder):
        """The validation loss. For a GAN, the energy distance from its samples to the data."""
        x, y = self.held
        self.model.eval()
        if self.gan:
            real = x[:150].flatten(1)
            fake = self.models["generator"](torch.randn(150, 8, generator=seeded(0))).flatten(1)
            pairs = (real, fake), (real, real), (fake, fake)
            between, *within = (torch.cdist(*pair).mean() for pair in pairs)
            score = 2 * between - sum(within)
        else:
            output = self.model(x)
            recorder.log(val_loss=(score := loss_of(self.family.task, output, y)))
            if self.family.task == "classes":
                recorder.predictions(output, y)
        self.model.train()
        return score.item()

    def record(self, folder):
        """Gives what is known of the run without asking netfig."""
        models, losses = self.models if self.gan else self.model, []
        with Recorder(folder, models, self.optimizers, every=20) as recorder:
            scores = [self.validate(recorder)]
            for step in range(1, self.steps + 1):
                recorder.step(**(scalars := self.step(step)))
                losses.append(next(iter(scalars.values())))
                for schedule in self.schedules:
                    schedule.step()
                if step % 20 == 0:
                    scores.append(self.validate(recorder))
                # People stop a run that has only NaN to show.
                if len(losses) > 12 and not any(map(math.isfinite, losses[-12:])):
                    scores.append(math.nan)
                    break
        return {"planted": self.planted, "early": self.family.early, "scores": scores, "losses": losses}
