"""Mean-Shift, its bandwidth and the projection before it, against scikit-learn's."""

import numpy as np
import pytest
from sklearn.cluster import MeanShift, estimate_bandwidth
from sklearn.decomposition import PCA

from netfig.compiler.analyses.ordering.mean_shift import bandwidth, nearest_modes, principal_components


def blobs(count, dimensions):
    random = np.random.default_rng(count)
    return random.normal(0, 2, (6, dimensions))[random.integers(0, 6, count)] + random.standard_t(
        3, (count, dimensions)
    )


@pytest.mark.parametrize("count", [5, 19, 20, 70, 333, 900])
def test_the_bandwidth(count):
    points = blobs(count, 4)
    expected = estimate_bandwidth(points, quantile=0.1, n_samples=500, random_state=0)
    assert bandwidth(points) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "dimensions"), [(24, 10), (60, 2), (200, 32), (700, 5)])
@pytest.mark.parametrize("factor", [0.7, 1, 1.2])
def test_the_labels(count, dimensions, factor):
    points = blobs(count, dimensions)
    seeds, width = points[:: count // 24], bandwidth(points) * factor
    expected = MeanShift(bandwidth=width, seeds=seeds).fit_predict(points)
    assert len(set(expected)) > 1 and nearest_modes(points, seeds, width).tolist() == expected.tolist()


@pytest.mark.parametrize("shape", [(40, 100), (300, 40)])
def test_the_principal_components(shape):
    points = blobs(*shape)
    expected = PCA(32, svd_solver="full").fit_transform(points)
    np.testing.assert_allclose(principal_components(points, 32), expected, atol=1e-8)
