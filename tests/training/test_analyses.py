import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson
from support import run_operator

from netfig.compiler.analyses.findings import find
from netfig.compiler.analyses.ordering.kmeans import k_means
from netfig.compiler.analyses.training import curves, hierarchy
from netfig.compiler.analyses.training.classes import Classes, proposed_threshold
from netfig.compiler.analyses.training.correlation import correlate, partition
from netfig.compiler.analyses.training.pooling import pooled
from netfig.compiler.analyses.training.rules import flips
from netfig.compiler.data.run import Run, RunLayer, Series, Validation
from netfig.recorder.format.measures import filter_changes, statistics


def series(values, start=0):
    return Series(np.arange(start, start + len(values)), np.array(values, float))


@pytest.mark.parametrize("window", [1, 2, 3, 5, 8, 20])
def test_the_rules_equal_their_definition_on_every_history(window):
    """Right, wrong or left out, at each of 7 validations."""
    histories = list(itertools.product((1, 0, None), repeat=7))
    table = np.array(histories).T
    left, right = flips(table == 1, table != None, window)  # noqa: E711
    for sample, history in enumerate(histories):
        for at in range(7):
            flipped = at > 0 and {history[at - 1], history[at]} == {0, 1}
            before, after = history[max(at - window, 0) : at], history[at : at + window]
            assert left[at, sample] == (flipped and before == (history[at - 1],) * window)
            assert right[at, sample] == (flipped and after == (history[at],) * window)


def partitions(items):
    if not items:
        yield []
    for rest in partitions(items[1:]) if items else ():
        yield [{items[0]}, *rest]
        yield from ([*rest[:at], rest[at] | {items[0]}, *rest[at + 1 :]] for at in range(len(rest)))


def test_mini_sets_are_the_smallest_of_all_partitions_that_serve():
    random = np.random.default_rng(0)
    for _ in range(60):
        targets = [
            frozenset(np.flatnonzero(random.random(6) < 0.5).tolist()) for _ in range(random.integers(5))
        ]
        serving = [
            parts
            for parts in partitions(sorted(set().union(*targets)))
            if all(part <= target or not part & target for part in parts for target in targets)
        ]
        assert sorted(map(sorted, partition(targets))) == sorted(map(sorted, min(serving, key=len)))


def test_the_correlation_takes_the_top_filters_between_two_validations():
    random = np.random.default_rng(1)
    changes = {
        name: Series(np.arange(5, 65, 5), random.random((12, size))) for name, size in (("a", 5), ("b", 9))
    }
    steps, moments = np.arange(0, 70, 10), {0: [1, 4], 1: [4, 6]}
    found = correlate(changes, steps, moments, 4)

    def top(at):
        every = [
            (each.values[(each.steps > steps[at - 1]) & (each.steps <= steps[at]), i].max(), name, i)
            for name, each in changes.items()
            for i in range(each.values.shape[1])
        ]
        return {(name, i) for _, name, i in sorted(every)[-4:]}

    for name, (index, own) in itertools.product(changes, moments.items()):
        assert found.count([name], index) == len({each for at in own for each in top(at) if each[0] == name})
    for name, sets in found.mini_sets.items():
        for each in sets:
            assert each.count == sum((name, each.filters[0]) in top(at) for at in (1, 4, 4, 6))


def test_k_means_is_as_good_as_scikit_learns():
    from sklearn.cluster import KMeans

    random = np.random.default_rng(2)
    points = random.random((4, 30))[random.integers(4, size=200)] + random.normal(0, 0.2, (200, 30))
    groups = k_means(points, 4)
    spread = sum(((points[groups == g] - points[groups == g].mean(axis=0)) ** 2).sum() for g in set(groups))
    assert spread <= 1.001 * KMeans(4, n_init=5, random_state=0).fit(points).inertia_
    assert len(set(k_means(np.ones((5, 3)), 4))) == 1


def test_the_proposed_rules_find_a_planted_anomaly_and_little_else():
    random, labels = np.random.default_rng(3), np.arange(1000) // 50
    wrong = random.random((120, 1000)) < 0.04
    wrong[70:, labels == 7] ^= np.arange(50) < 25
    validation = Validation(
        np.arange(120), labels, np.where(wrong, labels + 1, labels), tuple(map(str, range(21)))
    )
    found = Classes(validation).anomalies()
    assert found.scores.argmax() == 7 * 120 + 70
    assert np.count_nonzero(found.scores) <= 3
    means = np.array([found.left, found.right]).mean(axis=2).ravel()
    expected = next(s for s in range(2, 50) if 120 * poisson.sf(s - 1, means).sum() < 1)
    assert found.threshold == proposed_threshold(np.array([found.left, found.right])) == expected
    row = max(
        run_operator("anomalies", ".", Run(validation=validation))[0].rows(), key=lambda row: row["left"]
    )
    assert (row["class"], row["step"]) == ("7", 70)


def test_a_module_has_the_statistics_of_its_layers_together():
    random = np.random.default_rng(4)
    tensors = {"a": random.normal(0, 1, 3000), "b": random.normal(1, 2, 1000)}
    layers = tuple(map(RunLayer, tensors))
    run = Run(series={"weight": {name: series([statistics(each)]) for name, each in tensors.items()}})
    found, whole = pooled(run, "weight", layers).values[0], statistics(np.concatenate(list(tensors.values())))
    assert found[[0, 1, 2, 3, 9]] == pytest.approx(whole[[0, 1, 2, 3, 9]], 1e-5)
    assert found[5:8] == pytest.approx(whole[5:8], abs=0.1)


def test_tiny_turns_are_told_from_shrinking():
    before = np.random.default_rng(5).normal(size=(2, 500)).astype(np.float32)
    after = before * np.float32(0.9)
    after[1, 0] += 0.002
    change, angle = filter_changes(before, after)
    assert change == pytest.approx(0.1, 0.01)
    assert angle[0] < 1e-6
    assert angle[1] == pytest.approx(0.002 / np.linalg.norm(after[1]), 0.02)


def test_the_tree_and_the_skips_of_a_residual_network(healthy):
    root = hierarchy.tree(healthy, healthy.layers[::-1])
    assert [node.name for node in root.children] == ["stem", "stage1", "down", "stage2", "head"]
    assert hierarchy.wiring(healthy, root.layers).skips == ((1, 3), (3, 5), (6, 8), (8, 10))
    long = hierarchy.tree(Run(), [RunLayer(f"h.{i}.{part}") for i in range(48) for part in "qk"])
    assert [node.name for node in long.children[:2]] == ["h.0–5", "h.6–11"]
    assert len(long.at_level(long.depth)) == 96


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("val_acc", 0.9, ("error", "validation", "", 0.1)),
        ("Accuracy/train", 90, ("error", "training", "", 0.1)),
        ("eval_g1_loss", 2, ("loss", "validation", "g1", 2)),
        ("val_sparse_categorical_accuracy", 1, ("error", "validation", "", 0)),
        ("test/acc5", 75, ("error", "test", "top 5", 0.25)),
        ("val_mean_squared_error", 3, ("mean squared error", "validation", "", 3)),
        ("train_loss_epoch", 1, ("loss", "training", "", 1)),
    ],
)
def test_names_say_what_a_scalar_is(name, value, expected):
    scalars = {name: series([value]), "lr-Adam": series([1]), "eval_runtime": series([1])}
    (curve,) = curves.curves(Run(series={"scalar": scalars}))
    assert (curve.measure, curve.split, curve.variant, round(curve.series.values[0], 6)) == expected


def test_stages_are_found_after_a_warm_up_but_not_in_a_cosine():
    stepped = series([0.01, 0.05, *[0.1] * 58, *[0.01] * 40], start=1)
    assert [(s.first, s.last, s.rate) for s in curves.stages(stepped)] == [(2, 60, 0.1), (60, 100, 0.01)]
    assert curves.stages(series(np.cos(np.linspace(0, 1.5, 100)))) == []


def test_the_first_non_finite_value_is_the_earliest_in_the_forward_pass():
    def broken(since):
        return series([statistics(np.array([1, np.nan if step >= since else 2])) for step in range(6)])

    activations = {"a": broken(4), "b": broken(3), "c": broken(3)}
    found = {"scalar": {"loss": series([1, 1, 1, np.nan, np.inf, np.nan])}, "gradient": {"a": broken(3)}}
    (finding,) = find(Run(series={**found, "activation": activations}, layers=tuple(map(RunLayer, "abc"))))
    assert (finding.kind, finding.step, finding.layers) == ("non-finite", 3, ("b",))


def test_small_updates_are_judged_at_the_highest_rate_and_only_if_the_loss_is_flat():
    def kinds(ratios, loss):
        scalars = {"lr": series([1] * 9 + [0.001] * 21), "loss": series(loss)}
        return [each.kind for each in find(Run(series={"update": {"a": series(ratios)}, "scalar": scalars}))]

    flat, falling = np.full(30, 3.0), np.linspace(3, 1, 30)
    assert kinds([1e-6] * 30, flat) == ["small-updates", "not-learning"]
    assert kinds([1e-3] * 9 + [1e-6] * 21, flat) == ["not-learning"]
    assert kinds([1e-6] * 30, falling) == kinds([0.1] * 30, falling) == []


def test_always_wrong_samples_and_what_they_were_taken_for():
    predicted = np.array([[0, 0, 0], [2, 0, 2], [1, 1, 2], [2, 0, -1], [2, 0, 2]])
    validation = Validation(np.arange(5), np.arange(3), predicted, ("cat", "dog", "fox"), ("a", "b", "c"))
    (row,) = run_operator("findings", ".", Run(validation=validation), itemise=True)[0].rows()
    assert (row["sample"], row["label"], row["taken_for"]) == ("a", "cat", "fox")
    assert not find(Run(validation=replace(validation, shuffled=True)), remarks=True)


def test_overfitting_needs_a_lasting_rise():
    falling = 1 / np.arange(1, 41)

    def found(validation):
        return find(Run(series={"scalar": {"loss": series(falling), "val_loss": series(validation)}}))

    assert [each.step for each in found(falling + np.arange(40) / 100)] == [9]
    assert not found(np.append(falling[:-1], 1))
