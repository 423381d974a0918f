"""The contracted graph from a few labelled seeds, by collisions of walks from them.

Let P be the walk's transition matrix between clusters and V the diagonal of their volumes. If the
clusters are expanders, walks from clusters i and j with t steps in all collide at the rate
(P^t / V)_ij. The rows of P^t sum to 1, which gives V, and a matrix root then gives P. Nothing
depends on how many seeds each cluster has.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core import Contracted, Tree
from ...inputs.access import OutOfQueries, Reader
from ...inputs.nodedata import Labels
from ...sampling import UNKNOWN, Bounds, Options, Walker, Walks, critical_value, jackknife_reach
from ...search.labels import MOST_CONDUCTANCE, label_whole_graph, warn_not_clusterable
from ...support.process import cached_property
from ._contracted import estimated_ranks, labelled_value, top_tree, trie_meeting_sizes
from ._samplers import GraphSampler
from ._weight_bias import WeightBiasCorrection, distortions

#: The walks are divided into this many groups. Those from one seed share a group where there are
#: enough seeds, so that leaving out a group shows the noise from the choice of seeds.
GROUPS = 10
MOST_CLUSTERS = 100
_LONGEST_WALK = 12
_DEGREE_SAMPLE, _FEWEST_NEIGHBOURS = 4000, 200
# The clusters' sizes must add up to n within this factor.
_SIZE_MISMATCH = 1.3
# At least this many walks are taken, and as many as this epsilon needs. With fewer, noise would
# make a good graph look as if it were not clusterable.
_FEWEST_WALKS, _COARSEST_EPSILON = 2000, 0.08
# The sample grows to at most this many times its first size. The error that remains comes from the
# seeds and the model, and more walks would not reduce it.
_MOST_GROWTH = 1.6
# Walks have left their clusters once the collision rates have an eigenvalue below this.
_LEAST_EIGENVALUE = 0.02
# The part of a weight above _CLEAR_SIGMAS standard errors counts in full. _DOUBTFUL_SHARE of the
# whole weight is added to that.
_CLEAR_SIGMAS, _DOUBTFUL_SHARE = 2.0, 0.02
# What the interval allows for clusters that are not perfect expanders, as shares of the cost
# between clusters and inside them. That is about the largest bias on planted graphs.
_CUT_ALLOWANCE, _INSIDE_ALLOWANCE = 0.01, 0.005


class NotClusterable(Exception):
    """The signal that the walks do not fit the model. Its argument is the evidence."""


class NotMixed(NotClusterable):
    """The signal that the walks have not mixed yet, so that longer ones might fit."""


class BlockModel(NamedTuple):
    """The clusters' sizes and the weights between them, as fitted to the walks."""

    sizes: np.ndarray
    #: Weights between clusters. The diagonal is twice the weight inside.
    flows: np.ndarray
    #: The mean size of the subtree in which an inside edge's ends meet, over the cluster's size.
    spans: np.ndarray

    def contracted(self) -> Contracted:
        a, b = np.triu_indices(len(self.sizes))
        return Contracted.of(self.sizes, a, b, self.flows[a, b] / (1 + (a == b)))

    def parts(self, merges: np.ndarray | None) -> tuple[float, float]:
        """Return the cost between clusters and the cost inside them, under this top tree.

        Without a tree, return the weight of the cut.
        """
        a, b = np.triu_indices(len(self.sizes), 1)
        if merges is None:
            return float(self.flows[a, b].sum()), 0.0
        top = Tree(merges, self.sizes)
        inside = np.diag(self.flows) / 2 * self.sizes * self.spans
        return float(self.flows[a, b] @ top.sizes[top.meetings(a, b)]), float(inside.sum())

    def shrink(self, noise: np.ndarray) -> BlockModel:
        """Shrink the weights that could be noise, so that a tree follows the clear ones."""
        typical = np.maximum(noise, np.median(noise))
        clear = np.maximum(self.flows - _CLEAR_SIGMAS * typical, 0)
        return self._replace(flows=clear + _DOUBTFUL_SHARE * np.maximum(self.flows, 0))

    def denoise(self, noise: np.ndarray) -> BlockModel:
        """Drop the weights that are mere noise, and scale the others to keep the total cut."""
        inside = np.diag(np.diag(self.flows))
        between = self.flows - inside
        clear = np.where(between > 2 * noise, between, 0)
        # Much of the cut is in many light pairs, so keep them.
        if clear.sum() < 0.8 * between.sum():
            clear = np.maximum(between, 0)
        return self._replace(flows=inside + clear * (max(between.sum(), 0) / (clear.sum() or 1)))


class SeedSampler(GraphSampler):
    """The sampler of the cost or the cut from labelled seeds.

    A sample is a walk. With ``of_cut`` the estimate is the weight between clusters.
    """

    typical_queries = 7.0

    def __init__(self, reader: Reader, options: Options, labels: Labels, of_cut: bool) -> None:
        super().__init__(reader, options)
        self.labels, self.of_cut = labels, of_cut
        nodes, codes = labels.seeds()
        self.k = len(labels.names)
        order = np.lexsort((options.rng.random(len(codes)), codes))
        self._seeds, self._seed_counts = self.reader.index.numbers(nodes)[order], np.bincount(codes)
        self._walks, self._pools = np.zeros((0, 0), np.int64), np.zeros(0, np.int64)
        self._correction: WeightBiasCorrection | None = None
        if reader.entry_count is None:  # A graph with clusters has at least this many entries.
            self.population = 4 * reader.n
        self._bounds = UNKNOWN
        self.contracted = Contracted.of(np.full(self.k, reader.n / self.k), *np.zeros((3, 0), int))
        #: Why the walks do not fit the model, if they do not.
        self.evidence: str | None = None

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self.probe, self._seeds)

    def first_size(self) -> int:
        collisions = math.sqrt(self.reader.n * max(1, self.k / 8))
        epsilon = min(self.options.epsilon, _COARSEST_EPSILON)
        return max(_FEWEST_WALKS, round(2 * collisions / epsilon))

    def most_size(self) -> float:
        return _MOST_GROWTH * self.first_size()

    def exact(self) -> float:
        whole = label_whole_graph(self.reader, self.labels, warn=self.evidence is None)
        if self.evidence:
            warn_not_clusterable(self.evidence, whole=True)
        self.contracted, self.evidence = whole.contracted, None
        return labelled_value(whole, self.of_cut)

    def exact_is_cheaper(self, size: float) -> bool:
        if self.evidence or self.k > MOST_CLUSTERS or self._missed_much():  # No sample would do.
            return self.reader.whole_is_cheaper(math.inf, 0)
        return super().exact_is_cheaper(min(size, self.most_size()))

    def extend(self, size: int) -> None:
        if self.evidence:  # More walks would only confirm it.
            raise OutOfQueries
        if self.k > MOST_CLUSTERS:
            raise ValueError(
                f"sampling from seeds is limited to {MOST_CLUSTERS} clusters, not {self.k}: label "
                "every node, or use method='exact'"
            )
        if not len(self._walks):
            # Long enough for the walks together to be able to reach most nodes, and to have spread
            # out by the step before the last, whose collisions count too.
            spread = max(self._walker.mean_degree - 1, 1.5)
            length = math.log(max(max(self.reader.n, size * spread) / self._sources(), 2), spread)
            steps = int(np.clip(math.ceil(length), 2, _LONGEST_WALK))
            self._walks, self._weights = np.zeros((steps + 1, 0), int), np.zeros((steps, 0))
        # Judging the walks takes queries too.
        affordable = self.reader.remaining / (2 * self._queries_per_walk())
        self._draw(int(min(size - self.samples, affordable)))
        self._bounds = self._fit() if self.samples >= 10 * self.k * GROUPS else UNKNOWN
        if self.samples < size:
            raise OutOfQueries

    def bounds(self) -> Bounds:
        return self._bounds

    def _missed(self) -> float:
        """Bound what the edges add that are heavier than any that a walk has taken."""
        if (counts := self.weight_counts) is None:
            return 0.0
        span = 1 if self.of_cut else self.reader.n
        heaviest = self.probe.heaviest
        return counts.limit(1, heaviest, lambda count: count * span, math.inf)[1]

    def _missed_much(self) -> bool:
        return self.samples > 0 and self._missed() > self.allowed_error(self._bounds)

    def _sources(self) -> float:
        """Return the number of starting nodes, which sets how long the walks must be."""
        return len(self._seeds)

    def _queries_per_walk(self) -> float:
        return len(self._walks) * self._walker.step_queries

    def _draw(self, size: int) -> None:
        turn, code = np.divmod(np.arange(self.samples, self.samples + size), self.k)
        counts = self._seed_counts[code]
        seed = turn % counts
        group = np.where(counts >= GROUPS, seed, turn // counts) % GROUPS
        starts = self._seeds[(self._seed_counts.cumsum() - self._seed_counts)[code] + seed]
        nodes, weights = self._walker.walk(starts, len(self._walks) - 1)
        self._walks, self._weights = np.c_[self._walks, nodes], np.c_[self._weights, weights]
        self._pools = np.append(self._pools, group * self.k + code)
        self.samples += size

    def _fit(self) -> Bounds:
        """Fit the model. While the walks have not mixed, lengthen them and try again."""
        while True:
            try:
                self._count_collisions()
                self.evidence = None
                return self._estimate()
            except NotClusterable as reason:
                self.evidence = str(reason)
                if not isinstance(reason, NotMixed) or len(self._walks) > _LONGEST_WALK:
                    return Bounds(self._guess(), 0.0, math.inf)
                for _ in range(len(self._walks) // 2):
                    after, weights = self._walker.step(*self._walks[-2:])
                    self._walks = np.r_[self._walks, [after]]
                    self._weights = np.r_[self._weights, [weights]]

    def _guess(self) -> float:
        """What any tree would cost if the graph had no clusters at all."""
        n, strengths = self.reader.n, self._strengths[0]
        weight = n / 2 / np.mean(1 / strengths[strengths > 0]) if strengths.any() else 0.0
        return float(weight * (1 - 1 / self.k if self.of_cut else 2 * n / 3))

    def _count_collisions(self) -> None:
        """Count the collisions of the last two steps, and read the degrees along an early step."""
        walks, size = self._walks, GROUPS * self.k
        # Use an early step, which has seldom left its cluster. With few seeds use the second, since
        # the first meets too few nodes.
        neighbours = self._seed_counts.min() * self._walker.mean_degree
        self._early = 2 if neighbours < _FEWEST_NEIGHBOURS and len(walks) > 3 else 1
        edges = walks[self._early : self._early + 2, :_DEGREE_SAMPLE]
        self._strengths = self._walker.strengths(edges.ravel()).reshape(2, -1)
        self._ties = self.options.rng.random(self._strengths.shape)
        last_steps = np.c_[walks[-3:-1], walks[-2:]]
        pools = np.r_[self._pools, self._pools + size]
        found = self._walker.collisions(last_steps, pools, 2 * size)
        self._collisions = self._by_axes(found.counts())
        if not self._walker.met_one_weight:
            ends = self._strengths, self._walker.degrees(edges)
            ratios = distortions(Walks(walks, self._weights), self._early, *ends)
            marks = (ratios - 1).cumsum(axis=0)[-2:].ravel()
            marked = self._by_axes(found.counts(marks))
            self._correction = WeightBiasCorrection(self._collisions, marked, ratios)

    def _by_axes(self, counts: np.ndarray) -> np.ndarray:
        """Reshape the counts, so that the axes are the two walks' steps, groups and clusters."""
        return counts.reshape((2, GROUPS, self.k) * 2).transpose(0, 3, 1, 4, 2, 5)

    def _rates(self, kept: np.ndarray) -> np.ndarray:
        """Collision rates between different groups, for walks of 2T - 1 steps in all."""
        pairs = _pairs_of(kept)
        walks = np.bincount(self._pools, minlength=GROUPS * self.k).reshape(GROUPS, self.k)
        rates = self._collisions[:, :, pairs].sum(axis=2) / (walks.T @ pairs @ walks)
        # The mean of the three lengths is the middle one, to second order in the conductance.
        return (rates[0, 0] + (rates[0, 1] + rates[1, 0]) + rates[1, 1]) / 4

    def _volumes(self, rates: np.ndarray) -> np.ndarray:
        scale = np.diag(rates)
        if scale.min() <= 0:
            raise NotMixed("walks from the seeds of one cluster never meet")
        normalised = rates / np.sqrt(scale) / np.sqrt(scale)[:, None]
        if np.linalg.eigvalsh(normalised).min() < _LEAST_EIGENVALUE:
            raise NotClusterable("a walk leaves its cluster too soon")
        volumes = np.linalg.solve(rates, np.ones(self.k))
        if volumes.min() <= 0:
            raise NotClusterable("a walk leaves its cluster too soon")
        return volumes

    def _flows(self, kept: np.ndarray) -> np.ndarray:
        steps = 2 * (len(self._walks) - 1) - 1
        rates = self._rates(kept)
        roots = np.sqrt(self._volumes(rates))
        values, vectors = np.linalg.eigh(rates * roots * roots[:, None])
        return (vectors * values ** (1 / steps)) @ vectors.T * roots * roots[:, None]

    def _model(self, kept: np.ndarray, check: bool = False) -> BlockModel:
        flows, k = self._flows(kept), self.k
        volumes = flows.sum(axis=1)
        leaving = (1 - np.diag(flows) / volumes).max()
        if check and leaving > MOST_CONDUCTANCE:
            raise NotClusterable(f"{min(leaving, 1):.0%} of one cluster's weight leaves it")
        group, code = np.divmod(self._pools[:_DEGREE_SAMPLE], k)
        inverse, spans = np.zeros(k), np.full(k, 2 / 3)
        for c in range(k):
            chosen = (code == c) & kept[group] & (self._strengths > 0).all(axis=0)
            strengths, ties = self._strengths[:, chosen], self._ties[:, chosen]
            if not chosen.any():
                raise NotClusterable("no edge leaves the seeds of one cluster")
            inverse[c] = np.mean(1 / strengths[0])
            ranks = estimated_ranks(strengths, ties, strengths.ravel(), 1 / strengths.ravel())
            size = max(volumes[c] * inverse[c], 2)
            spans[c] = trie_meeting_sizes(ranks, size).mean() / size
        # A step from a seed may have left its cluster. Undoing that gives each cluster's own mean.
        mixing = np.linalg.matrix_power(flows / volumes[:, None], self._early)
        unmixed = np.linalg.solve(mixing, inverse)
        sizes = volumes * np.clip(unmixed, inverse / 2, inverse * 2)
        share = sizes.sum() / self.reader.n
        if check and abs(math.log(share)) > math.log(_SIZE_MISMATCH):
            fault = NotMixed if share < 1 else NotClusterable
            raise fault(f"the walks seem to spread over {share:.0%} of the nodes")
        if self._correction is not None:
            factor = self._correction.factor(_pairs_of(kept))
            flows = np.where(np.eye(k, dtype=bool), flows, flows * factor)
        return BlockModel(sizes / share, flows / share, spans)

    def _estimate(self) -> Bounds:
        model = self._model(np.ones(GROUPS, bool), check=True)
        others = [self._model(np.arange(GROUPS) != g) for g in range(GROUPS)]
        noise = np.std([other.flows / model.flows.max() for other in others], axis=0)
        noise *= math.sqrt(GROUPS - 1) * model.flows.max()
        self.contracted = model.denoise(noise).contracted()
        merges = None if self.of_cut else top_tree(self.contracted).merges
        across, inside = model.parts(merges)
        across = max(across, 0)
        left_out = np.array([sum(other.parts(merges)) for other in others])
        reach = jackknife_reach(left_out, self.options.confidence)
        reach = math.hypot(reach, across * self._seed_noise(model))
        reach += _CUT_ALLOWANCE * across + _INSIDE_ALLOWANCE * inside
        hidden = self._unseen_cut(model) + self._missed()
        if self._correction is not None:
            # The correction is rough, so widen the interval to allow for no correction, and for
            # twice as much.
            reach += across * abs(1 - 1 / self._correction.factor(_pairs_of(np.ones(GROUPS, bool))))
            hidden += self._correction.spread * (2 * across + inside)
            # Nodes that hang on one heavy edge may also get the wrong label as the seeds spread.
            hidden += self._correction.spread**2 * model.flows.sum() / 2 * self.of_cut
        value = high = across + inside
        if not self.of_cut and self.k > 2:
            value, high = _cross_validate(model, others, noise)
        low = min(value, across + inside)
        return Bounds(value, max(low - reach, 0), high + reach + hidden)

    def _unseen_cut(self, model: BlockModel) -> float:
        """Bound what a cut could add that is too light for any collision to have crossed it."""
        # Each collision is counted both ways, and for four pairs of steps.
        collisions = self._collisions.sum() / 8 / np.mean(1 / self._strengths[self._strengths > 0])
        steps_seen = min(collisions * 2 * len(self._weights), self._weights.size)
        share = critical_value(self.options.confidence) ** 2 / max(steps_seen, 1)
        return share * model.flows.sum() / 2 * (1 if self.of_cut else self.reader.n)

    def _seed_noise(self, model: BlockModel) -> float:
        """Return the cut's relative error from clusters that have fewer seeds than groups."""
        few = self._seed_counts[self._seed_counts < GROUPS]
        leaving = max(1 - np.trace(model.flows) / model.flows.sum(), 1e-3)
        # A seed's own edges decide the first step of each half of a joined walk.
        variance = (1 / few).sum() / (self._walker.mean_degree * leaving) / self.k**2
        return 3 * math.sqrt(variance) * 2 / (2 * len(self._walks) - 3)


def _pairs_of(kept: np.ndarray) -> np.ndarray:
    """The pairs of different groups among those that are kept."""
    return np.outer(kept, kept) & ~np.eye(GROUPS, dtype=bool)


def _cross_validate(
    model: BlockModel, others: list[BlockModel], noise: np.ndarray
) -> tuple[float, float]:
    """An estimate of the best top tree's cost, and a value that errs on the high side.

    A top tree fits the noise of its own walks, and so looks too cheap on them. Each of ``others``
    leaves out a group and gets a tree of its own, which the jackknife prices on that group. Its
    correction is right for the seeds' noise, and twice too large for that of the collisions.
    """
    fitted, corrections = [], []
    for other in others:
        merges = top_tree(other.shrink(noise).contracted()).merges
        fitted.append(sum(model.parts(merges)))
        corrections.append((GROUPS - 1) * (fitted[-1] - sum(other.parts(merges))))
    cost, correction = float(np.mean(fitted)), max(float(np.mean(corrections)), 0)
    return cost + correction / 2, cost + correction
