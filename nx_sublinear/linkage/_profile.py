"""The cost of every level of the single-linkage hierarchy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import own_attributes, require, stored_format
from ..estimate import Estimate, Queries
from ..graphs import Forest
from ._band import Band

_FORMAT = 1
_PLOT_POINTS = 400


class Profile:
    """The cost of the single-linkage clustering into k clusters, for every k from 1 to n.

    Call it with an integer or an array of them. :func:`approx_slc_profile` builds it.

    Attributes
    ----------
    total : Estimate
        The single-linkage cost: the sum of the profile from the number of components up.
    n : int
        The number of nodes.
    """

    __module__ = "nx_sublinear"

    def __init__(
        self, total: Estimate, n: int, sign: float, forest: Forest, band: Band | None
    ) -> None:
        self.total = total
        self.n = n
        self._sign = sign
        self._merges = np.append(0, forest.counts.cumsum())
        self._keys = np.append(0, (forest.keys * forest.counts).cumsum())
        self._band = band

    @property
    def queries(self) -> Queries:
        """What the call read."""
        return self.total.queries

    def __call__(self, k: Any) -> Any:
        """The weight of the forest's first n - k edges in merge order."""
        return _shaped(self._sign * np.interp(self._merges_at(k), self._merges, self._keys) + 0.0)

    def interval(self, k: Any) -> tuple[Any, Any]:
        """The band (low, high) at ``k``.

        With ``weight_range`` it holds for all k at once. Without, it holds for each k alone, and
        assumes that no edge is heavier than the heaviest in the sample. For similarities those
        edges merge first, so distrust it where n - k is under a few times n / samples.
        """
        value, merges = self(k), self._merges_at(k)
        if self.total.exact:
            return value, value
        if self._band is None:
            return value - np.inf, value + np.inf
        limits = self._sign * self._band.prefix_limits(merges.ravel()).reshape(2, *merges.shape)
        low, high = np.minimum(limits.min(axis=0), value), np.maximum(limits.max(axis=0), value)
        return _shaped(low - 1e-12 * abs(low)), _shaped(high + 1e-12 * abs(high))

    def plot(self, ax: Any = None) -> Any:
        """Draw the profile and its band, and return the Matplotlib axes."""
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots()[1]
        k = np.unique(np.linspace(1, self.n, _PLOT_POINTS if self.n else 0).round())
        (line,) = ax.plot(k, self(k), label="exact" if self.total.exact else "estimate")
        if not self.total.exact:
            label = f"{100 * self.total.confidence:g}% band"
            ax.fill_between(
                k, *self.interval(k), color=line.get_color(), alpha=0.25, linewidth=0, label=label
            )
        ax.set(xlabel="clusters k", ylabel="cost of the k-clustering")
        ax.legend()
        return ax

    def _merges_at(self, k: Any) -> np.ndarray:
        clusters = np.asarray(k)
        valid = clusters.dtype.kind in "iuf" and (
            ((clusters >= 1) & (clusters <= max(self.n, 1)) & (clusters == clusters.round())).all()
        )
        if not valid:
            raise ValueError(f"k must be an integer from 1 to {self.n}, not {k!r}")
        return np.asarray(self.n - clusters.astype(np.int64), dtype=float)

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "total": self.total,
            "n": self.n,
            "sign": self._sign,
            "merges": self._merges,
            "keys": self._keys,
            "band": None if self._band is None else tuple(self._band),
            "own": own_attributes(vars(self), "total", "n"),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if stored_format(state, _FORMAT, "profile") == 0:
            own = own_attributes(state, "total", "n")
            state = {name.lstrip("_"): value for name, value in state.items()} | {"own": own}
        vars(self).update(state["own"])
        self.total, self.n, self._sign = state["total"], state["n"], state["sign"]
        self._merges, self._keys = state["merges"], state["keys"]
        self._band = None if state["band"] is None else Band(*state["band"])

    def __repr__(self) -> str:
        return f"Profile(n={self.n}, total={self.total!r})"


def _shaped(values: Any) -> Any:
    return values if np.ndim(values) else float(values)
