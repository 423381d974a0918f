import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, make_blobs
from sklearn.exceptions import NotFittedError
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import KNeighborsClassifier, KNeighborsTransformer

from sklearn_sublinear import CorrelationClustering, Hierarchy, Leiden

X, BLOBS = make_blobs(600, 8, centers=4, random_state=0)
OLD, NEW = X[:500], X[500:]
MODELS = [Leiden(random_state=0), Hierarchy(4, random_state=0), CorrelationClustering(0.9)]


def vote(model, old, new, **keywords):
    return KNeighborsClassifier(15, **keywords).fit(old, model.labels_).predict(new)


@pytest.mark.parametrize("model", MODELS, ids=lambda x: type(x).__name__)
def test_a_training_row_gets_its_own_label_and_a_pickle_agrees(model):
    digits = load_digits().data
    rows = np.r_[digits[:900], digits[:40]]
    model.fit(rows)
    assert model.predict(rows).tolist() == model.labels_.tolist()
    found = model.predict(digits[900:])
    assert pickle.loads(pickle.dumps(model)).predict(digits[900:]).tolist() == found.tolist()
    assert [model.predict(row[None])[0] for row in digits[900:910]] == found[:10].tolist()


@pytest.mark.parametrize(
    "metric", ["euclidean", "cosine", "correlation", "seuclidean", "mahalanobis", "l1", "chebyshev"]
)
def test_every_metric(metric):
    model = Hierarchy(4, metric=metric, random_state=0).fit(OLD)
    assert model.predict(OLD).tolist() == model.labels_.tolist()
    given = {"seuclidean": {"V": OLD.var(0)}, "mahalanobis": {"VI": np.linalg.inv(np.cov(OLD.T))}}
    expected = vote(model, OLD, NEW, metric=metric, metric_params=given.get(metric))
    assert np.mean(model.predict(NEW) == expected) >= 0.95


@pytest.mark.parametrize(
    "change",
    [
        sparse.csr_array,
        np.float32,
        lambda X: X * 1e200,
        lambda X: X * 1e-200,
        lambda X: X + np.outer(BLOBS < 2, np.eye(8)[0]) * 1e10,
        lambda X: X[:, :2],
    ],
)
def test_awkward_rows(change):
    rows = change(X)
    model = Hierarchy(4, random_state=0).fit(rows[:500])
    assert model.predict(rows[:500]).tolist() == model.labels_.tolist()
    expected = vote(model, OLD[:, : rows.shape[1]], NEW[:, : rows.shape[1]])
    assert np.mean(model.predict(rows[500:]) == expected) >= 0.97


def test_among_many_rows_it_finds_the_near_duplicate():
    rng = np.random.default_rng(0)
    rows = make_blobs(14_000, 16, centers=30, random_state=0)[0].astype(np.float32)
    model = CorrelationClustering(0.3, metric="euclidean", random_state=0).fit(rows)
    near = rows[:2000] + rng.normal(0, 0.02, (2000, 16))
    assert np.mean(model.predict(near) == model.labels_[:2000]) > 0.995
    assert (model.predict(rows[:200] + 1) == -1).all()


def test_a_transformer_and_precomputed_distances():
    expected = Leiden(random_state=0).fit(OLD)
    own = Leiden(neighbors=KNeighborsTransformer(n_neighbors=15), random_state=0).fit(OLD)
    graph = KNeighborsTransformer(n_neighbors=15).fit(OLD)
    cases = [(own, lambda rows: rows)]
    for form in (graph.transform, lambda rows: pairwise_distances(rows, OLD)):
        cases.append((Leiden(metric="precomputed", random_state=0).fit(form(OLD)), form))
    for model, form in cases:
        assert model.predict(form(OLD)).tolist() == model.labels_.tolist()
        assert np.mean(model.predict(form(NEW)) == expected.predict(NEW)) > 0.97
    with pytest.raises(ValueError, match="has the value -"):
        model.predict(-form(NEW))


def test_rows_of_zeros_and_bad_rows():
    model, zeros = Leiden(metric="cosine").fit(OLD), np.zeros((1, 8))
    assert model.predict(zeros).tolist() == [-1]
    assert model.fit(np.r_[OLD, zeros]).predict(zeros)[0] == model.labels_[-1]
    with pytest.raises(ValueError, match="row 1 of X contains NaN"):
        model.predict(np.r_[zeros, zeros + np.nan])
    del model._reference
    with pytest.raises(NotFittedError, match="fit it again"):
        model.predict(zeros)
