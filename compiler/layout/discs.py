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


def kamada_kawai(distances: NDArray[Any], before: NDArray[Any] | None = None) -> NDArray[Any]:
    """The places of least stress. They are turned to lie like `before`, or else lengthways."""
    count, distances = len(distances), distances.astype(float)
    if count < 2 or not distances.any():
        return np.column_stack([np.arange(count) - (count - 1) / 2, np.zeros(count)])
    distances = np.where(np.eye(count, dtype=bool), 0, np.maximum(distances, distances.max() / 50))
    weights = np.divide(1, distances**2, where=distances > 0, out=np.zeros_like(distances))
    inverse = np.linalg.pinv(np.diag(weights.sum(1)) - weights, hermitian=True, rcond=1e-10)
    # Majorisation lowers the same energy as their Newton steps, and never raises it.
    tries = np.random.default_rng(0).normal(size=(1 if before is not None else _STARTS, count, 2))
    if before is not None:
        tries = before + 1e-3 * tries
    for _ in range(_ROUNDS):
        apart = np.linalg.norm(tries[:, :, None] - tries[:, None], axis=3)
        pull = weights * distances / np.maximum(apart, 1e-9)
        tries = inverse @ (pull.sum(2)[..., None] * tries - pull @ tries)
    places = min(tries, key=lambda each: round(stress(each, distances), 6))
    places = places - places.mean(0)
    if before is not None:
        left, _, right = np.linalg.svd(places.T @ (before - before.mean(0)))
        return places @ left @ right
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T
    return places * np.where(places[0] > 0, -1, 1)


def fitted(
    places: NDArray[Any],
    radii: NDArray[Any],
    width: float,
    height: float,
    margins: tuple[float, float],
    gap: float,
) -> NDArray[Any] | None:
    """Centres in the box, as near the stretched `places` as discs that keep `gap` apart can be.

    `margins` stay free at the sides, and at top and bottom. None if the discs do not fit.
    """
    low = radii[:, None] + margins
    high = [width, height] - low
    if (high < low).any():
        return None
    span = np.ptp(places, axis=0)
    shares = np.where(span > span.max() * 0.05, (places - places.min(0)) / np.maximum(span, 1e-9), 0.5)
    goals = low + shares * (high - low)
    centres = goals + np.random.default_rng(0).normal(size=goals.shape) * 0.01
    wanted = (radii[:, None] + radii + gap) * (1 - np.eye(len(radii)))
    for step in range(_ROUNDS // 2):
        centres += (goals - centres) * 0.1 * max(0, 1 - step / 30)
        towards = centres[:, None] - centres
        apart = np.maximum(np.linalg.norm(towards, axis=2), 1e-9)
        overlap = np.maximum(wanted - apart, 0)
        centres = np.clip(centres + (towards * (overlap / apart)[..., None]).sum(1) * 0.5, low, high)
        if step >= 30 and overlap.max() < 0.3:
            return centres
    return None
