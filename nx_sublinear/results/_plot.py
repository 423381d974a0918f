"""Pictures of a tree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core import NamedNodes, Tree, connected_components
from ..support.process import load, scipy
from ._html import short_text

#: A tree of up to this many leaves names each.
LEAVES_NAMED = 150
#: With these, Matplotlib takes no name for a formula.
PLAIN_TEXT = {"parse_math": False, "usetex": False}
# SciPy draws this many branches of a larger tree.
_SCIPY_BRANCHES = 60
# A branch is drawn if it holds this share of the leaves.
_THINNEST = 1 / 400
_COLUMNS = 1200
_MOST_TREES, _MOST_TIPS = 5, 36
_MIXED = (0.55, 0.55, 0.55, 1.0)


def colours() -> np.ndarray:
    """Return a colour for each of the first communities. Grey is kept for mixed ones."""
    return load("matplotlib").colormaps["tab20"](np.r_[0:14:2, 16:20:2, 1:14:2, 17:20:2])


def draw_by_scipy(ax: Any, linkage: np.ndarray, nodes: Sequence[Any], keywords: Any) -> None:
    if len(linkage):
        drawn = linkage.copy()
        drawn[:, 2] = _finite(linkage[:, 2])
        defaults = {"labels": _names(nodes), "leaf_rotation": 90}
        if len(nodes) > LEAVES_NAMED:
            defaults |= {"truncate_mode": "lastp", "p": _SCIPY_BRANCHES}
        elif len(nodes) > _SCIPY_BRANCHES:
            defaults["leaf_font_size"] = _font_size(ax, len(nodes))
        scipy.cluster.hierarchy.dendrogram(drawn, ax=ax, **{**defaults, **keywords})
        for label in (*ax.get_xticklabels(), *ax.get_yticklabels()):
            label.set(**PLAIN_TEXT)
    ax.set(ylabel="height")


def _font_size(ax: Any, count: int) -> float:
    """Return the size in points at which this many upright names fit side by side."""
    return float(min(0.85 * 72 * ax.bbox.width / ax.figure.dpi / count, 8))


def _names(nodes: Sequence[Any]) -> list[str]:
    return list(map(short_text, nodes.names if isinstance(nodes, NamedNodes) else nodes))


def draw_branches(ax: Any, linkage: np.ndarray, labels: np.ndarray, nodes: Sequence[Any]) -> None:
    """Draw the forks between large branches, above a strip that shows the leaves' communities.

    The height of a fork is its number of leaves, on a logarithmic axis. A branch has the colour of
    the community that most of its leaves are in.
    """
    n, tree = len(labels), Tree(linkage[:, :2])
    sizes, starts = np.append(np.ones(n), tree.sizes).astype(int), tree.places
    in_order = np.empty(n, np.int64)
    in_order[starts[:n]] = labels
    palette = colours()
    thinnest = max(1, round(_THINNEST * n))
    floor = max(thinnest / 2, 0.8)
    segments, shades = [], []
    for cluster, x, top, fork in _branches(tree.merges, sizes, starts, thinnest):
        counts = np.bincount(in_order[starts[cluster] : starts[cluster] + sizes[cluster]])
        has_majority = 2 * counts.max() > sizes[cluster]
        colour = palette[counts.argmax() % len(palette)] if has_majority else _MIXED
        segments.append([(fork[0], top), (x, top), (x, fork[1] or floor)])
        shades.append(colour)
    ax.add_collection(
        load("matplotlib.collections").LineCollection(segments, colors=shades, linewidths=1.0)
    )
    _draw_strip(ax, in_order, palette, floor)
    ax.set(xlim=(0, n), yscale="log", ylim=(floor / _strip_ratio(n, floor), 1.3 * n))
    ax.set(
        xlabel=f"{n:,} leaves in {labels.max() + 1:,} communities", ylabel="leaves in the branch"
    )
    if n <= LEAVES_NAMED:
        ax.set_xticks(
            starts[:n] + 0.5, _names(nodes), rotation=90, fontsize=_font_size(ax, n), **PLAIN_TEXT
        )
    ax.spines[["top", "right"]].set_visible(False)


def draw_forest(ax: Any, linkage: np.ndarray) -> None:
    """Draw the largest trees of a forest side by side, without their thin branches.

    The axis spans the heights of the forks. Sizes stand above each tree, and below each branch.
    """
    n, linkage = len(linkage) + 1, linkage[np.isfinite(linkage[:, 2])]
    merges = linkage[:, :2].astype(np.int64)
    sizes = np.append(np.ones(n), linkage[:, 3]).astype(int)
    heights = np.append(np.zeros(n), linkage[:, 2])
    roots = np.setdiff1d(np.arange(len(sizes)), merges)
    shown, thinnest = _main_trees(merges, sizes, roots)
    segments: list[list[tuple[float, float]]] = []
    tips: list[int] = []
    forks = [_next_fork(merges, sizes, root, thinnest) for root in shown]
    drawn = n + np.flatnonzero(sizes[merges].min(axis=1) >= thinnest)
    tops = heights[[root if fork is None else fork for root, fork in zip(shown, forks)]]
    low, high = min(tops.min(), heights[drawn].min(initial=np.inf)), tops.max()
    margin = 0.1 * (high - low) or 0.1 * abs(high) or 1

    def draw(cluster: int, top: float) -> float:
        """Return the x of the cluster's stem."""
        if (fork := _next_fork(merges, sizes, cluster, thinnest)) is None:
            x, bottom = float(len(tips)), low - margin
            tips.append(sizes[cluster])
        else:
            bottom, children = heights[fork], sorted(merges[fork - n], key=lambda c: -sizes[c])
            left, right = (draw(child, bottom) for child in children)
            x = (left + right) / 2
            segments.append([(left, bottom), (right, bottom)])
        segments.append([(x, bottom), (x, top)])
        return x

    shades: list[str] = []
    for i, (root, top) in enumerate(zip(shown, tops + margin / 2)):
        style = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": "small"}
        ax.text(draw(root, top), top, f" {sizes[root]:,}", color=f"C{i}", **style)
        shades += [f"C{i}"] * (len(segments) - len(shades))
    ax.add_collection(
        load("matplotlib.collections").LineCollection(segments, colors=shades, linewidths=1.2)
    )
    ax.set_xticks(range(len(tips)), [f"{size:,}" for size in tips], rotation=90, fontsize="small")
    caption = "leaves in each main branch"
    if others := len(roots) - len(shown):
        caption += f"\nnot shown: {others:,} components with {n - sizes[shown].sum():,} leaves"
    ax.set(xlim=(-1, len(tips)), ylim=(low - margin, high + 3 * margin))
    ax.set(xlabel=caption, ylabel="height")
    ax.spines[["top", "right"]].set_visible(False)


def _main_trees(merges: np.ndarray, sizes: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the roots to draw, and the smallest branch size at which all tip labels fit."""
    n = len(sizes) - len(merges)
    shown = roots[np.argsort(-sizes[roots], kind="stable")[:_MOST_TREES]]
    trees = connected_components(len(sizes), merges.ravel(), np.arange(n, len(sizes)).repeat(2))
    is_shown = np.isin(trees[n:], trees[shown])
    sides = np.sort(sizes[merges[is_shown]].min(axis=1))[::-1][_MOST_TIPS - len(shown) :]
    thinnest = int(sides[0]) + 1 if len(sides) else 1
    return shown[sizes[shown] >= thinnest], thinnest


def _next_fork(merges: np.ndarray, sizes: np.ndarray, cluster: int, thinnest: int) -> int | None:
    """Return the highest merge in this cluster with two sides of at least ``thinnest`` leaves."""
    n = len(sizes) - len(merges)
    while cluster >= n and sizes[cluster] >= 2 * thinnest:
        if sizes[merges[cluster - n]].min() >= thinnest:
            return cluster
        cluster = max(merges[cluster - n], key=sizes.__getitem__)
    return None


def _branches(
    merges: np.ndarray, sizes: np.ndarray, starts: np.ndarray, thinnest: int
) -> Iterator[tuple[int, float, float, tuple[float, float]]]:
    """Lay out the branches.

    Each is a cluster, its x, the height where it starts, and a pair: its parent's x, and the height
    of its own fork or 0.
    """
    n = len(merges) + 1
    waiting = [(2 * n - 2, n / 2, 1.3 * n)]
    while waiting:
        cluster, parent_x, top = waiting.pop()
        fork = _next_fork(merges, sizes, cluster, thinnest)
        drawn = cluster if fork is None else fork
        x = starts[drawn] + sizes[drawn] / 2
        if fork is not None:
            waiting += [(child, x, sizes[fork]) for child in merges[fork - n]]
        start_x = x if cluster == 2 * n - 2 else parent_x
        yield drawn, x, top, (start_x, 0 if fork is None else sizes[fork])


def _strip_ratio(n: int, floor: float) -> float:
    return float((n / floor) ** 0.12 + 0.1)


def _draw_strip(ax: Any, in_order: np.ndarray, palette: np.ndarray, floor: float) -> None:
    """Draw the strip of communities.

    Each column stacks a few of its leaves, so that a mixed stretch looks mixed.
    """
    n, rows = len(in_order), 8
    columns = min(n, _COLUMNS)
    places = (np.arange(columns * rows) * n // (columns * rows)).reshape(columns, rows)
    cells = np.sort(in_order[places], axis=1).T
    heights = np.geomspace(floor / _strip_ratio(n, floor), floor, rows + 1)
    ax.pcolormesh(
        np.linspace(0, n, columns + 1), heights, palette[cells % len(palette)], rasterized=True
    )


def _finite(heights: np.ndarray) -> np.ndarray:
    """Map the heights to ones that SciPy can draw, which are neither negative nor infinite."""
    heights = heights - min(heights.min(), 0)
    return np.where(
        np.isinf(heights), 1.1 * heights[np.isfinite(heights)].max(initial=0) or 1, heights
    )
