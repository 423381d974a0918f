"""Seeded point sets, and independent answers for them."""

import numpy as np
from scipy.cluster.hierarchy import linkage


def blobs(n, dimension=32, centres=50, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.standard_normal((n, dimension))
    means = rng.uniform(-10, 10, (centres, dimension))
    for i, mean in enumerate(means):
        points[i::centres] += mean
    return points


def tight_clusters(n, seed=0):
    """Thirty very tight clusters, and twenty far outliers."""
    rng = np.random.default_rng(seed)
    points = rng.random((30, 8))[rng.integers(30, size=n)] + 1e-5 * rng.standard_normal((n, 8))
    points[:20] = 10 * rng.standard_normal((20, 8))
    return points


def line(n, seed=0):
    return np.random.default_rng(seed).random((n, 1)) * [1, 2, 3]


def heavy_tailed(n, seed=0):
    return np.random.default_rng(seed).standard_cauchy((n, 3))


def one_outlier(n, seed=0):
    """A cube of points, and one point as far off as their tree is long."""
    points = np.random.default_rng(seed).random((n, 3))
    points[n // 2] = [0.66 * n ** (2 / 3), 0, 0]
    return points


def small_clumps(n, seed=0):
    """More tight clumps than there can be centres."""
    rng = np.random.default_rng(seed)
    return rng.random((n // 10, 3)).repeat(10, axis=0) + 1e-6 * rng.random((n // 10 * 10, 3))


FAMILIES = {
    family.__name__.replace("_", " "): family
    for family in (blobs, tight_clusters, line, heavy_tailed, one_outlier, small_clumps)
}


def few_dimensions(n, d, seed=0):
    """Return named sets of n points in d dimensions, which each strain a k-d tree in some way."""
    rng = np.random.default_rng(seed)
    normal, side = rng.normal(size=(n, d)), int(np.ceil(n ** (1 / d)))

    def clumps(count, spread):
        return rng.random((count, d))[rng.integers(count, size=n)] + spread * normal

    return {
        "normal": normal,
        "uniform": rng.random((n, d)),
        "float32": normal.astype(np.float32),
        "far from the origin": 1e12 + normal,
        "mixed scales": normal * 10.0 ** np.arange(d),
        "blobs": blobs(n, d, seed=seed),
        "30 tight clusters": clumps(30, 1e-5),
        "20 loose clusters": clumps(20, 3e-3),
        "clumps of ten": clumps(n // 10, 1e-7),
        "heavy tails": rng.standard_cauchy((n, d)),
        "collinear": rng.random((n, 1)) * rng.random(d),
        "repeated integers": rng.integers(side, size=(n, d)),
        "a grid": np.column_stack(np.unravel_index(rng.permutation(n), (side,) * d)),
    }


def tree_weights(condensed, kind="distance"):
    """The tree's weights in merge order, by SciPy's single linkage."""
    if kind == "distance":
        return linkage(condensed, "single")[:, 2]
    return condensed.max() - linkage(condensed.max() - condensed, "single")[:, 2]


def clumps(n, size, noise, shape="ball", outliers=0.0, dimensions=32, seed=0):
    """Normal points, each with near copies. `size` is a number, or the limits of random sizes.

    A copy is its point plus `noise`, or in a "chain" the copy before it plus that.
    """
    rng = np.random.default_rng(seed)
    owners = np.arange(n).repeat(rng.integers(np.min(size), np.max(size) + 1, n))[:n]
    steps = noise * rng.standard_normal((n, dimensions), np.float32)
    if shape == "chain":
        steps = steps.cumsum(axis=0)
        steps -= steps[np.searchsorted(owners, owners)]
    X = rng.standard_normal((owners[-1] + 1, dimensions), np.float32)[owners] + steps
    far = rng.random(n) < outliers
    X[far] = rng.standard_normal((far.sum(), dimensions)) * rng.uniform(1, 4, (far.sum(), 1))
    return X[rng.permutation(n)]
