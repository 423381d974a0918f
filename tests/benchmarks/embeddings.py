"""From points to labels, beside the usual routes.

It needs evoc, faiss-cpu, pynndescent, usearch, onnxruntime, tokenizers<1 and huggingface_hub, and
Debian's dataset-fashion-mnist package; NXS_FASHION may name another folder with its files. The
texts are the descriptions in Debian's list of packages, and their classes the sections that Debian
gives them.
"""

import functools
import gzip
import os
import random
import subprocess
from pathlib import Path
from unittest import mock

import igraph
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.cluster import HDBSCAN, AgglomerativeClustering
from sklearn.datasets import load_digits, make_blobs
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_mutual_info_score as ami
from sklearn.metrics.cluster import pair_confusion_matrix
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors, kneighbors_graph
from sklearn.preprocessing import normalize

import common
import giants
from common import header, show, timed
from sklearn_sublinear import CorrelationClustering, Hierarchy, Leiden, _graphs, _search

FASHION = Path(os.environ.get("NXS_FASHION", "/usr/share/datasets/fashion-mnist"))
SECTIONS = "games fonts haskell gnu-r perl sound mail java javascript golang ruby php ocaml science"


def kept(function):
    """Keep the arrays that a function returns on disk."""

    @functools.wraps(function)
    def load():
        path = giants.made(giants.ROOM) / f"{function.__name__}.npz"
        if not path.exists():
            np.savez(path, *function())
        return tuple(np.load(path).values())

    return load


@kept
def fashion():
    """The 70,000 images, in their first 50 principal components."""

    def read(kind, offset):
        files = (FASHION / f"{part}-{kind}-ubyte.gz" for part in ("train", "t10k"))
        return np.frombuffer(
            b"".join(gzip.decompress(x.read_bytes())[offset:] for x in files), "u1"
        )

    images = read("images-idx3", 16).reshape(-1, 784).astype(np.float32)
    return PCA(50, random_state=0).fit_transform(images), read("labels-idx1", 8)


def embed(texts):
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from tokenizers import Tokenizer

    fetch = functools.partial(hf_hub_download, "Xenova/all-MiniLM-L6-v2")
    tokenizer = Tokenizer.from_file(fetch("tokenizer.json"))
    model, vectors = onnxruntime.InferenceSession(fetch("onnx/model.onnx")), []
    for start in range(0, len(order := np.argsort(list(map(len, texts)))), 64):
        batch = [tokenizer.encode(texts[i]).ids for i in order[start : start + 64]]
        batch = [np.trim_zeros(np.array(x, np.int64)) for x in batch]  # The padding is 0.
        ids = np.array([np.pad(x, (0, max(map(len, batch)) - len(x))) for x in batch])
        mask = np.sign(ids)
        given = {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids}
        vectors.append((model.run(None, given)[0] * mask[..., None].astype(np.float32)).sum(axis=1))
    return normalize(np.concatenate(vectors))[np.argsort(order)]


def packages():
    listing = subprocess.run(["apt-cache", "dumpavail"], capture_output=True, text=True, check=True)
    entries = (
        dict(line.split(": ", 1) for line in entry.splitlines() if ": " in line)
        for entry in listing.stdout.split("\n\n")
    )
    return (
        pd.DataFrame(entries, columns=["Description", "Section"])
        .dropna()
        .drop_duplicates("Description")
    )


@kept
def texts():
    rows = packages().query("Section in @SECTIONS.split()")
    return embed(rows["Description"].tolist()), pd.factorize(rows["Section"])[0]


@kept
def edited_texts():
    """Each of 1,500 descriptions is edited up to seven times, each time from its last version."""
    rng, rows = random.Random(0), packages().query("Description.str.count(' ') > 6")
    originals, versions = rng.sample(rows["Description"].tolist(), 1500), []
    for number, text in enumerate(originals):
        words = text.split()
        for _ in range(rng.randint(1, 8)):
            versions.append((" ".join(words), number))
            word = words[i := rng.randrange(len(words))]
            words[i] = rng.choice([word[:-1], word.upper(), rng.choice(words)])
    return embed([text for text, _ in versions]), [number for _, number in versions]


def generated(n, d, k=30):
    """Classes of unequal size, each of which fills 16 dimensions and has noise in all."""
    rng = np.random.default_rng(0)
    classes, X = rng.choice(k, n, p=rng.dirichlet(np.full(k, 5))), np.empty((n, d), np.float32)
    for c in range(k):
        rows = np.flatnonzero(classes == c)
        basis, centre = rng.normal(size=(16, d)) / 4, 0.55 * rng.normal(size=d)
        X[rows] = rng.standard_normal((len(rows), 16), np.float32) @ basis.astype(np.float32)
        X[rows] += 0.7 * rng.standard_normal((len(rows), d), np.float32) + centre.astype(np.float32)
    return X, classes


def small_sets(n):
    sets = {"Digits": load_digits(return_X_y=True), "Fashion": fashion(), "Texts": texts()}
    sets |= {f"Generated, {d}": generated(n, d) for d in (12, 50)}
    return {name: (X[:n], classes[:n]) for name, (X, classes) in sets.items()}


def search_by(library, X):
    if library == "By lists (ours)":
        arcs = _search.nearest(X, 15, "euclidean", None, 0)
        return np.split(arcs.targets, arcs.starts[1:-1])
    if library == "faiss, HNSW":
        import faiss

        (index := faiss.IndexHNSWFlat(X.shape[1], 16)).add(X)
        index.hnsw.efSearch = 32
        return index.search(X, 16)[1]
    if library == "usearch":
        from usearch.index import Index

        (index := Index(ndim=X.shape[1], metric="l2sq", dtype="f32")).add(None, X)
        return index.search(X, 16).keys
    from pynndescent import NNDescent

    return NNDescent(X, n_neighbors=16, random_state=0).neighbor_graph[0]


def libraries():
    """The first call of each library includes its import, and any compilation."""
    header("Library", "Points", "First call", "Second", "Recall", "Repeats")
    for name, X in {"Fashion": fashion()[0], "Texts": texts()[0]}.items():
        exact = NearestNeighbors(n_neighbors=16).fit(X).kneighbors(X[:1000])[1]
        for library in ("By lists (ours)", "faiss, HNSW", "usearch", "PyNNDescent"):
            runs = [timed(lambda _, x=library, X=X: search_by(x, X)) for _ in range(2)]
            (first, found), (second, again) = runs
            recall = np.mean([np.isin(x[1:], y).mean() for x, y in zip(exact, found)])
            is_same = all(map(np.array_equal, found, again))
            show(library, name, f"{first:.1f} s", f"{second:.1f} s", f"{recall:.3f}", is_same)


def by_igraph(A):
    upper = sparse.triu(A + A.T, 1, format="coo")
    graph = igraph.Graph(A.shape[0], np.c_[upper.row, upper.col])
    return graph.community_leiden("modularity").membership


def exact_route(X):
    return by_igraph(kneighbors_graph(X, 15, n_jobs=-1))


def by_pynndescent(X):
    targets, n = search_by("PyNNDescent", X), len(X)
    return by_igraph(sparse.csr_array((np.ones(16 * n), targets.ravel(), 16 * np.arange(n + 1))))


def gaussian(arcs):
    reach = arcs.distances[arcs.starts[1:] - 1][arcs.sources()]
    return np.exp(-np.square(arcs.distances / reach))


def beyond_the_nearest(arcs):
    gaps = (
        arcs.distances
        - arcs.distances[arcs.starts[:-1].clip(max=len(arcs.targets) - 1)][arcs.sources()]
    )
    means = (np.bincount(arcs.sources(), gaps) / np.bincount(arcs.sources()).clip(1))[
        arcs.sources()
    ]
    return np.exp(-gaps / np.where(means > 0, means, 1))


WEIGHTS = {
    "Equal": lambda arcs: np.ones(len(arcs.targets)),
    "Gaussian": gaussian,
    "Beyond the nearest": beyond_the_nearest,
    "1 / root of the rank": lambda arcs: (1.0 + arcs.ranks()) ** -0.5,
    "1 / rank": lambda arcs: 1 / (1.0 + arcs.ranks()),
}


def weights():
    """The AMI of Leiden / Hierarchy, as the mean of two seeds."""
    sets = small_sets(10_000)
    header("Weights", *sets)
    peers = [
        (ami(y, exact_route(X)), ami(y, AgglomerativeClustering(len(set(y))).fit_predict(X)))
        for X, y in sets.values()
    ]
    show("The exact route / Ward", *("{:.3f} / {:.3f}".format(*x) for x in peers))
    for name, rule in WEIGHTS.items():
        with mock.patch.object(_graphs, "_weights", rule):
            scores = [
                [
                    [ami(y, x.set_params(random_state=seed).fit_predict(X)) for seed in range(2)]
                    for x in (Leiden(), Hierarchy(len(set(y))))
                ]
                for X, y in sets.values()
            ]
        show(name, *("{:.3f} / {:.3f}".format(*x) for x in np.mean(scores, axis=2)))


def compare(sets, methods):
    header("Points", *methods)
    for name, (X, classes) in sets.items():
        k = len(set(classes))
        runs = [timed(lambda _, f=f, X=X, k=k: f(X, k)) for f in methods.values()]
        cells = (
            "" if x is None else f"{seconds:.3g} s, {ami(classes, x):.3f}" for seconds, x in runs
        )
        show(f"{name}, {len(X):,} by {X.shape[1]}", *cells)


def leiden():
    from evoc import EVoC

    methods = {
        "Leiden": lambda X, _: Leiden(random_state=0).fit_predict(X),
        "The exact route": lambda X, _: exact_route(X),
        "PyNNDescent and igraph": lambda X, _: by_pynndescent(X),
        "EVoC": lambda X, _: EVoC(random_state=0).fit_predict(X),
        "HDBSCAN": lambda X, _: HDBSCAN(15, copy=True).fit_predict(X) if X.size < 10**6 else None,
    }
    for method in list(methods.values())[:-1]:
        method(generated(20_000, 50)[0], 0)
    images, kinds = fashion()
    sets = {"Fashion": (images, kinds), "Part": (images[:15_000], kinds[:15_000]), "Texts": texts()}
    compare(sets | {"Generated" + " " * (d > 50): generated(10**5, d) for d in (50, 384)}, methods)


def hierarchy():
    methods = {
        "Hierarchy": lambda X, k: Hierarchy(k, random_state=0).fit_predict(X),
        "Ward": lambda X, k: AgglomerativeClustering(k).fit_predict(X),
    }
    Hierarchy(5).fit(generated(30_000, 12)[0])
    compare(small_sets(20_000), methods)


def million(d=50):
    def peak():
        """The peak of resident memory, less the libraries' files."""
        status = Path("/proc/self/status").read_text()
        most, files = (int(status.split(x)[1].split()[0]) for x in ("VmHWM:", "RssFile:"))
        return 1024 * (most - files) / 1e6

    header("Points", "Time", "AMI", "Peak of the process, MB", "Bound")
    Leiden().fit(generated(10**5, d)[0])
    for n in (10**5, 10**6):
        X, classes = generated(n, d)
        seconds, labels = timed(lambda _, X=X: Leiden(random_state=0).fit_predict(X))
        memory = round(peak()), round(3 * X.nbytes / 1e6) + 1000
        show(n, f"{seconds:.1f} s", f"{ami(classes, labels):.3f}", *memory)


def greedy_rule(is_near):
    """The rule of sentence-transformers' community_detection: the largest ball goes first."""
    labels = np.full(len(is_near), -1)
    for v in np.argsort(-is_near.sum(axis=1), kind="stable"):
        labels[is_near[v] & (labels < 0)] = v
    return labels


def chained(groups=300, d=64):
    """Groups of 2 to 60 points, in rows of five along which each centre is near the last."""
    rng = np.random.default_rng(0)
    centres = normalize(rng.normal(size=(groups, d)))
    for c in (c for c in range(groups) if c % 5):
        centres[c] = normalize([centres[c - 1] + 0.55 * centres[c]])[0]
    classes = np.arange(groups).repeat((2 * 30 ** rng.random(groups)).astype(int))
    return normalize(centres[classes] + rng.normal(0, 0.35 / d**0.5, (len(classes), d))), classes


def duplicates():
    header("Points", "Threshold", "CorrelationClustering", "Components", "Greedy", "Time")
    for name, (X, classes) in {"Edited texts": edited_texts(), "Chains": chained()}.items():
        for threshold in (0.6, 0.7, 0.8, 0.85):
            model, is_near = CorrelationClustering(threshold, random_state=0), threshold < X @ X.T
            seconds, ours = timed(lambda _, X=X, model=model: model.fit_predict(X))
            found = ours, connected_components(sparse.csr_array(is_near))[1], greedy_rule(is_near)
            counts = [pair_confusion_matrix(classes, labels) for labels in found]
            scores = (2 * x[1, 1] / (2 * x[1, 1] + x[0, 1] + x[1, 0]) for x in counts)
            show(name, str(threshold), *(f"{x:.3f}" for x in scores), f"{seconds:.1f} s")


def predict(n=10**6, count=10_000):
    """A cluster stands for the class of most of its rows. The exact vote is on 2,000 new rows."""
    header("Points", "Fit", "predict", "Share", "Accuracy", "An exact vote's", "They agree")
    Leiden().fit(make_blobs(6000, 10)[0]).predict(np.zeros((99, 10)))
    for dimensions, spread in ((3, 0.6), (50, 9.0)):
        X, classes = make_blobs(
            n + count, dimensions, centers=60, cluster_std=spread, random_state=0
        )
        X = X.astype(np.float32)
        fit, model = timed(lambda _, X=X: Leiden(random_state=0).fit(X[:n]))
        seconds, found = timed(lambda _, X=X, model=model: model.predict(X[n:]))
        exact = KNeighborsClassifier(15).fit(X[:n], model.labels_).predict(X[n : n + 2000])
        usual = pd.crosstab(model.labels_, classes[:n]).idxmax(axis=1).to_numpy()
        right = (np.mean(usual[x[:2000]] == classes[n : n + 2000]) for x in (found, exact))
        shares = (f"{x:.3f}" for x in (seconds / fit, *right, np.mean(found[:2000] == exact)))
        show(f"{dimensions} dimensions", f"{fit:.1f} s", f"{seconds:.2f} s", *shares)


if __name__ == "__main__":
    common.main(libraries, weights, leiden, hierarchy, million, duplicates, predict)
