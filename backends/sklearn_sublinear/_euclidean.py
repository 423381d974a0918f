"""The nearest neighbours under the Euclidean distance, from products of matrices.

A product gives |x - y|² as |x|² + |y|² - 2xy, which loses its digits where x and y lie far closer
to each other than to the origin. No one origin suits data with far groups or a wide column. So
the points whose neighbours are lost in rounding are searched again, around an origin among them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from nx_sublinear.core import smallest
from nx_sublinear.linkage import scale_for
from nx_sublinear.support.process import thread_map

from ._arcs import NeighbourArcs
from ._frames import MOST_THREADS, Frame, Query
from ._rows import dense_row

# Up to this many points, comparing all pairs is as quick as dealing them into lists.
_MOST_EXACT = 5000
# Up to this many differences of coordinates take less time than setting up a product.
_MOST_DIFFERENCES = 2**18
# There is a list for every so many points, up to a multiple of the root of their number.
_POINTS_PER_LIST, _LISTS_PER_ROOT = 200, 2.5
# Each point is a candidate for the lists of its nearest centres: enough of them that a list has
# about this many candidates, and at least this many.
_CANDIDATES, _FEWEST_PROBES = 4800, 8
# k-means trains on this many points for each centre, for this many iterations.
_TRAINING_POINTS, _TRAINING_STEPS = 30, 5


def euclidean_neighbours(X: Any, k: int, seed: int) -> NeighbourArcs:
    """Find k neighbours of each row. Among many dense rows, a few of the true ones are missed."""
    n, sample = X.shape[0], X[:: 1 + X.shape[0] // 1000]
    if sparse.issparse(X):  # The median of any other column is 0.
        full = np.flatnonzero(2 * np.bincount(sample.indices, minlength=1) > sample.shape[0])
        origin = np.zeros(X.shape[1])
        origin[full] = np.quantile(sample[:, full].toarray(), 0.5, axis=0, method="lower")
    else:
        origin = np.quantile(sample, 0.5, axis=0, method="lower")
    search = _Search(X, k + 1, seed)
    pending = search.answer(Query(np.arange(n), np.arange(n)), origin)
    while pending:
        pending += search.answer(pending.pop())
    return NeighbourArcs.of_table(search.targets, np.sqrt(search.squares, out=search.squares))


class _Search:
    """The k closest rows to each row, itself included.

    Each method fills in the rows of a query, and returns the queries that must be asked again.
    """

    def __init__(self, X: Any, k: int, seed: int) -> None:
        self._X, self._k, self._seed = X, k, seed
        self.targets = np.zeros((X.shape[0], k), np.int32)
        self.squares = np.full((X.shape[0], k), np.inf, np.float32)

    def answer(self, query: Query, origin: np.ndarray | None = None) -> list[Query]:
        """Answer a query around this origin, or else around one of its own rows."""
        if not sparse.issparse(self._X):
            if len(query.own) > _MOST_EXACT:
                return self._by_lists(query, self._frame_of(query, np.float32, origin))
            if len(query.own) * len(query.candidates) * self._X.shape[1] <= _MOST_DIFFERENCES:
                return self._by_differences(query)
        return self._by_all_pairs(query, self._frame_of(query, np.float64, origin))

    def _frame_of(self, query: Query, dtype: Any, origin: np.ndarray | None = None) -> Frame:
        X = self._X
        origin = dense_row(X, query.own[0]) if origin is None else origin
        rows = X if len(query.candidates) == X.shape[0] else X[query.candidates]
        return Frame.around(origin, rows, dtype)

    def _by_differences(self, query: Query) -> list[Query]:
        own, ids = query
        rows = self._X[ids].astype(float, copy=False)
        rows *= scale_for(abs(rows).max())
        squares = cdist(rows[ids.searchsorted(own)], rows, "sqeuclidean")
        found, squares = smallest(squares, np.zeros(len(ids)), self._k)
        self._keep(own, ids[found], squares / (squares.max() or 1))
        return []

    def _keep(self, own: np.ndarray, targets: np.ndarray, squares: np.ndarray) -> None:
        self.targets[own, : targets.shape[1]] = targets
        self.squares[own, : targets.shape[1]] = squares

    def _by_all_pairs(self, query: Query, frame: Frame) -> list[Query]:
        own, ids = query
        places = np.searchsorted(ids, own)
        found, squares = frame.closest(frame, places, self._k)
        self._keep(own, ids[found], squares)
        if not frame.norms.any():  # All candidates are equal, so no origin is better.
            return []
        lost = places[squares[:, -1] < frame.least_trusted(places)]
        return [Query(ids[inside], ids[near]) for inside, near in frame.balls(lost)]

    def _by_lists(self, query: Query, frame: Frame) -> list[Query]:
        """Let k-means deal the rows into lists, and search each among the rows near its centre.

        That compares the same pairs as an inverted file does, from the other end. So each list is
        one product of matrices, which is several times faster than a scan for each row.
        """
        ids, n, k = query.candidates, len(query.candidates), self._k
        count = min(n // max(_POINTS_PER_LIST, 2 * k), int(_LISTS_PER_ROOT * n**0.5)) or 1
        centres = _k_means(frame, count, np.random.default_rng(self._seed))
        wanted = max(_CANDIDATES * count // n, _FEWEST_PROBES)
        probes, squares = frame.closest(centres, np.arange(n), wanted)
        trusted, is_own = frame.least_trusted(slice(None)), np.isin(ids, query.own)
        # If rounding hides which centres are nearest, the lists say nothing about a row.
        is_lost = is_own & (squares[:, -1] < trusted) & (wanted < count) & frame.norms.any()
        members = _by_list(probes[:, :1], squares[:, :1], count)
        near = _by_list(probes, squares, count)

        def search(number: int) -> list[Query]:
            (own, spread), (candidates, away) = members[number], near[number]
            if not len(places := own[is_own[own] & ~is_lost[own]]):
                return []
            # No neighbour lies further from a row than the k rows that are nearest to the centre.
            noise = trusted[own].max() / 16
            radii = np.sqrt(np.append(np.sort(spread) + noise, np.full(k, np.inf)))
            reach = (2 * radii[len(own) - 1] + radii[k - 1]) ** 2 + noise
            if len(candidates) < _POINTS_PER_LIST + 2 * k and squares[own, -1].min() < 4 * reach:
                further = (members[other][0] for other in np.unique(probes[own]))  # It is remote.
                candidates = np.unique(np.concatenate([candidates, *further]))
            else:
                candidates = candidates[away <= reach]
            part = Query(ids[places], ids[candidates])
            if spread.max() < 4 * trusted[own].max():  # The whole list is a far group.
                return self._by_all_pairs(part, self._frame_of(part, np.float32))
            local = frame.take(candidates)
            # Rows of a small, far group lie at nearly one distance from the centre.
            gaps = np.square(radii[k - 1 : len(own)]) - np.square(radii[: max(len(own) + 1 - k, 0)])
            if np.count_nonzero(gaps < noise) <= len(own) / k:
                return self._by_all_pairs(part, local)
            # A row that has k others within rounding in its own list needs no search in this frame.
            is_tight = frame.closest(frame.take(own), places, k)[1][:, -1] < trusted[places]
            balls = local.balls(np.searchsorted(candidates, places[is_tight]))
            pending = [Query(part.candidates[x], part.candidates[y]) for x, y in balls]
            if is_tight.all():
                return pending
            return pending + self._by_all_pairs(part._replace(own=ids[places[~is_tight]]), local)

        pending = [x for rest in thread_map(search, range(count), most=MOST_THREADS) for x in rest]
        return pending + [Query(ids[x], ids[y]) for x, y in frame.balls(np.flatnonzero(is_lost))]


def _k_means(frame: Frame, count: int, rng: np.random.Generator) -> Frame:
    """Return this many centres for the rows. One that attracts no row stays where it is."""
    sample = rng.permutation(len(frame.norms))[: _TRAINING_POINTS * count]
    centres, rows = frame.take(sample[:count]), frame.rows[sample]
    for _ in range(_TRAINING_STEPS):
        labels = frame.closest(centres, sample, 1)[0].ravel()
        sizes = np.bincount(labels, minlength=count)
        ends = labels, np.arange(len(sample))
        means = sparse.csr_array((1 / sizes[labels], ends), (count, len(sample))) @ rows
        centres = Frame.rounded(np.where(sizes[:, None], means, centres.rows).astype(np.float32))
    return centres


def _by_list(
    probes: np.ndarray, squares: np.ndarray, count: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each list, return the rows of ``probes`` that name it, and their squared distances."""
    index = np.int32 if probes.size < 2**31 else np.int64
    starts = np.arange(0, probes.size + 1, probes.shape[1]).astype(index)
    lists = sparse.csr_array(
        (squares.ravel(), probes.ravel(), starts), (len(probes), count)
    ).tocsc()
    return list(zip(*(np.split(x, lists.indptr[1:-1]) for x in (lists.indices, lists.data))))
