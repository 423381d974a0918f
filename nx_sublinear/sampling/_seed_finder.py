"""Finding seeds of a graph's clusters, with no labels.

Walks branch out from a few hundred random nodes. Those from two nodes of one cluster collide more
often than others, so the collisions form a small graph with the same clusters (Gluch, Kapralov,
Lattanzi, Mousavifar and Sohler, 2021). Half of the collisions propose clusters, and the other half
tests them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core import EdgeList, compact, largest_first, scramble_all
from ..inputs.access import Probe, Reader
from ..search.modularity import maximise_modularity, modularity_instance
from ._walks import Walker

_STARTS = 256
# In each of two rounds, the walks from one start end at this many times the root of n nodes.
_WALKS_PER_ROOT = 0.7
# With more clusters than this, each has few starts, so both rounds are made.
_FEW_CLUSTERS = 8
_FEWEST_WALKS, _LONGEST_WALK = 24, 16
# Two groups of starts are two clusters if their walks collide less often than each one's own: by
# this many standard errors, and by this much in the logarithm.
_DISTINCT_SIGMAS, _LEAST_CONTRAST = 3.5, 0.12
# A start is a seed if its cluster leads by this many standard errors. This share of them must be.
_CLEAR_SIGMAS, _LEAST_CLEAR = 1.5, 0.85
_FEWEST_SEEDS = 3
# A first division mixes some starts up, which can hide a small cluster beside a larger one.
_PASSES = 3
# In an expander, the walks of one start collide no more often than those of two. Here they may do
# so this many times as often.
_MOST_RETURNS = 1.6
# "auto" tries walks if they are likely to read at most this share of the graph.
_WORTHWHILE = 0.25
# About how many single entries, or whole rows, the seeds and an estimate from them take, over the
# root of n.
_QUERIES_PER_ROOT, _ROWS_PER_ROOT = 1000, 80


def walks_would_pay(reader: Reader, method: str) -> bool:
    """Whether walks are likely to read far less than the graph, or a cap leaves no other choice."""
    if method not in ("auto", "sample") or reader.n <= 3 * _STARTS or reader.entry_count == 0:
        return False
    root = math.sqrt(reader.n) / (_WORTHWHILE if method == "auto" else 1)
    if not reader.single_entries or reader.entry_count is None:
        return _ROWS_PER_ROOT * root < reader.n
    return reader.entry_count > min(_QUERIES_PER_ROOT * root, reader.remaining)


def find_seeds(reader: Reader, rng: np.random.Generator) -> dict[Any, int] | None:
    """Label some nodes of each cluster, the largest with 0. None means that no clusters showed.

    The clusters must be expanders, each with at least about 2% of the edges.
    """
    probe = Probe(reader, rng)
    nodes = probe.random_nodes(_STARTS)
    walker = Walker(probe, nodes)
    # One step leaves out the nodes without edges, and favours those with many.
    starts, weights = walker.step(np.full(_STARTS, -1), nodes)
    starts, visits = np.unique(starts[weights > 0]), np.zeros((3, 0), np.int64)
    labels, seeds = np.zeros(len(starts), np.int64), None
    walks = _WALKS_PER_ROOT * math.sqrt(reader.n)
    for is_last in (False, True):
        # Some queries must be left for what the seeds are for.
        needed = (2 if seeds is None else 3) * walks * _STARTS * walker.step_queries
        if len(starts) < _STARTS / 4 or needed > reader.remaining:
            break
        visits = np.c_[visits, _branch_out(walker, starts, walks)]
        fit, test, returns = _collisions(walker, visits, len(starts))
        pairs = fit + test
        # No cluster that could be found has fewer starts than this, nor a higher rate.
        if returns.mean() > _MOST_RETURNS * pairs.sum(axis=1).mean() / _FEWEST_SEEDS:
            return None
        for _ in range(_PASSES):
            labels = _merge_alike(_divide_each(labels, fit, test, rng), test)
            labels = _merge_alike(_reassign(labels, fit)[0], test)
        labels, is_clear, rates = _reassign(labels, pairs)
        if is_last and is_clear.mean() < _LEAST_CLEAR:
            # Walks that meet early collide in both halves, which can confirm a false division.
            labels, is_clear, rates = _reassign(_merge_alike(labels, test, is_forced=True), pairs)
        if labels.any() and is_clear.mean() >= _LEAST_CLEAR:
            if returns.sum() > _MOST_RETURNS * rates.sum():
                return None
            names = map(reader.index.name, reader.index.nodes_of(starts[is_clear]))
            seeds = dict(zip(names, largest_first(compact(labels[is_clear])).tolist()))
            if labels.max() < _FEW_CLUSTERS:
                break
    return seeds


def _branch_out(walker: Walker, starts: np.ndarray, walks: float) -> np.ndarray:
    """Return three rows: each walk's branch, and the ends of its last edge.

    Start i has the branches 2i and 2i + 1, whose first steps differ. Walks share their early steps,
    so that each takes little more than one.
    """
    growth = max(0.6 * (walker.mean_degree - 1), 1.3)
    steps = int(np.clip(round(math.log(walks, growth)), 2, _LONGEST_WALK))
    before, here = np.full((len(starts), 1), -1), starts[:, None]
    owners = np.arange(len(starts))[:, None]
    for step in range(steps):
        count = max(round(walks / growth ** (steps - 1 - step)), _FEWEST_WALKS)
        parents = np.arange(count) % here.shape[1]
        after = walker.step(before[:, parents].ravel(), here[:, parents].ravel())[0]
        before, here = here[:, parents], after.reshape(len(starts), count)
        owners = owners[:, parents] if step else 2 * owners + (scramble_all(here, 0) & 1)
    return np.array([owners.ravel(), before.ravel(), here.ravel()])


def _collisions(walker: Walker, walks: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """Count the collisions between each two starts in two halves, and within each start."""
    walks = walks[:, np.lexsort(walks)]
    walks = walks[:, np.diff(walks, prepend=-1).any(axis=0)]  # A path counts once.
    found = walker.collisions(walks[1:], walks[0], 2 * count)
    # In this unit, the variance of a sum of collisions is about that sum.
    worths = np.square(found.roots / (found.roots.max(initial=0) or 1))
    unit = np.square(found.roots).max(initial=0) * np.square(worths).sum() / (worths.sum() or 1)
    sides = scramble_all(walks[2], 1) & 1
    halves = [found.counts(sides == side).reshape(count, 2, count, 2) for side in (0, 1)]
    halves = [(half / (unit or 1)).round(9) for half in halves]
    fit, test = (half.sum(axis=(1, 3)) * ~np.eye(count, dtype=bool) for half in halves)
    return fit, test, 4 * (halves[0] + halves[1])[:, 0, :, 1].diagonal()


def _divide(fit: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Find communities, and communities within those, for as long as ``test`` confirms them."""
    u, v = np.nonzero(np.triu(fit))
    if len(fit) < 2 * _FEWEST_SEEDS or not len(u):
        return np.zeros(len(fit), np.int64)
    graph = modularity_instance(EdgeList(len(fit), u, v, fit[u, v]))
    parts = _merge_alike(maximise_modularity(graph, rng), test)
    return _divide_each(parts, fit, test, rng) if parts.any() else parts


def _divide_each(
    parts: np.ndarray, fit: np.ndarray, test: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    labels = np.zeros(len(fit), np.int64)
    for part in range(parts.max() + 1):
        own = np.ix_(parts == part, parts == part)
        labels[parts == part] = labels.max() + 1 + _divide(fit[own], test[own], rng)
    return compact(labels)


def _merge_alike(labels: np.ndarray, pairs: np.ndarray, is_forced: bool = False) -> np.ndarray:
    """Merge the two groups that are most alike, until all are distinct clusters.

    With ``is_forced``, the first two merge even if they seem distinct.
    """
    while labels.any():
        sizes = np.bincount(labels)
        sums = _by_group(_by_group(pairs, labels).T, labels) + 0.5
        rates = np.log(sums / np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1))
        own, noise = rates.diagonal(), 0.5 / sums.diagonal()
        contrasts = (own + own[:, None]) / 2 - rates
        # The error is that of the count between the two, if they were one cluster.
        errors = np.sqrt(1 / (sums * np.exp(contrasts.clip(0))) + noise + noise[:, None])
        clarity = np.minimum(contrasts / errors / _DISTINCT_SIGMAS, contrasts / _LEAST_CONTRAST)
        np.fill_diagonal(clarity, math.inf)
        a, b = np.unravel_index(clarity.argmin(), clarity.shape)
        if clarity[a, b] >= 1 and not is_forced:
            break
        is_forced = False
        labels = compact(np.where(labels == b, a, labels))
    return labels


def _reassign(labels: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Move each start to the cluster that it meets most, for the size of that.

    Also return whether its choice is clear, and its mean collisions with another start there.
    """
    everyone = np.arange(len(labels))
    for _ in range(3):
        labels = compact(labels)
        counts = _by_group(pairs, labels)
        others = np.maximum(np.bincount(labels) - np.eye(labels.max() + 1)[labels], 1)
        rates = counts / others
        labels = rates.argmax(axis=1)
    leads = rates[everyone, labels][:, None] - rates
    errors = np.sqrt((counts + 1) / others**2 + ((counts + 1) / others**2)[everyone, labels, None])
    is_clear = (leads < _CLEAR_SIGMAS * errors).sum(axis=1) == 1
    is_clear &= np.bincount(labels, is_clear)[labels] >= _FEWEST_SEEDS
    return compact(labels), is_clear, rates[everyone, labels]


def _by_group(pairs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Add up the columns of each group."""
    order = np.argsort(labels, kind="stable")
    return np.add.reduceat(pairs[:, order], np.unique(labels[order], return_index=True)[1], axis=1)
