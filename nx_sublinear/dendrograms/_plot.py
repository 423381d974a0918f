"""Pictures of a tree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..graphs import Tree

LEAVES_NAMED = 60
# A branch is drawn if it holds this share of the leaves.
_THINNEST = 1 / 400
_COLUMNS = 1200
_MIXED = (0.55, 0.55, 0.55, 1.0)


def draw_by_scipy(ax: Any, linkage: np.ndarray, nodes: Sequence[Any], keywords: Any) -> None:
    from scipy.cluster.hierarchy import dendrogram

    if len(linkage):
        drawn = linkage.copy()
        drawn[:, 2] = _finite(linkage[:, 2])
        defaults = {"truncate_mode": "lastp", "p": LEAVES_NAMED, "leaf_rotation": 90}
        dendrogram(drawn, ax=ax, **{"labels": [str(v) for v in nodes], **defaults, **keywords})
    ax.set(ylabel="height")


def draw_branches(ax: Any, linkage: np.ndarray, labels: np.ndarray) -> None:
    """Forks between large branches, above a strip that shows the communities of the leaves.

    The height of a fork is its number of leaves, on a logarithmic axis. A branch has the colour of
    the community that most of its leaves are in.
    """
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    n, tree = len(labels), Tree(linkage[:, :2])
    sizes, starts = np.append(np.ones(n), tree.sizes).astype(int), tree.places
    in_order = np.empty(n, np.int64)
    in_order[starts[:n]] = labels
    palette = colormaps["tab20"](np.r_[0:14:2, 16:20:2, 1:14:2, 17:20:2])
    thinnest = max(1, round(_THINNEST * n))
    floor = max(thinnest / 2, 0.8)
    segments, colours = [], []
    for cluster, x, top, fork in _branches(tree.merges, sizes, starts, thinnest):
        counts = np.bincount(in_order[starts[cluster] : starts[cluster] + sizes[cluster]])
        has_majority = 2 * counts.max() > sizes[cluster]
        colour = palette[counts.argmax() % len(palette)] if has_majority else _MIXED
        segments.append([(fork[0], top), (x, top), (x, fork[1] or floor)])
        colours.append(colour)
    ax.add_collection(LineCollection(segments, colors=colours, linewidths=1.0))
    _draw_strip(ax, in_order, palette, floor)
    ax.set(xlim=(0, n), yscale="log", ylim=(floor / _strip_ratio(n, floor), 1.3 * n))
    ax.set(
        xlabel=f"{n:,} leaves in {labels.max() + 1:,} communities", ylabel="leaves in the branch"
    )
    ax.spines[["top", "right"]].set_visible(False)


def _branches(
    merges: np.ndarray, sizes: np.ndarray, starts: np.ndarray, thinnest: int
) -> Iterator[tuple[int, float, float, tuple[float, float]]]:
    """(cluster, its x, the height where it starts, (x there, height of its own fork or 0))."""
    n = len(merges) + 1
    waiting = [(2 * n - 2, n / 2, 1.3 * n)]
    while waiting:
        cluster, parent_x, top = waiting.pop()
        x, fork = starts[cluster] + sizes[cluster] / 2, cluster
        while (
            fork >= n and sizes[merges[fork - n]].min() < thinnest <= sizes[merges[fork - n]].max()
        ):
            fork = max(merges[fork - n], key=sizes.__getitem__)  # A thin branch is no fork.
        forks = fork >= n and sizes[merges[fork - n]].min() >= thinnest
        if forks:
            x = starts[fork] + sizes[fork] / 2
            waiting += [(child, x, sizes[fork]) for child in merges[fork - n]]
        start_x = x if cluster == 2 * n - 2 else parent_x
        yield fork if forks else cluster, x, top, (start_x, sizes[fork] * forks)


def _strip_ratio(n: int, floor: float) -> float:
    return float((n / floor) ** 0.12 + 0.1)


def _draw_strip(ax: Any, in_order: np.ndarray, palette: np.ndarray, floor: float) -> None:
    """Each column stacks a few of its leaves, so that a mixed stretch looks mixed."""
    n, rows = len(in_order), 8
    columns = min(n, _COLUMNS)
    places = np.linspace(0, n - 1, columns * rows).round().astype(int).reshape(columns, rows)
    cells = np.sort(in_order[places], axis=1).T
    heights = np.geomspace(floor / _strip_ratio(n, floor), floor, rows + 1)
    ax.pcolormesh(
        np.linspace(0, n, columns + 1), heights, palette[cells % len(palette)], rasterized=True
    )


def _finite(heights: np.ndarray) -> np.ndarray:
    """SciPy draws no height that is negative or infinite."""
    heights = heights - min(heights.min(), 0)
    return np.where(
        np.isinf(heights), 1.1 * heights[np.isfinite(heights)].max(initial=0) or 1, heights
    )
