"""``method="spectral"``: Algorithms 4, 7 and 8 of Kapralov et al.

Walks from random landmarks span the top k eigenvectors of the graph. Dot products in that space,
between walks of t and of t + 1 steps from the seeds, give one step of the contracted walk.
docs/papers.md lists the departures.
"""

from __future__ import annotations

import numpy as np

from ._seeds import GROUPS, NotClusterable, SeedSampler

_LANDMARKS_PER_CLUSTER = 6
_MORE_WALKS = 4


class SpectralSampler(SeedSampler):
    """A sampler from seeds that projects their walks on those from landmarks."""

    method = "spectral"
    typical_queries = 25.0
    _landmarks = np.zeros(0, np.int64)

    def first_size(self) -> int:
        return _MORE_WALKS * super().first_size()

    def _sources(self) -> float:
        return min(len(self._seeds), _LANDMARKS_PER_CLUSTER * self.k)

    def _queries_per_walk(self) -> float:
        return 4 * super()._queries_per_walk()

    def _count_collisions(self) -> None:
        """Run Algorithm 7, and count the landmarks' collisions with seeds for Algorithm 8."""
        super()._count_collisions()
        walks, size, count = self._walks, GROUPS * self.k, _LANDMARKS_PER_CLUSTER * self.k
        if not len(self._landmarks):
            # Half are seeds, so that no small cluster goes without a landmark.
            seeds = self._walks[0, : count // 2]
            self._landmarks = np.append(seeds, self.probe.random_nodes(count - len(seeds)))
        landmark = np.arange(2 * self.samples) % count
        own = self._walker.walk(self._landmarks[landmark], len(walks) - 1).nodes[-2:]
        pools = np.r_[self._pools, self._pools + size, 2 * size + landmark]
        last_steps = np.c_[walks[-3:-1], walks[-2:], own]
        counted = self._walker.collisions(last_steps, pools, 2 * size + count).counts()
        gram = counted[2 * size :, 2 * size :]
        values, vectors = np.linalg.eigh(gram / (gram.max() or 1))
        values, vectors = values[-self.k :], vectors[:, -self.k :]
        if values.min() <= 0:
            raise NotClusterable("walks from random nodes never meet")
        # Psi = W S^-2 W^T, kept as its factor.
        features = counted[: 2 * size, 2 * size :] @ vectors / values
        self._features = features.reshape(2, GROUPS, self.k, -1)

    def _flows(self, kept: np.ndarray) -> np.ndarray:
        """Estimate the flows between clusters by Algorithm 4.

        The oracle's own plain dot products take the place of the identity.
        """
        walks = np.bincount(self._pools, minlength=GROUPS * self.k).reshape(GROUPS, self.k)
        now, later = self._features[:, kept].sum(axis=1) / walks[kept].sum(axis=0)[:, None]
        unit = np.abs(now).max() or 1
        plain, weighted = (now / unit) @ (now / unit).T, (later / unit) @ (now / unit).T
        if np.linalg.cond(plain) > 1e8:
            raise NotClusterable("a walk leaves its cluster too soon")
        volumes = self._volumes(self._rates(kept))
        flows = volumes[:, None] * np.linalg.solve(plain, weighted.T).T
        # The nearest Laplacian has these entries off its diagonal, and rows that sum to zero.
        flows = (flows + flows.T) / 2
        return flows + np.diag(volumes - flows.sum(axis=1))
