"""The estimators for scikit-learn."""

import lzma
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.datasets import load_digits, load_iris, make_blobs
from sklearn.metrics import adjusted_mutual_info_score as ami
from sklearn.neighbors import KNeighborsTransformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_sublinear import CorrelationClustering, Hierarchy, Leiden, _rows

X, CLASSES = make_blobs(160, n_features=10, centers=4, cluster_std=0.5, random_state=0)
MODELS = [
    Leiden(random_state=0),
    Hierarchy(4, random_state=0),
    CorrelationClustering(6, metric="euclidean", random_state=0),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def are_same(one, other):
    return len(set(zip(one, other))) == len(set(one)) == len(set(other))


@parametrize_with_checks([Leiden(), Hierarchy(), CorrelationClustering()])
def test_scikit_learns_own_checks(estimator, check):
    assert check(estimator) is None


@each_model
@pytest.mark.parametrize(
    "form",
    [
        np.float32,
        pd.DataFrame,
        sparse.csr_array,
        sparse.coo_matrix,
        np.asfortranarray,
        np.ndarray.tolist,
    ],
)
def test_any_form_of_points(model, form):
    given = form(X)
    before = pickle.dumps(given)
    assert are_same(clone(model).fit_predict(given), CLASSES)
    assert pickle.dumps(given) == before


@each_model
def test_pipelines_transformers_and_pickles(model):
    search, given = (
        KNeighborsTransformer(n_neighbors=15),
        clone(model).set_params(metric="precomputed"),
    )
    for pipeline in (
        make_pipeline(StandardScaler(with_std=False), model),
        make_pipeline(clone(model).set_params(neighbors=search)),
        make_pipeline(search, given),
    ):
        assert are_same((fitted := clone(pipeline)).fit_predict(X), CLASSES)
        assert are_same(pickle.loads(pickle.dumps(fitted))[-1].labels_, CLASSES)
    assert not hasattr(search, "n_features_in_")
    assert are_same(given.fit_predict(cdist(X, X)), CLASSES)
    with pytest.raises(ValueError, match="square matrix of distances"):
        given.fit(X)
    with pytest.raises(TypeError, match="StandardScaler does not"):
        clone(model).set_params(neighbors=StandardScaler()).fit(X)


@each_model
@pytest.mark.parametrize("metric", ["chebyshev", lambda x, y: abs(x - y).max()])
def test_other_metrics(model, metric):
    found = clone(model).set_params(metric=metric, n_neighbors=10).fit_predict(X[:70])
    assert are_same(found, CLASSES[:70])


@each_model
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, "precomputed"])
def test_thousands_of_copies_share_a_cluster(model, form):
    points = np.concatenate([np.tile(X[0], (1500, 1)), X])
    if form == "precomputed":
        model, form = (
            clone(model).set_params(metric=form),
            KNeighborsTransformer(n_neighbors=15).fit_transform,
        )
    fitted = clone(model).fit(form(points))
    assert len(set(fitted.labels_[:1501])) == 1
    assert ami(fitted.labels_[1500:], CLASSES) > 0.95
    if isinstance(model, Hierarchy):
        assert len(fitted.dendrogram_.nodes) == len(points)
        assert len(set(fitted.labels_)) == 4


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "precomputed"])
def test_separate_groups_are_joined_by_their_distances(metric):
    centres = np.array([0, 100, 10, 110, 300]).repeat([20, 20, 60, 60, 20])
    points = centres[:, None] + np.random.default_rng(0).normal(0, 0.1, (180, 3))
    given = cdist(points, points) if metric == "precomputed" else points
    model = Hierarchy(3, metric=metric, random_state=0).fit(given)
    assert are_same(model.labels_, centres // 100)
    assert are_same(model.dendrogram_.cut(3).labels, centres // 100)
    assert are_same(model.dendrogram_.cut(5).labels, centres)


@pytest.mark.parametrize("metric", ["cosine", "precomputed"])
def test_groups_of_near_copies_that_outnumber_the_neighbours(metric):
    rng = np.random.default_rng(0)
    centres = normalize(rng.normal(size=(3, 40)))
    clumps = centres.repeat(8, axis=0) + rng.normal(0, 0.02, (24, 40))
    points = clumps.repeat(30, axis=0) + rng.normal(0, 1e-4, (720, 40))
    model = CorrelationClustering(0.8 if metric == "cosine" else 0.2, metric=metric, random_state=0)
    found = model.fit_predict(points if metric == "cosine" else cdist(points, points, "cosine"))
    assert are_same(found, np.arange(720) // 240)


def test_a_chain_does_not_join_two_large_groups():
    rng = np.random.default_rng(0)
    ends = np.array([[0.0, 0], [3, 0]]).repeat(100, axis=0) + rng.normal(0, 0.05, (200, 2))
    chain = np.linspace([0, 0], [3, 0], 100)
    found = CorrelationClustering(1, metric="euclidean", random_state=0).fit_predict(
        [*ends, *chain]
    )
    assert are_same(found[:200], np.arange(200) // 100)


@pytest.mark.parametrize("model", [Leiden(), Hierarchy(), CorrelationClustering()])
@pytest.mark.parametrize("rows", [1, 2, 5])
def test_fewer_rows_than_neighbours(model, rows):
    for neighbors in (None, KNeighborsTransformer(n_neighbors=15)):
        assert len(clone(model).set_params(neighbors=neighbors).fit_predict(X[:rows])) == rows


@each_model
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("value", "cause"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_a_bad_row_is_named(model, form, value, cause):
    points = X.copy()
    points[37, 3] = value
    model = CorrelationClustering() if isinstance(model, CorrelationClustering) else clone(model)
    with pytest.raises(ValueError, match=f"row 37 of X .*{cause}"):
        model.set_params(metric="cosine").fit(form(points))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Leiden(0), "n_neighbors"),
        (Leiden(resolution=-1), "resolution"),
        (Leiden(metric="nearness"), "metric"),
        (Hierarchy(161), "160 are distinct"),
        (CorrelationClustering(1.5), "threshold"),
        (CorrelationClustering(np.nan), "threshold"),
    ],
)
def test_bad_parameters(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X)


def test_float32_is_not_widened_and_digits_are_found():
    images, digits = load_digits(return_X_y=True)
    single = images.astype(np.float32)
    assert _rows.unit_rows(single).dtype == np.float32
    assert ami(Leiden(random_state=0).fit_predict(single), digits) > 0.87
    assert ami(Hierarchy(10, random_state=0).fit_predict(single), digits) > 0.87


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_estimators_that_release_ba0ff00_pickled():
    stored = Path(__file__).parents[1] / "data" / "ba0ff00-estimators.pickle.xz"
    models = pickle.loads(lzma.decompress(stored.read_bytes()))
    flowers = load_iris().data[[*range(0, 150, 3), 0, 0]]
    fresh = [
        Leiden(10, resolution=0.5, random_state=0),
        Hierarchy(3, n_neighbors=10, random_state=0),
        CorrelationClustering(1.5, metric="euclidean", random_state=0),
    ]
    assert len(models[1].dendrogram_.communities(3)) == len(models[1].dendrogram_.cut(3)) == 3
    for model, other in zip(models, fresh, strict=True):
        assert (type(model), model.get_params()) == (type(other), other.get_params())
        assert model.n_features_in_ == 4
        assert np.flatnonzero(model.labels_ == 1).tolist() == [*range(17), 50, 51]
        assert np.array_equal(model.fit_predict(flowers), other.fit_predict(flowers))
