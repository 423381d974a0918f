"""Points with repeats, wide columns or far groups, beside an exact search and an earlier release.

Run it as `python tests/benchmarks/awkward_points.py CHECKOUT [MOST_ROWS]`, where CHECKOUT holds the
release. The target is an adjusted Rand index (ARI) within 0.02 of that from the exact neighbours
of the distinct rows, in at most 1.2 times the release's time.
"""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.base import BaseEstimator
from sklearn.metrics import adjusted_rand_score as ari

from sklearn_sublinear import CorrelationClustering, Hierarchy, Leiden

KINDS = "ordinary", "repeats", "sentinel", "prices", "dates", "far groups", "small far groups"
JOBS = [
    *(("Leiden", n) for n in (1000, 5004, 30_000, 200_000)),
    *(("Hierarchy", n) for n in (1000, 5004)),
    *(("CorrelationClustering", n) for n in (1000, 20_000)),
]


def generated(name, kind, n):
    """Return rows and their classes: blobs, or for correlation clustering near duplicates."""
    rng, distinct = np.random.default_rng(n), n // 16 if kind == "repeats" else n
    are_duplicates = name == "CorrelationClustering"
    count = distinct // (4 if are_duplicates else 25 if kind == "small far groups" else 400)
    classes = rng.integers(count := max(count, 4), size=distinct)
    columns, spread = (20, 2) if n < 100_000 else (8, 6)  # The exact search must end in time.
    X = rng.normal(0, spread, (count, columns))[classes]
    X += rng.normal(0, 0.1 if are_duplicates else 1, X.shape)
    if kind == "sentinel":
        X[classes % 2 == 1, 0] = 999_999
    elif kind == "prices":
        X[:, 0] += rng.lognormal(10, 1.5, count)[classes]
    elif kind == "dates":
        X[:, 0] = 1.7e9 + 86_400 * rng.integers(1 + count // 3, size=count)[classes]
    elif kind.endswith("far groups"):
        X += rng.normal(0, 1e7, (count, columns))[classes if "small" in kind else classes // 3]
    rows = rng.permutation(n) % distinct
    return X[rows], classes[rows]


def model(name, **keywords):
    if name == "CorrelationClustering":
        return CorrelationClustering(1.5, metric="euclidean", random_state=0, **keywords)
    return {"Leiden": Leiden, "Hierarchy": Hierarchy}[name](random_state=0, **keywords)


class ExactNeighbours(BaseEstimator):
    """SciPy's k-d tree, which takes differences of coordinates in float64."""

    def fit_transform(self, X):
        n, k = len(X), min(16, len(X))
        distances, targets = KDTree(X, 32, balanced_tree=False).query(X, k, workers=-1)
        return sparse.csr_array((distances.ravel(), targets.ravel(), k * np.arange(n + 1)), (n, n))


def serve():
    """Answer each line of input with the least time of some fits, and their ARI."""
    for name in dict(JOBS):  # This compiles the kernels, or loads them.
        for n in (1000, 30_000, 30_000):
            model(name).fit(generated(name, "ordinary", n // (3 if name == "Hierarchy" else 1))[0])
    for line in sys.stdin:
        name, kind, n = line.split(",")
        (X, classes), times = generated(name, kind, int(n)), []
        while sum(times) < 0.5:
            start = time.perf_counter()
            labels = model(name).fit_predict(X)
            times.append(time.perf_counter() - start)
        pickle.dump((min(times), ari(classes, labels)), sys.stdout.buffer)
        sys.stdout.flush()


def worker(checkout):
    paths = {"PYTHONPATH": os.pathsep.join(map(str, [checkout, checkout / "backends"]))}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, __file__, "--serve"], env=os.environ | paths, **pipes)


def ask(process, *job):
    process.stdin.write(",".join(map(str, job)).encode() + b"\n")
    process.stdin.flush()
    return pickle.load(process.stdout)


def compare(release, most_rows=200_000):
    from common import header, show

    header("Estimator", "Points", "Rows", "ARI", "Exact", "Release", "Time", "Over the release's")
    with worker(Path(__file__).parents[2]) as ours, worker(Path(release).resolve()) as theirs:
        for process in (ours, theirs):  # No fit is timed while the other process compiles.
            ask(process, "Leiden", "ordinary", 1000)
        for name, n in (job for job in JOBS if job[1] <= int(most_rows)):
            for kind in KINDS:
                (seconds, score), (before, old) = (ask(x, name, kind, n) for x in (ours, theirs))
                X, classes = generated(name, kind, n)
                distinct, rows = np.unique(X, axis=0, return_inverse=True)
                exact = model(name, neighbors=ExactNeighbours()).fit_predict(distinct)[rows]
                scores = (f"{x:.3f}" for x in (score, ari(classes, exact), old))
                show(name, kind, n, *scores, f"{seconds:.3g} s", f"{seconds / before:.2f}")


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    serve() if sys.argv[1] == "--serve" else compare(*sys.argv[1:])
