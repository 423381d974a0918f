"""The short table that a notebook shows for a result."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

from ..core import NamedNodes
from ..support.checks import plain

ROWS_SHOWN = 10
_LONGEST_NAME = 40


def shown_names(nodes: Sequence[Any], some: Sequence[Any]) -> list[Any]:
    """Return some of the ``nodes`` as a person knows them, which in igraph is by their names."""
    if not isinstance(nodes, NamedNodes):
        return list(map(plain, some))
    is_in_order = not nodes or nodes[-1] == len(nodes) - 1
    return [nodes.names[v if is_in_order else nodes.index(v)] for v in some]


def short_text(value: Any) -> str:
    text = " ".join(str(value).encode(errors="replace").decode().split())
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 3] + "..."


def html_table(title: str, columns: Mapping[str, Sequence[Any]], count: int) -> str:
    """Write the first rows of a table that has ``count`` in all."""
    rows = ["".join(f"<th>{name}</th>" for name in columns)]
    rows += ["".join(f"<td>{_cell(x)}</td>" for x in row) for row in zip(*columns.values())]
    rest = f"<p>and {count - len(rows) + 1:,} more</p>" if count >= len(rows) else ""
    table = "".join(f"<tr>{row}</tr>" for row in rows)
    # The classes tell MathJax to leave the names alone.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(title)}</p>'
        f"<table>{table}</table>{rest}</div>"
    )


def _cell(value: Any) -> str:
    if isinstance(value := plain(value), float):
        return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.3g}"
    text = ", ".join(map(short_text, value if isinstance(value, list) else [value]))
    # Some notebooks ignore those classes, but find no formula across a tag.
    return html.escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
