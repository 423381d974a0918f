"""A picture of communities: discs, joined by the weight between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np

from ..support.process import load
from ._plot import PLAIN_TEXT, colours

# The discs cover this share of the square in which their centres start.
_COVER = 0.22
# This many discs are named, and each shows its heaviest links, up to the second number.
_NAMED, _LINKS = 14, 3
_STEPS = 200


def draw_discs(
    ax: Any, sizes: np.ndarray, between: np.ndarray, names: Sequence[str], caption: str
) -> None:
    """Draw the largest communities. A disc's area is its size, and a line's width its weight."""
    ax.set(xticks=[], yticks=[], aspect="equal", xlabel=caption)
    ax.spines[:].set_visible(False)
    if not (count := len(sizes)):
        return
    between = between.clip(0) * ~np.eye(count, dtype=bool)
    between /= between.max() or 1
    radii = np.sqrt(4 * _COVER * sizes / sizes.sum() / np.pi)
    centres = _layout(between, radii)
    is_drawn = (between >= np.sort(between)[:, -min(_LINKS, count), None]) & (between > 0)
    u, v = np.nonzero(np.triu(is_drawn | is_drawn.T))
    lines = load("matplotlib.collections").LineCollection(
        np.stack([centres[u], centres[v]], axis=1),
        linewidths=0.3 + 6 * between[u, v],
        colors="0.7",
        zorder=1,
    )
    ax.add_collection(lines)
    circle, palette = load("matplotlib.patches").Circle, colours()
    for i, (centre, radius) in enumerate(zip(centres, radii)):
        pale = 0.45 + 0.55 * palette[i % len(palette), :3]
        ax.add_patch(circle(centre, radius, facecolor=pale, edgecolor="white", zorder=2))
    for centre, name in zip(centres[:_NAMED], names):
        ax.text(*centre, name, ha="center", va="center", fontsize="small", zorder=3, **PLAIN_TEXT)
    ax.autoscale_view()


def _layout(between: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Lay the discs out by springs, and then push apart those that overlap."""
    springs = nx.from_numpy_array(np.sqrt(between) + 0.02 * ~np.eye(len(radii), dtype=bool))
    centres = np.array(list(nx.spring_layout(springs, seed=0).values()))
    room = radii + radii[:, None] + 0.08
    for _ in range(_STEPS):
        offsets = centres[:, None] - centres
        distances = np.linalg.norm(offsets, axis=2).clip(1e-9)
        centres += (offsets * ((room - distances).clip(0) / distances / 2)[..., None]).sum(axis=1)
    return centres
