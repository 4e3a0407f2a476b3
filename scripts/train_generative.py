"""Trains small generative models on scikit-learn's handwritten digits, and records how they fail.

    python scripts/train_generative.py [FOLDER]

Each failure follows from the training itself. One thing is planted: among the VAE's digits is a scan with
its colours swapped, as the thesis's case has a photograph with a plain green background.
"""

import shutil
import sys
from functools import partial
from pathlib import Path

import torch
from sklearn.datasets import load_digits
from torch import nn
from torch.nn import functional

from netfig.record import Recorder

BATCH, LATENT = 16, 4

ODD = 1796
"""The last digit, which the VAE meets once, with its colours swapped."""


def digits():
    """From 0 to 1."""
    return torch.tensor(load_digits().images, dtype=torch.float32)[:, None] / 16


class Encoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.conv1, self.conv2 = nn.Conv2d(1, 6, 3, 2, 1), nn.Conv2d(6, 8, 3, 2, 1)
        self.mean, self.log_variance = nn.Linear(32, LATENT), nn.Linear(32, LATENT)

    def forward(self, images):
        hidden = self.conv2(self.conv1(images).relu()).relu().flatten(1)
        return self.mean(hidden), self.log_variance(hidden)


class Decoder(nn.Module):
    """Also the GANs' generator. It gives each pixel's logit."""

    def __init__(self):
        super().__init__()
        self.dense = nn.Linear(LATENT, 32)
        self.deconv1, self.deconv2 = nn.ConvTranspose2d(8, 6, 4, 2, 1), nn.ConvTranspose2d(6, 1, 4, 2, 1)

    def forward(self, code):
        return self.deconv2(self.deconv1(self.dense(code).relu().view(-1, 8, 2, 2)).relu())


class VAE(nn.Module):
    def __init__(self):
        super().__init__()
        self.encoder, self.decoder = Encoder(), Decoder()

    def forward(self, images):
        mean, log_variance = self.encoder(images)
        code = mean + torch.randn_like(mean) * (log_variance / 2).exp()
        return self.decoder(code), mean, log_variance


class Generator(Decoder):
    def forward(self, code):
        return super().forward(code).sigmoid()


class Discriminator(nn.Module):
    def __init__(self):
        super().__init__()
        self.conv1, self.conv2 = nn.Conv2d(1, 6, 4, 2, 1), nn.Conv2d(6, 8, 4, 2, 1)
        self.score = nn.Linear(32, 1)

    def forward(self, images):
        hidden = functional.leaky_relu(self.conv1(2 * images - 1), 0.2)
        return self.score(functional.leaky_relu(self.conv2(hidden), 0.2).flatten(1))


def descend(optimizer, loss):
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()


def vae(folder, seed=0, steps=150, odd_step=100):
    """Each pixel is standardised, so ink where no digit has any is thousands of deviations out."""
    torch.manual_seed(seed)
    images, model = digits(), VAE()
    mean, deviation = images.mean(0), images.std(0) + 3e-4
    images[ODD] = 1 - images[ODD]
    inputs = (images - mean) / deviation
    optimizer = torch.optim.SGD(model.parameters(), 0.01, momentum=0.9)
    with Recorder(folder, model, optimizer, every=50, name="VAE") as recorder:
        lost = 0
        for step in range(1, steps + 1):
            batch = torch.randint(ODD, (BATCH,))
            if step == odd_step:
                batch[9] = ODD
            logits, mean, log_variance = model(inputs[batch])
            error = functional.binary_cross_entropy_with_logits(logits, images[batch], reduction="sum")
            divergence = (mean**2 + log_variance.exp() - 1 - log_variance).sum() / 2
            loss = (error + 0.2 * divergence) / BATCH
            descend(optimizer, loss)
            recorder.step(loss, batch_ids=batch)
            lost += not loss.isfinite()
            if lost == 3:
                break


def gan(folder, minimax=True, seed=0, steps=120):
    """The two losses have the same optimum. They differ where the discriminator is sure of a fake."""
    torch.manual_seed(seed)
    images, generator, discriminator = digits(), Generator(), Discriminator()
    models = {"generator": generator, "discriminator": discriminator}
    optimizers = {
        "generator": torch.optim.Adam(generator.parameters(), 0.005, (0.5, 0.999)),
        "discriminator": torch.optim.Adam(discriminator.parameters(), 0.03, (0.5, 0.999)),
    }
    name, watch = ("Minimax loss", [15]) if minimax else ("Non-saturating loss", [])
    with Recorder(
        folder, models, optimizers, every=4, watch=watch, window=10 * minimax, name=name
    ) as recorder:
        for _ in range(steps):
            real, fake = images[torch.randint(len(images), (BATCH,))], generator(torch.randn(BATCH, LATENT))
            d_loss = functional.softplus(-discriminator(real)) + functional.softplus(
                discriminator(fake.detach())
            )
            descend(optimizers["discriminator"], d_loss := d_loss.mean())
            # log(1 - D) is -softplus(score), and -log D is softplus(-score).
            score = discriminator(fake)
            g_loss = (-functional.softplus(score) if minimax else functional.softplus(-score)).mean()
            descend(optimizers["generator"], g_loss)
            recorder.step(discriminator_loss=d_loss, generator_loss=g_loss)


def wgan(folder, optimizer=torch.optim.Adam, seed=0, steps=100, layers=None):
    torch.manual_seed(seed)
    images, generator, critic = digits(), Generator(), Discriminator()
    models = {"generator": generator, "critic": critic}
    optimizers = {
        "generator": optimizer(generator.parameters(), 0.03),
        "critic": optimizer(critic.parameters(), 0.005),
    }
    name = f"WGAN with {optimizer.__name__}"
    with Recorder(folder, models, optimizers, every=50, watch=[77], layers=layers, name=name) as recorder:
        for _ in range(steps):
            real, fake = images[torch.randint(len(images), (BATCH,))], generator(torch.randn(BATCH, LATENT))
            descend(optimizers["critic"], loss := (-critic(real) + critic(fake.detach())).mean())
            with torch.no_grad():
                for weight in critic.parameters():
                    weight.clamp_(-0.3, 0.3)
            descend(optimizers["generator"], -critic(fake).mean())
            recorder.step(critic_loss=loss)


RUNS = {
    "vae": vae,
    "gan-minimax": gan,
    "gan-non-saturating": partial(gan, minimax=False),
    "wgan-adam": wgan,
    "wgan-rmsprop": partial(wgan, optimizer=torch.optim.RMSprop, layers="generator.deconv2"),
}

if __name__ == "__main__":
    torch.set_num_threads(1)
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "specs/data/dgmtracker"
    for name, train in RUNS.items():
        shutil.rmtree(root / name, ignore_errors=True)
        train(root / name)
