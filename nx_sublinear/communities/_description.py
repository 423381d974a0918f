"""Communities for a person to look at: a row for each, and a picture of the largest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import node_index
from ..results import draw_discs, short_text, shown_names
from ..support.checks import require
from ._changes import Rows
from ._digests import MOST_DRAWN

_CENTRAL_NODES = 3


class Description(NamedTuple):
    """What a result knows of its communities."""

    ids: Sequence[Any]
    nodes: Sequence[Any]
    rows: Rows
    #: The weighted degree of each node.
    strengths: np.ndarray
    #: The share of each community's inner weight that came or went, after an update.
    change: np.ndarray | None

    def columns(self, count: int | None = None) -> dict[str, Any]:
        """Return the columns of the summary, for the first ``count`` communities or for all."""
        ids = self.ids[:count]
        own = np.flatnonzero(self.rows.labels < len(ids))
        positions, labels, _, inner = (column[own] for column in self.rows)
        sizes, inside, volumes = (
            np.bincount(labels, x, len(ids)) for x in (None, inner, self.strengths[positions])
        )
        with np.errstate(all="ignore"):
            cuts, smaller = volumes - inside, np.minimum(volumes, self.strengths.sum() - volumes)
            conductance = np.where(cuts <= 1e-12 * volumes, 0, cuts / smaller).clip(0, 1)
        order, starts = positions[np.lexsort((-inner, labels))], sizes.cumsum() - sizes
        central = [
            shown_names(self.nodes, [self.nodes[v] for v in order[start : start + size].tolist()])
            for start, size in zip(starts.tolist(), sizes.clip(max=_CENTRAL_NODES).tolist())
        ]
        columns = {"size": sizes, "inner_weight": inside / 2, "conductance": conductance}
        change = {} if self.change is None else {"change": self.change[:count]}
        return {"cluster": ids, **columns, "central": central, **change}

    def summary(self, **more: Any) -> Any:
        columns = self.columns()
        index = node_index(columns.pop("cluster")).to_flat_index().rename("cluster")
        return require("pandas", "tables").DataFrame({**more, **columns}, index)

    def plot(self, ax: Any, between: np.ndarray, count: int) -> Any:
        """Draw the largest of the first ``count`` communities."""
        if ax is None:
            pyplot = require("matplotlib.pyplot", "plot")
            ax = pyplot.subplots(figsize=(7, 7), layout="constrained")[1]
        shown = self.columns(drawn := min(count, MOST_DRAWN))
        names = [
            f"#{short_text(x)}\n{short_text(y[0])}"
            for x, y in zip(shown["cluster"], shown["central"])
        ]
        caption = f"{count:,} communities of {len(self.nodes):,} nodes"
        if count > drawn:
            caption += f"; the {drawn} largest hold {shown['size'].sum() / len(self.nodes):.0%}"
        draw_discs(ax, shown["size"], between[:drawn, :drawn], names, caption)
        return ax
