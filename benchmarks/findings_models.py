"""The small models that `findings.py` trains. Their data is generated, but for scikit-learn's digits."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional


@dataclass(frozen=True)
class Family:
    build: Callable
    data: Callable
    """Gives the inputs and the targets. The last fifth is for validation."""
    task: str
    """"classes", "tokens", "values" or "gan"."""
    adam: float
    sgd: float
    """Rates at which it trains well."""
    early: str
    """A module near the input, which some faults keep from learning."""
    relu: str = ""
    """A layer that all the signal passes, with a ReLU after it."""
    batch: int = 32


def loss_of(task, output, target):
    if task == "values":
        return functional.mse_loss(output, target)
    return functional.cross_entropy(output.flatten(0, -2), target.flatten())


def seeded(seed):
    return torch.Generator().manual_seed(seed)


@cache
def digits():
    from sklearn.datasets import load_digits

    images, labels = load_digits(return_X_y=True)
    order = torch.randperm(len(labels), generator=seeded(0))
    return torch.tensor(images / 16).float()[order], torch.tensor(labels)[order]


def pictures():
    images, labels = digits()
    return images.view(-1, 1, 8, 8), labels


def mirrored():
    images, labels = pictures()
    return images.flip(3), labels


@cache
def clusters():
    from sklearn.datasets import make_classification

    x, y = make_classification(6000, 20, n_informative=10, n_classes=4, class_sep=1.5, random_state=0)
    return torch.tensor(x).float(), torch.tensor(y)


def halves():
    x, y = clusters()
    return x, y // 2


def copies():
    return digits()[0], digits()[0]


@cache
def friedman():
    from sklearn.datasets import make_friedman1

    x, y = make_friedman1(4000, noise=1.0, random_state=0)
    return torch.tensor(x).float(), torch.tensor(y).float()[:, None]


@cache
def waves():
    random = seeded(1)
    pitch, phase = torch.rand(2, 4000, 1, generator=random)
    values = torch.sin((0.2 + 0.6 * pitch) * torch.arange(12) + 6.28 * phase)
    values += 0.1 * torch.randn(values.shape, generator=random)
    return values[:, :10, None], values[:, 10:]


@cache
def text(seed=0, words=40):
    """From a Markov chain, in which each word has a few likely successors."""
    random = seeded(seed)
    follows = (3 * torch.randn(words, words, generator=random)).softmax(1)
    tokens = [torch.randint(words, (4000,), generator=random)]
    for _ in range(12):
        tokens.append(torch.multinomial(follows[tokens[-1]], 1, generator=random)[:, 0])
    tokens = torch.stack(tokens, 1)
    return tokens[:, :-1], tokens[:, 1:]


@cache
def topics():
    """Which of three chains wrote a text."""
    tokens = torch.cat([text(seed)[0] for seed in range(3)])
    order = torch.randperm(len(tokens), generator=seeded(0))[:5000]
    return tokens[order], order // 4000


@cache
def ring():
    random = seeded(2)
    angles = torch.randint(8, (4000,), generator=random) * torch.pi / 4
    points = torch.stack([angles.cos(), angles.sin()], 1) + 0.1 * torch.randn(4000, 2, generator=random)
    return points + 2, angles


def mlp(*sizes, bend=nn.ReLU, norm=False, dropout=0.0):
    layers = []
    for given, gives in pairwise(sizes[:-1]):
        layers += [nn.Linear(given, gives), *([nn.LayerNorm(gives)] if norm else []), bend()]
        layers += [nn.Dropout(dropout)] if dropout else []
    return nn.Sequential(*layers, nn.Linear(*sizes[-2:]))


class ResNet(nn.Module):
    def __init__(self):
        super().__init__()
        self.stem, self.conv1, self.conv2 = (nn.Conv2d(n, 12, 3, 1 + (n == 1), 1) for n in (1, 12, 12))
        self.norms = nn.ModuleList(nn.BatchNorm2d(12) for _ in range(3))
        self.head = nn.Linear(12 * 16, 10)

    def forward(self, x):
        x = self.norms[0](self.stem(x)).relu()
        x = (x + self.norms[2](self.conv2(self.norms[1](self.conv1(x)).relu()))).relu()
        return self.head(x.flatten(1))


def lenet():
    convolutions = nn.Conv2d(1, 8, 3), nn.ReLU(), nn.Conv2d(8, 16, 3), nn.ReLU(), nn.MaxPool2d(2)
    return nn.Sequential(*convolutions, nn.Flatten(), *mlp(64, 48, 10))


def mobile():
    stem = nn.Conv2d(1, 12, 3, 2, 1), nn.GroupNorm(3, 12), nn.SiLU()
    separable = nn.Conv2d(12, 12, 3, 1, 1, groups=12), nn.Conv2d(12, 16, 1), nn.Hardswish()
    return nn.Sequential(*stem, *separable, nn.Flatten(), nn.Linear(16 * 16, 10))


class Block(nn.Module):
    def __init__(self, width, causal=False):
        super().__init__()
        self.causal, self.norm1, self.norm2 = causal, nn.LayerNorm(width), nn.LayerNorm(width)
        self.qkv, self.out = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.up, self.down = nn.Linear(width, 2 * width), nn.Linear(2 * width, width)

    def forward(self, x):
        q, k, v = self.qkv(self.norm1(x)).unflatten(2, (3, 2, -1)).permute(2, 0, 3, 1, 4)
        mixed = functional.scaled_dot_product_attention(q, k, v, is_causal=self.causal)
        x = x + self.out(mixed.transpose(1, 2).flatten(2))
        return x + self.down(functional.gelu(self.up(self.norm2(x))))


class ViT(nn.Module):
    """Like many a published model, it has a head that this task does not use."""

    def __init__(self):
        super().__init__()
        self.patches, self.places = nn.Conv2d(1, 32, 4, 4), nn.Parameter(0.02 * torch.randn(4, 32))
        self.blocks = nn.Sequential(Block(32), Block(32))
        self.norm, self.head, self.spare = nn.LayerNorm(32), nn.Linear(32, 10), nn.Linear(32, 2)

    def forward(self, x):
        x = self.blocks(self.patches(x).flatten(2).transpose(1, 2) + self.places)
        return self.head(self.norm(x).mean(1))


class Encoder(nn.Module):
    """PyTorch's own layer, which norms after each sum. Its pooler runs, but the loss does not read it."""

    def __init__(self):
        super().__init__()
        self.words = nn.Embedding(40, 32)
        self.layer = nn.TransformerEncoderLayer(32, 2, 64, 0.0, batch_first=True)
        self.pooler, self.head = nn.Linear(32, 32), nn.Linear(32, 3)

    def forward(self, tokens):
        x = self.layer(self.words(tokens))
        self.pooler(x[:, 0])
        return self.head(x.mean(1))


class GPT(nn.Module):
    def __init__(self):
        super().__init__()
        self.words, self.places = nn.Embedding(40, 32), nn.Embedding(12, 32)
        self.blocks, self.norm = nn.Sequential(Block(32, True), Block(32, True)), nn.LayerNorm(32)
        self.head = nn.Linear(32, 40, bias=False)
        self.head.weight = self.words.weight
        for weight in self.parameters():
            if weight.dim() > 1:
                nn.init.normal_(weight, std=0.02)

    def forward(self, tokens):
        return self.head(self.norm(self.blocks(self.words(tokens) + self.places.weight)))


class LSTM(nn.Module):
    def __init__(self):
        super().__init__()
        self.words, self.lstm = nn.Embedding(40, 24), nn.LSTM(24, 32, batch_first=True)
        self.head = nn.Linear(32, 40)

    def forward(self, tokens):
        return self.head(self.lstm(self.words(tokens))[0])


class GatedLM(nn.Module):
    def __init__(self):
        super().__init__()
        self.words, self.norm, self.mix = nn.Embedding(40, 24), nn.RMSNorm(24), nn.Conv1d(24, 48, 3)
        self.head = nn.Linear(24, 40)

    def forward(self, tokens):
        x = self.words(tokens)
        mixed = self.mix(functional.pad(self.norm(x).transpose(1, 2), (2, 0)))
        return self.head(x + functional.glu(mixed, 1).transpose(1, 2))


class Forecaster(nn.Module):
    def __init__(self):
        super().__init__()
        self.lift, self.gru, self.head = nn.Linear(1, 8), nn.GRU(8, 24, batch_first=True), nn.Linear(24, 2)

    def forward(self, x):
        return self.head(self.gru(self.lift(x))[0][:, -1])


class LoRA(nn.Module):
    def __init__(self, base, rank=4):
        super().__init__()
        self.base, self.a = base, nn.Linear(base.in_features, rank, bias=False)
        self.b = nn.Linear(rank, base.out_features, bias=False)
        nn.init.zeros_(self.b.weight)

    def forward(self, x):
        return self.base(x) + 2 * self.b(self.a(x))


@cache
def pretrained(build, data, task):
    with torch.random.fork_rng():
        torch.manual_seed(0)
        model, (x, y) = build(), data()
        optimizer = torch.optim.Adam(model.parameters(), 5e-3)
        for _ in range(200):
            rows = torch.randint(len(x) * 4 // 5, (32,))
            loss_of(task, model(x[rows]), y[rows]).backward()
            optimizer.step()
            optimizer.zero_grad()
    return model.requires_grad_(False)


def adapted(build, data, task, names):
    model = copy.deepcopy(pretrained(build, data, task))
    for block in model.blocks:
        for name in names:
            setattr(block, name, LoRA(getattr(block, name)))
    return model


def leaky():
    return nn.LeakyReLU(0.2)


def dense_gan():
    return nn.ModuleDict({"generator": mlp(8, 32, 32, 2), "discriminator": mlp(2, 32, 32, 1, bend=leaky)})


def dcgan():
    grow = nn.Linear(8, 12 * 16), nn.Unflatten(1, (12, 4, 4)), nn.BatchNorm2d(12), nn.ReLU()
    judge = nn.Conv2d(1, 12, 4, 2, 1), leaky(), nn.Flatten(), *mlp(12 * 16, 32, 1, bend=leaky)
    generator = nn.Sequential(*grow, nn.ConvTranspose2d(12, 1, 4, 2, 1), nn.Sigmoid())
    return nn.ModuleDict({"generator": generator, "discriminator": nn.Sequential(*judge)})


TUNING = {
    "mlp": Family(lambda: mlp(64, 96, 48, 10, dropout=0.1), digits, "classes", 3e-3, 0.05, "0", "3"),
    "resnet": Family(ResNet, pictures, "classes", 3e-3, 0.03, "stem"),
    "vit": Family(ViT, pictures, "classes", 3e-3, 0.03, "patches", batch=24),
    "lstm-lm": Family(LSTM, text, "tokens", 1e-2, 0.5, "words", batch=16),
    "vit-lora": Family(
        lambda: adapted(ViT, pictures, "classes", ("qkv", "up")),
        *(mirrored, "classes", 5e-3, 0.01, "blocks.0.qkv.b"),
        batch=24,
    ),
    "dense-gan": Family(dense_gan, ring, "gan", 2e-3, 0.01, "generator.0"),
    "regression": Family(lambda: mlp(10, 48, 48, 1), friedman, "values", 1e-2, 1e-3, "0", "2"),
}
"""The rules' thresholds were chosen on these."""

HELD_OUT = {
    "deep-mlp": Family(
        lambda: mlp(20, 48, 48, 48, 48, 4, bend=nn.Tanh, norm=True), clusters, "classes", 3e-3, 0.03, "0"
    ),
    "lenet": Family(lenet, pictures, "classes", 5e-3, 0.04, "0", "2"),
    "text-encoder": Family(Encoder, topics, "classes", 3e-3, 0.03, "words", batch=24),
    "gpt": Family(GPT, text, "tokens", 5e-3, 0.1, "blocks.0.up", batch=8),
    "gpt-lora": Family(
        lambda: adapted(GPT, text, "tokens", ("qkv", "down")),
        *(lambda: text(7), "tokens", 1e-2, 0.03, "blocks.0.down.b"),
        batch=8,
    ),
    "dcgan": Family(dcgan, pictures, "gan", 2e-3, 0.02, "generator.0", batch=16),
    "forecaster": Family(Forecaster, waves, "values", 1e-2, 0.05, "lift"),
}

FRESH = {
    "mobile": Family(mobile, pictures, "classes", 5e-3, 0.05, "0", batch=24),
    "gated-lm": Family(GatedLM, lambda: text(3), "tokens", 5e-3, 0.1, "words", batch=16),
    "autoencoder": Family(lambda: mlp(64, 48, 16, 48, 64), copies, "values", 5e-3, 1.0, "0", "2"),
    "binary": Family(lambda: mlp(20, 64, 2, bend=nn.GELU), halves, "classes", 3e-3, 0.03, "0"),
}
"""These were written after the last look at the held-out ones."""

GROUPS = {"tuning": TUNING, "held-out": HELD_OUT, "fresh": FRESH}
