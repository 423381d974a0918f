"""Labelling a node by where its walks meet those of the seeds.

Walks from each cluster's seeds leave a mark at each node that they visit. A walk from a node in a
well-knit cluster then meets mostly that cluster's marks.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core import scramble
from ..inputs.access import Probe, Reader
from ..sampling import StepRule, take_step, walk

#: A cluster's seeds are divided into this many folds, each of which can be held out.
FOLDS = 3
# Each cluster gets _WALKS_PER_ROOT * sqrt(n) walks. That is cut to keep all steps within
# _MOST_STEPS, but never below _FEWEST_WALKS.
_WALKS_PER_ROOT, _FEWEST_WALKS, _MOST_STEPS = 12, 2000, 2**24
# With fewer clusters than this, each is larger and gets more walks.
_FEW_CLUSTERS = 8
_PILOT_WALKS, _PILOT_STEPS = 256, 3
# The ceiling on weights is this quantile of the edges that walks take. Edges somewhat above it are
# treated as equally heavy, which saves most of the rejected tries.
_CEILING_QUANTILE = 0.7
# Walks take _EXTRA_STEPS more steps than they need to reach most nodes, within the limits _STEPS.
_EXTRA_STEPS, _STEPS = 2, (3, 16)
# The number of walks from a node in each round. The rounds end early when one cluster leads by
# _CLEAR_LEAD standard errors.
_ROUNDS, _CLEAR_LEAD = (16, 16, 32, 64, 32), 2.0
_MOST_TRIES = 64
# The most cells in one table of scores, which has a row for each walk and a column for each
# cluster.
_MOST_CELLS = 2**20


class Marks(NamedTuple):
    """The visits of the seeds' walks, and how they were taken. It never changes."""

    #: The sorted keys ``number * pools + pool``, where ``pool = code * FOLDS + fold``, and the
    #: visits to each.
    keys: np.ndarray
    counts: np.ndarray
    #: What a visit of each pool counts for: a row for each fold that is held out, and one for none.
    scales: np.ndarray
    #: As in ``NodeIndex.numbering``.
    numbering: Mapping[Any, int] | None
    ceiling: float
    most_tries: int
    steps: int
    salt: int


def leave_marks(probe: Probe, seeds: np.ndarray, pools: np.ndarray) -> Marks:
    """Walk from the seeds, and record the visits.

    ``seeds`` are the nodes' numbers, sorted by the clusters of their pools.
    """
    reader, rng, codes = probe.reader, probe.rng, pools // FOLDS
    sizes, k = np.bincount(codes), int(codes.max()) + 1
    ceiling, spread = _pilot(probe, rng.choice(seeds, _PILOT_WALKS))
    rule = StepRule(ceiling, sys.maxsize if reader.is_dense else _MOST_TRIES)
    steps = int(np.clip(math.ceil(math.log(reader.n / len(seeds), spread)) + _EXTRA_STEPS, *_STEPS))
    walks = _WALKS_PER_ROOT * math.sqrt(reader.n * max(_FEW_CLUSTERS / k, 1))
    walks = min(walks, _MOST_STEPS / steps / k)
    turns = np.arange(max(round(walks), _FEWEST_WALKS))
    chosen = ((sizes.cumsum() - sizes)[:, None] + turns % sizes[:, None]).ravel()
    visits = _visits(reader, seeds[chosen], rule, steps, int(rng.integers(2**62)))
    visits *= k * FOLDS
    visits += pools[chosen]
    keys, counts = np.unique(visits, return_counts=True)
    started = np.bincount(pools[chosen], minlength=k * FOLDS).reshape(k, FOLDS)
    kept = np.arange(FOLDS) != np.arange(FOLDS + 1)[:, None, None]
    # A cluster with only one seed never holds it out.
    kept = kept | (sizes == 1)[:, None]
    scales = (kept / (started * kept).sum(axis=2, keepdims=True)).reshape(FOLDS + 1, -1)
    numbering = reader.index.numbering()
    return Marks(keys, counts, scales, numbering, *rule, steps - 1, int(rng.integers(2**62)))


def _pilot(probe: Probe, here: np.ndarray) -> tuple[float, float]:
    """Return a ceiling for the weights, and the factor by which one step spreads the walks."""
    before, ceiling, degrees = np.full(len(here), -1), sys.float_info.min, []
    for step in range(_PILOT_STEPS):
        after, weights = take_step(probe.reader, before, here, StepRule(ceiling, _MOST_TRIES), step)
        probe.check_mirrors(here, np.where(weights > 0, after, here), weights)
        before, here, ceiling = here, after, max(ceiling, float(weights.max()))
        degrees.append(probe.degrees(here))
    ceiling = float(np.quantile(weights, _CEILING_QUANTILE, method="higher")) or ceiling
    return ceiling, max(float(np.exp(np.log(np.maximum(np.array(degrees) - 1, 1)).mean())), 1.1)


def _visits(
    reader: Reader, starts: np.ndarray, rule: StepRule, steps: int, salt: int, period: int = 0
) -> np.ndarray:
    """Return the walks' nodes: row t has those after t steps, and row 0 the starts."""
    step = partial(take_step, reader, rule=rule, period=period)
    visits = np.tile(starts, (steps + 1, 1))
    salted = (partial(step, salt=scramble(t, salt)) for t in range(steps))
    for t, (nodes, _) in enumerate(walk(starts, salted), 1):
        visits[t] = nodes
    return visits


def vote(probe: Probe, marks: Marks, nodes: np.ndarray, held_out: np.ndarray) -> np.ndarray:
    """Each node's code, or -1 if its walks meet no mark. ``held_out`` is a row of the scales.

    Every node's walks get the same random numbers, so its code does not depend on the others.
    """
    k = marks.scales.shape[1] // FOLDS
    step = max(_MOST_CELLS // (k * max(_ROUNDS)), 1)
    codes = np.empty(len(nodes), np.int64)
    for start in range(0, len(nodes), step):
        part = slice(start, start + step)
        codes[part] = _vote_in_rounds(probe, marks, nodes[part], held_out[part], k)
    return codes


def _vote_in_rounds(
    probe: Probe, marks: Marks, nodes: np.ndarray, held_out: np.ndarray, k: int
) -> np.ndarray:
    # With only one cluster, the spare column serves as the runner-up.
    sums, squares = np.zeros((2, len(nodes), k + 1))
    undecided, rule = np.arange(len(nodes)), StepRule(marks.ceiling, marks.most_tries)
    for turn, walks in enumerate(_ROUNDS):
        starts, salt = nodes[undecided].repeat(walks), scramble(turn, marks.salt)
        visits = _visits(probe.reader, starts, rule, marks.steps, salt, walks)[1:]
        scores = _scores(probe, marks, visits, held_out[undecided].repeat(walks), k)
        scores = scores.reshape(len(undecided), walks, k)
        sums[undecided, :k] += scores.sum(axis=1)
        squares[undecided, :k] += np.square(scores).sum(axis=1)
        top = undecided[:, None], np.argsort(sums[undecided], axis=1, kind="stable")[:, -2:]
        lead = np.diff(sums[top]).ravel()
        variance = squares[top].sum(axis=1) - lead**2 / sum(_ROUNDS[: turn + 1])
        undecided = undecided[lead**2 <= _CLEAR_LEAD**2 * variance]
        if not len(undecided):
            break
    return np.where(sums.any(axis=1), sums.argmax(axis=1), -1)


def _scores(
    probe: Probe, marks: Marks, visits: np.ndarray, held_out: np.ndarray, k: int
) -> np.ndarray:
    """Score each walk for each cluster, by the marks that it met over their nodes' degrees.

    The square roots of those amounts are added. Otherwise the many marks next to one stray seed
    would outvote all others.
    """
    pools, walks, visits = k * FOLDS, visits.shape[1], visits.ravel()
    nodes, inverse = np.unique(visits, return_inverse=True)
    numbers = nodes
    if (known := marks.numbering) is not None:
        numbers = np.array([known.get(v, -1) for v in probe.reader.index.nodes_of(nodes)])
    starts, stops = (np.searchsorted(marks.keys, (numbers + i) * pools) for i in (0, 1))
    degrees = np.ones(len(nodes))
    degrees[stops > starts] = probe.degrees(nodes[stops > starts]).clip(1)
    lengths = (stops - starts)[inverse]
    visit = np.arange(len(visits)).repeat(lengths)
    places = np.arange(len(visit)) + (stops[inverse] - lengths.cumsum())[visit]
    walk, pool = visit % walks, marks.keys[places] % pools
    amounts = marks.counts[places] * marks.scales[held_out[walk], pool] / degrees[inverse][visit]
    return np.bincount(walk * k + pool // FOLDS, np.sqrt(amounts), walks * k)
