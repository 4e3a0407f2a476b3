"""Small generated corpora, and the model written out densely as an oracle."""

import csv
import random

import numpy as np
from support import run_operator

TOPICS = {
    "sea": "wave tide coral reef whale harbour sail anchor",
    "sky": "cloud storm comet orbit planet thunder eclipse meteor",
    "farm": "barn wheat tractor goat harvest orchard plough hay",
    "town": "tram bridge market mayor library plaza bakery tower",
}


def write(path, header, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


def topical_rows(count=240, seed=0):
    """Users and tags are named for their topic: sea3 mostly writes #sea0 to #sea5."""
    chance, rows = random.Random(seed), []
    for _ in range(count):
        topic = chance.choice(list(TOPICS))
        tags = {f"#{topic}{int(6 * chance.random() ** 2)}" for _ in range(chance.randrange(3))}
        if chance.random() < 0.1:
            tags.add(f"#{chance.choice(list(TOPICS))}0")
        mention = [f"@{chance.choice([topic, 'sea'])}{chance.randrange(3)}"] * (chance.random() < 0.3)
        words = chance.sample(TOPICS[topic].split(), 4)
        rows.append([f"{topic}{chance.randrange(5)}", " ".join([*words, *sorted(tags), *mention])])
    return rows


def corpus_of(folder, rows, header=("author", "text"), **options):
    write(folder / "posts.csv", header, rows)
    return run_operator("posts", folder, path="posts.csv", **options)[0]


def solved(moves, priors, damping):
    from scipy.linalg import solve

    return solve(np.eye(len(priors)) - damping * moves.T, (1 - damping) * priors)


def corrected(model, factors, keep_alpha=True):
    """The transitions and priors, block by block."""
    old = np.vstack([model.transitions.toarray(), model.priors])
    new = old * factors
    for block in [model.kinds == kind for kind in range(3)] if keep_alpha else [slice(None)]:
        had, has = old[:, block].sum(axis=1), new[:, block].sum(axis=1)
        new[:, block] *= (had / np.where(has > 0, has, 1))[:, None]
    return new[:-1], new[-1]


def solved_with(model, factors, keep_alpha=True):
    return solved(*corrected(model, factors, keep_alpha), model.damping)
