"""Precision and recall from the true entities of all or some records.

How some records were picked decides what they stand for (Binette and others, 2024). Three ways are
told apart by the data: single records at random, whole entities at random, and the whole entities
of random records, which favours the large ones. The interval covers each way that fits.
"""

from __future__ import annotations

import numpy as np

from ...core import EdgeList, common_refinement, compact
from ...inputs.nodedata import Coded
from ._report import SIMULATIONS, Counts, Findings

# A way of picking fits if it is off by at most this many standard errors.
_SIGMAS = 3.0
# Entities are whole if at least this share of their records' strong edges stay among the known
# records, beyond chance.
_LEAST_CLOSURE = 0.25
# The entities are dealt into this many groups, which are then resampled.
_GROUPS = 500


def compare_with_truth(
    edges: EdgeList,
    ours: np.ndarray,
    theirs: np.ndarray,
    truth: Coded,
    confidence: float,
    rng: np.random.Generator,
) -> Findings:
    is_known = truth.codes >= 0
    if is_known.all():
        counts = Counts(*_pairs_by_entity(ours, theirs, truth, is_known).sum(axis=1))
        values = counts.figures()
        return Findings(values, values, values, 0, True, ["against the entities of all records"])
    if not _are_whole(edges, is_known):
        pairs, share = _pairs_by_entity(ours, theirs, truth, is_known), is_known.mean() ** 2
        ways = [("single records that were drawn at random", np.ones(len(truth.counts)))]
    else:
        pairs = _pairs_by_entity(ours, theirs, truth, np.ones(len(ours), bool))
        ways, share = _ways_of_whole(ours, truth), is_known.mean()
    # The sample may have missed the largest cluster. An entity there has this many pairs a record.
    largest = (max(np.bincount(ours).max(), np.bincount(theirs).max()) - 1) / 2
    found = [
        _resampled(pairs * x, largest * np.mean(x * truth.counts), share, confidence, rng)
        for _, x in ways
    ]
    lows, highs = np.min([x.lows for x in found], 0), np.max([x.highs for x in found], 0)
    notes = [
        f"from {len(truth.counts):,} known entities",
        f"They were taken for {' or '.join(name for name, _ in ways)}. If they were picked in "
        "another way, such as from these clusters, the figures do not hold for the other records.",
    ]
    return Findings(found[0].values, lows, highs, len(truth.counts), False, notes)


def _pairs_by_entity(
    ours: np.ndarray, theirs: np.ndarray, truth: Coded, is_counted: np.ndarray
) -> np.ndarray:
    """Return the fields of ``Counts`` for each entity. A pair counts half at each of its ends.

    The records of an entity that the graph lacks are each alone.
    """
    known, rows = np.flatnonzero(truth.codes >= 0), []
    entities = truth.codes[known]
    for labels in (ours, theirs):
        cells = common_refinement(compact(labels[known]), entities)
        for sizes in (np.bincount(labels, is_counted)[labels[known]], np.bincount(cells)[cells]):
            rows.append(np.bincount(entities, sizes - 1, len(truth.counts)) / 2)
    return np.array([*rows, truth.counts * (truth.counts - 1) / 2])


def _are_whole(edges: EdgeList, is_known: np.ndarray) -> bool:
    """Whether the known records bring their matches along more often than chance would."""
    edges = edges.where((edges.w > 0) & (is_known[edges.u] | is_known[edges.v]))
    if not len(edges.w):
        return True
    _, u, v, _ = edges.where(edges.w >= np.median(edges.w))
    both, chance = np.count_nonzero(is_known[u] & is_known[v]), is_known.mean()
    return bool(2 * both / (len(u) + both) > chance + _LEAST_CLOSURE * (1 - chance))


def _ways_of_whole(labels: np.ndarray, truth: Coded) -> list[tuple[str, np.ndarray]]:
    """Return the ways that fit, the best first, each with a weight for every entity.

    Under the right weights, the known records lie in clusters as large as those of all records.
    """
    is_known, sizes = truth.codes >= 0, truth.counts.clip(1)
    logs = np.log(np.bincount(labels)[labels])
    excess = np.bincount(truth.codes[is_known], (logs - logs.mean())[is_known], len(sizes))
    # An entity of s records is hit by d draws among n records with this chance.
    draws, present = float(len(sizes)), np.bincount(truth.codes[is_known], minlength=len(sizes))
    for _ in range(20):
        chances = -np.expm1(-sizes * draws / len(labels))
        draws *= (present / chances).sum() / len(labels)
    ways = {
        "whole entities that were drawn at random": np.ones(len(sizes)),
        "the whole entities of random records": 1 / chances,
    }
    errors = {x: abs(w @ excess) / (np.linalg.norm(w * excess) or 1) for x, w in ways.items()}
    best, other = sorted(ways, key=errors.__getitem__)
    fitting = [best, other] if errors[other] <= _SIGMAS or errors[best] > _SIGMAS else [best]
    return [(name, ways[name]) for name in fitting]


def _resampled(
    pairs: np.ndarray, unseen: float, share: float, confidence: float, rng: np.random.Generator
) -> Findings:
    """Make a Bayesian bootstrap of the entities, with one more that is all wrong or all right.

    That one has as many pairs as any other, or ``unseen``. A ``share`` of all pairs is known.
    """
    groups = rng.permutation(pairs.shape[1]) % _GROUPS
    sums = np.array([np.bincount(groups, row) for row in pairs])
    spread = np.sqrt(1 - share)
    totals = sums @ (1 + spread * (rng.exponential(size=(sums.shape[1], SIMULATIONS)) - 1))
    made, true = max(pairs[[0, 2]].max(), unseen), max(pairs[4].max(), 1)
    extra = spread * rng.exponential(size=SIMULATIONS)
    worse, better = (
        Counts(*(totals + np.outer(row, extra)))
        for row in ([made, 0, true, true, true], [true, true, made, 0, true])
    )
    return Findings.of(Counts(*sums.sum(axis=1)), worse, better, confidence, 0, False, [])
