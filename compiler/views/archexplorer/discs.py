"""Places discs so that their distances on the page follow given ones, and then fits them into a box."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROUNDS = 300
_STARTS = 6


def stress(places: NDArray[Any], distances: NDArray[Any]) -> float:
    """Kamada and Kawai's energy: a spring for each pair, stiffer the shorter it should be."""
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    pairs = distances > 0
    return float((((apart - distances)[pairs] / distances[pairs]) ** 2).sum()) / 2


def kamada_kawai(distances: NDArray[Any]) -> NDArray[Any]:
    """The places of least stress. They are turned to lie lengthways."""
    count, distances = len(distances), distances.astype(float)
    if count < 2 or not distances.any():
        return np.column_stack([np.arange(count) - (count - 1) / 2, np.zeros(count)])
    distances = np.where(np.eye(count, dtype=bool), 0, np.maximum(distances, distances.max() / 50))
    weights = np.divide(1, distances**2, where=distances > 0, out=np.zeros_like(distances))
    inverse = np.linalg.pinv(np.diag(weights.sum(1)) - weights, hermitian=True, rcond=1e-10)
    # Majorisation lowers the same energy as their Newton steps, and never raises it.
    tries = np.random.default_rng(0).normal(size=(_STARTS, count, 2))
    for _ in range(_ROUNDS // 2):
        apart = np.linalg.norm(tries[:, :, None] - tries[:, None], axis=3)
        pull = weights * distances / np.maximum(apart, 1e-9)
        tries = inverse @ (pull.sum(2)[..., None] * tries - pull @ tries)
    places = min(tries, key=lambda each: round(stress(each, distances), 6))
    places = places - places.mean(0)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T
    return places * np.where(places[0] > 0, -1, 1)


def fitted(
    places: NDArray[Any], radii: NDArray[Any], boxes: NDArray[Any], size: tuple[float, float], gap: float
) -> NDArray[Any] | None:
    """Centres in a page of this size, as near the stretched `places` as they can be. None if they do not fit.

    Each of `boxes` moves with a disc, and is its number, a corner seen from its centre, a width and a height.
    What belongs to different discs keeps `gap` apart.
    """
    count = len(radii)
    owners = np.r_[np.arange(count), boxes[:, 0]].astype(int)
    # Every shape is a box with round corners, and a disc is nothing but its corners.
    rounding = np.r_[radii, np.full(len(boxes), 1.0)]
    halves = np.vstack([np.zeros((count, 2)), boxes[:, 3:] / 2 - 1])
    offsets = np.vstack([np.zeros((count, 2)), boxes[:, 1:3] + boxes[:, 3:] / 2])
    low, high = np.zeros((count, 2)), np.full((count, 2), np.inf)
    np.maximum.at(low, owners, halves + rounding[:, None] - offsets)
    np.minimum.at(high, owners, size - halves - rounding[:, None] - offsets)
    if (high < low).any():
        return None
    span = np.ptp(places, axis=0)
    shares = np.where(span > span.max() * 0.05, (places - places.min(0)) / np.maximum(span, 1e-9), 0.5)
    if count > 3 and span[1] < span[0] / 4:
        # Discs in one line would be pushed past each other, so the line winds up and down.
        order = np.argsort(np.argsort(places[:, 0], kind="stable"))
        shares = np.column_stack([order / (count - 1), 0.1 + 0.8 * ((order + 1) // 2 % 2)])
    # Few discs would stand in the corners of an empty page.
    reach = min(1.0, 0.4 + 0.15 * count)
    goals = low + (0.5 + (shares - 0.5) * reach) * (high - low)
    one, other = np.nonzero(owners[:, None] < owners)
    moves = np.eye(count)[:, owners[one]] - np.eye(count)[:, owners[other]]
    between, both = offsets[one] - offsets[other], halves[one] + halves[other]
    wanted = rounding[one] + rounding[other] + gap + 1
    centres = goals + np.random.default_rng(0).normal(size=goals.shape) * 0.01
    before = np.inf
    for step in range(_ROUNDS):
        apart = moves.T @ centres
        towards = apart + between
        beyond = np.abs(towards) - both
        outside = np.maximum(beyond, 0)
        distance = np.hypot(outside[:, 0], outside[:, 1])
        overlap = np.maximum(wanted - distance - np.minimum(beyond.max(1), 0), 0)
        if step > 20 and overlap.max(initial=0) <= 1:
            return centres
        if step % 25 == 24:
            if overlap.sum() > 0.8 * before:
                break
            before = float(overlap.sum())
        # The shortest way out can wedge two groups into each other, so they also part as wholes.
        away = np.sign(towards) * outside / np.maximum(distance, 1e-9)[:, None]
        away += 0.5 * apart / np.maximum(np.hypot(apart[:, 0], apart[:, 1]), 1e-9)[:, None]
        pull = (goals - centres) * 0.1 * max(0, 1 - step / 20)
        centres = np.clip(centres + pull + moves @ (away * np.minimum(overlap, 8)[:, None]) * 0.4, low, high)
    return None
