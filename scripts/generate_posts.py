"""Writes the gallery's generated corpus: made-up posts on machine learning, by numbered accounts.

python scripts/generate_posts.py specs/data
"""

import csv
import random
import sys
from pathlib import Path

POSTS, USERS = 2200, 120

# Each topic has its tags, the most used first, and the things that its posts are about.
TOPICS = [
    (
        "LLM Transformers Attention LongContext Tokenizers MoE Scaling Prompting Pretraining KVCache RoPE",
        "attention heads, context windows, tokenizer merges, decoder layers, expert routing, prompt tokens, "
        "perplexity curves, rotary embeddings",
    ),
    (
        "Diffusion GANs TextToImage VAE FlowMatching Sampling Guidance Inpainting FID Latents",
        "noise schedules, denoising steps, latent codes, guidance scales, mode collapse, sampler settings, "
        "generator samples",
    ),
    (
        "Vision Segmentation ViT Detection ConvNets Depth Augmentation Tracking Pose Video",
        "segmentation masks, bounding boxes, image patches, depth maps, convolution kernels, camera frames, "
        "random crops",
    ),
    (
        "RL Robotics Sim2Real PPO Rewards Exploration Grasping Bandits SelfPlay",
        "reward shaping, policy rollouts, robot grippers, replay buffers, simulator physics, value estimates",
    ),
    (
        "GPU Quantization Kernels Inference Compilers Pruning Sharding Latency Int8",
        "fused operators, memory bandwidth, quantized weights, serving latency, sharded checkpoints, "
        "device throughput",
    ),
    (
        "Optimization Adam Warmup SGD BatchNorm Dropout Clipping LossSpikes",
        "learning rates, gradient norms, loss spikes, momentum terms, warmup phases, batch sizes",
    ),
    (
        "Fairness Privacy Audits Bias ModelCards Consent Federated Governance",
        "privacy budgets, subgroup gaps, audit reports, consent forms, bias metrics, membership leaks",
    ),
    (
        "DataViz Saliency Probing Explainability Circuits UMAP Figures Dashboards",
        "saliency heatmaps, neuron probes, scatter plots, colour legends, circuit diagrams, chart axes",
    ),
    (
        "PeerReview Deadline Rebuttal Posters Preprints Workshops CameraReady",
        "reviewer comments, rebuttal drafts, poster sessions, page limits, submission deadlines",
    ),
    (
        "Speech ASR TTS Audio Vocoders Accents Music",
        "spectrogram bins, speaker accents, vocoder artefacts, audio clips, phoneme timings",
    ),
]
SENTENCES = [
    "Spent the day on {} and {}.",
    "New notes on {}, with a part on {}.",
    "Why do {} depend so much on {}?",
    "A small change to {} fixed our {}.",
    "We compared {} with {}.",
    "Check your {} before you blame the {}.",
    "Still puzzled by {}, less so by {}.",
    "A short guide to {} and {}.",
]
RARE = ["Tips", "Club", "Day", "News", "Notes", "Chat", "Week"]
ENDINGS = ["Next up: {}.", "The {} can wait.", "More on {} soon.", "Any tips on {}?", "Also see the {}."]


def popular(chance: random.Random, choices: list, power: float = 1.0):
    """The earlier a choice, the likelier, as by Zipf's law."""
    return chance.choices(choices, [1 / (place + 1) ** power for place in range(len(choices))])[0]


def main(folder: Path) -> None:
    chance = random.Random(9)
    users = [f"synth_{number:03}" for number in range(USERS)]
    topics = [(tags.split(), things.split(", ")) for tags, things in TOPICS]
    home = {user: popular(chance, topics, 0.45) for user in users}
    rows = []
    for number in range(1, POSTS + 1):
        user = popular(chance, users, 0.6)
        topic = home[user] if chance.random() < 0.85 else chance.choice(topics)
        tags, things = topic
        own = [popular(chance, tags, 1.25) for _ in range(chance.choice([0, 1, 1, 1, 2, 2]))]
        # A tag's posts lean to one of the topic's things, so that tags differ within a topic.
        first = things[tags.index(own[0]) % len(things)] if own else chance.choice(things)
        second, third = chance.sample([thing for thing in things if thing != first], 2)
        if chance.random() < 0.12:
            near = topics[(topics.index(topic) + chance.choice([-2, -1, 1, 1, 4])) % len(topics)]
            own.append(popular(chance, near[0], 1.5))
            third = chance.choice(near[1])
        if chance.random() < 0.2:
            own.append(
                chance.choice(
                    [first.title().replace(" ", ""), popular(chance, tags, 2) + chance.choice(RARE)]
                )
            )
        own += ["RT"] * (chance.random() < 0.05)
        words = [chance.choice(SENTENCES).format(first, second), chance.choice(ENDINGS).format(third)]
        text = " ".join([*words, *(f"#{tag}" for tag in dict.fromkeys(own))])
        rows.append([number, user, text, int(chance.paretovariate(1.1)) - 1])
    follows = set()
    for user in users:
        peers = [each for each in users if home[each] is home[user]]
        follows |= {(user, popular(chance, peers if chance.random() < 0.7 else users)) for _ in range(8)}
    for name, header, table in (
        ("generated-posts.csv", ["id", "author", "text", "likes"], rows),
        ("generated-posts-follows.csv", ["follower", "followed"], sorted(p for p in follows if p[0] != p[1])),
    ):
        with open(folder / name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *table])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
