"""The cost of every level of the single-linkage hierarchy."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core import Estimate, Forest, Queries
from ..support.checks import in_precision, own_attributes, require, stored_format
from ..support.docstrings import documented
from ._band import Band

_FORMAT = 1
_PLOT_POINTS = 400
# The plot's axis is logarithmic if the largest threshold exceeds this many times the median.
_WIDE = 20


class Profile:
    """The cost of the single-linkage clustering into k clusters, for every k from 1 to n.

    Call it with an integer or an array of them.

    Attributes
    ----------
    total : Estimate
        The single-linkage cost: the sum of the profile from the number of components up.
    n : int
        The number of nodes.

    See Also
    --------
    approx_slc_profile : Builds it.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})])
    >>> profile = nxs.approx_slc_profile(G, seed=0)
    >>> profile(2), profile.interval(2)
    (1.0, (1.0, 1.0))
    >>> profile.count(3), profile.threshold(1)
    (2, 4.0)
    """

    __module__ = "nx_sublinear"

    def __init__(
        self,
        total: Estimate,
        n: int,
        sign: float,
        forest: Forest,
        band: Band | None,
        precision: Any = float,
    ) -> None:
        self.total = total
        self.n = n
        self._sign = sign
        #: Running totals over the forest's entries: the number of merges, and the sum of their
        #: keys.
        self._merges = np.append(0, forest.counts.cumsum())
        self._totals = np.append(0, (forest.keys * forest.counts).cumsum())
        #: In the precision of the graph's weights, to which thresholds are rounded.
        self._keys = forest.keys.astype(precision, copy=False)
        self._band = band

    @property
    def queries(self) -> Queries:
        """What the call read."""
        return self.total.queries

    def __call__(self, k: Any) -> Any:
        """Give the weight of the forest's first n - k edges in merge order.

        Parameters
        ----------
        k : int or array of int
            The number of clusters, from 1 to n.

        Returns
        -------
        float or ndarray
            The cost, in the shape of ``k``. Below the number of components, it is the whole
            forest's weight.

        Raises
        ------
        ValueError
            If ``k`` is no integer from 1 to n.
        """
        return _shaped(self._sign * np.interp(self._merges_at(k), self._merges, self._totals) + 0.0)

    def interval(self, k: Any) -> tuple[Any, Any]:
        """Give the band around the cost at ``k``.

        With ``weight_range`` it holds for all k at once. Without, it holds for each k alone, and
        assumes that no edge is heavier than the heaviest in the sample. For similarities those
        edges merge first, so distrust it where n - k is under a few times n / samples.

        Parameters
        ----------
        k : int or array of int
            The number of clusters, from 1 to n.

        Returns
        -------
        low : float or ndarray
            The lower limit, in the shape of ``k``.
        high : float or ndarray
            The upper limit.

        Raises
        ------
        ValueError
            If ``k`` is no integer from 1 to n.
        """
        value, merges = self(k), self._merges_at(k)
        if self.total.exact:
            return value, value
        if self._band is None:
            return value - np.inf, value + np.inf
        limits = self._sign * self._band.prefix_limits(merges.ravel()).reshape(2, *merges.shape)
        low, high = np.minimum(limits.min(axis=0), value), np.maximum(limits.max(axis=0), value)
        return _shaped(low - 1e-12 * abs(low)), _shaped(high + 1e-12 * abs(high))

    def count(self, threshold: Any) -> Any:
        """Count the clusters when all edges within ``threshold`` merge.

        Parameters
        ----------
        threshold : float or array of float
            The distances of at most this merge, or the similarities of at least this.

        Returns
        -------
        int, float or ndarray
            The number of clusters, in the shape of ``threshold``. Integers if the profile is exact.

        Raises
        ------
        ValueError
            If ``threshold`` is NaN or no number.

        See Also
        --------
        threshold : The inverse.
        """
        counts = self.n - self._merges[np.searchsorted(self._keys, self._key(threshold), "right")]
        counts = np.clip(counts, min(self.n, 1), self.n)
        return _shaped(counts.astype(np.int64) if self.total.exact else counts)

    def threshold(self, k: Any) -> Any:
        """Find the strictest threshold that leaves at most ``k`` clusters.

        From a sample, a k within a few n / samples of either end says little.

        Parameters
        ----------
        k : int or array of int
            The number of clusters, from 1 to n.

        Returns
        -------
        float or ndarray
            A weight, in the shape of ``k``. For distances it is -inf at k = n, and inf if the graph
            has more than k components. For similarities the signs swap.

        Raises
        ------
        ValueError
            If ``k`` is no integer from 1 to n.

        See Also
        --------
        count : The inverse.
        """
        entries = np.searchsorted(self._merges, self._merges_at(k) * (1 - 1e-12))
        return _shaped(
            self._sign * np.concatenate([[-np.inf], self._keys, [np.inf]])[entries] + 0.0
        )

    @documented()
    def plot_count(self, ax: Any = None) -> Any:
        """Draw the number of clusters against the threshold.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        count = min(len(self._keys), _PLOT_POINTS)
        keys = np.unique(self._keys[np.linspace(0, len(self._keys) - 1, count).round().astype(int)])
        thresholds, limits = self._sign * keys, None
        if self._band is not None and len(self._band.cuts) > 1:
            cells = np.searchsorted(self._band.cuts[1:-1], keys, "right")
            counts = self.count(thresholds)
            low, high = self.n - self._band.early[::-1, cells]
            limits = np.minimum(low, counts), np.maximum(high, counts)
        ax = self._draw(ax, thresholds, self.count(thresholds), limits, step="post")
        positive = thresholds[thresholds > 0]
        if len(positive) and thresholds.min() >= 0 and positive.max() > _WIDE * np.median(positive):
            ax.set_xscale("symlog", linthresh=np.quantile(positive, 0.02))
        ax.set(xlabel="threshold", ylabel="clusters")
        return ax

    @documented()
    def plot(self, ax: Any = None) -> Any:
        """Draw the profile and its band.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        k = np.unique(np.linspace(1, self.n, _PLOT_POINTS if self.n else 0).round())
        ax = self._draw(ax, k, self(k), None if self.total.exact else self.interval(k))
        ax.set(xlabel="clusters k", ylabel="cost of the k-clustering")
        return ax

    def _draw(self, ax: Any, x: Any, y: Any, limits: Any, step: str | None = None) -> Any:
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        label = "exact" if self.total.exact else "estimate"
        (line,) = ax.plot(x, y, label=label, drawstyle=f"steps-{step}" if step else "default")
        if limits is not None:
            style = {"color": line.get_color(), "alpha": 0.25, "linewidth": 0, "step": step}
            ax.fill_between(x, *limits, label=f"{100 * self.total.confidence:g}% band", **style)
        ax.legend()
        return ax

    def _key(self, threshold: Any) -> np.ndarray:
        values = np.asarray(threshold)
        if values.dtype.kind not in "biuf" or np.isnan(values).any():
            raise ValueError(f"threshold must be a number or an array of them, not {threshold!r}")
        return self._sign * in_precision(values, self._keys.dtype)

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
            "totals": self._totals,
            "keys": self._keys,
            "band": None if self._band is None else tuple(self._band),
            "own": own_attributes(vars(self), "total", "n"),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if stored_format(state, _FORMAT, "profile") == 0:
            state = _upgraded(state)
        vars(self).update(state["own"])
        self.total, self.n, self._sign = state["total"], state["n"], state["sign"]
        self._merges, self._totals, self._keys = state["merges"], state["totals"], state["keys"]
        self._band = None if state["band"] is None else Band(*state["band"])

    def __repr__(self) -> str:
        return f"Profile(n={self.n}, total={self.total!r})"


def _shaped(values: Any) -> Any:
    return values if np.ndim(values) else values.item()


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a state of format 0, which held only the running totals of the keys."""
    merges, totals = state["_merges"], state["_keys"]
    real = np.append(True, np.diff(merges) > 0)
    merges, totals = merges[real], totals[real]
    keys = np.diff(totals) / np.diff(merges)
    # The running totals have rounding errors. Rounding those away restores weights such as 0.1.
    blur = 4 * np.spacing(max(np.abs(totals).max(), 1e-290))
    keys = np.maximum.accumulate(keys.round(-math.ceil(math.log10(blur))))
    parts = {name.lstrip("_"): state[name] for name in ("total", "n", "_sign", "_band")}
    own = own_attributes(state, "total", "n")
    return {**parts, "merges": merges, "totals": totals, "keys": keys, "own": own}
