"""Questions about pairs, and the table in which they go to a person and come back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core import node_index
from ..inputs.access import NodeIndex, stranger_error
from ..inputs.nodedata import ids_in, locate
from ..inputs.tables import Table, Wanted, as_table, is_path, values_of
from ..support.checks import as_float, is_missing, plain, require

#: The answers. ``OPEN`` is for a question that has none yet.
YES, NO, CANNOT_TELL, OPEN = 1, -1, 0, 2
#: A question as the names of its two records, and its answer.
Row = tuple[Any, Any, int]

_COLUMNS = ["source", "target", "same"]
_WORDS = {
    **dict.fromkeys(["yes", "y", "true", "t", "1", "1.0", "same"], YES),
    **dict.fromkeys(["no", "n", "false", "f", "0", "0.0", "different"], NO),
    **dict.fromkeys(["?", "unsure", "cannot tell"], CANNOT_TELL),
    **dict.fromkeys(["", "nan", "none", "null", "na", "<na>"], OPEN),
}


def answer_of(value: Any) -> int | None:
    """Read a cell or a judge's value. Return None if it is no answer, and ``OPEN`` if blank."""
    if isinstance(value, str):
        return _WORDS.get(value.strip().rstrip(".").lower())
    if is_missing(value):
        return OPEN
    return None if np.ndim(value) else {1.0: YES, 0.0: NO}.get(as_float(plain(value)))


def questions_frame(rows: list[Row]) -> Any:
    """Return the table. It has the column "cannot_tell" only if that was ever the answer."""
    pd = require("pandas", "tables")
    *ends, answers = [list(column) for column in zip(*rows)] or [[], [], []]
    frame = pd.DataFrame({name: node_index(x).to_flat_index() for name, x in zip(_COLUMNS, ends)})
    frame["same"] = pd.Series([{YES: True, NO: False}.get(x) for x in answers], dtype=object)
    if CANNOT_TELL in answers:
        frame["cannot_tell"] = np.equal(answers, CANNOT_TELL)
    return frame


def read_answers(index: NodeIndex, answers: Any) -> dict[tuple[int, int], int]:
    """Return the answers that are filled in, by the rising positions of their pairs.

    A pair with a record that has left the graph is skipped.
    """
    if answers is None:
        return {}
    *ends, cells, doubts = _columns(index, answers)
    u, v = (locate(index, [column], "answers").tolist() for column in ends)
    names = list(zip(*(ids_in([column]) for column in ends)))
    found: dict[tuple[int, int], int] = {}
    if names and max(map(min, u, v)) < 0:
        raise stranger_error(names[0][u[0] >= 0], "answers")
    for pair, a, b, cell, doubt in zip(names, u, v, cells, doubts):
        if (answer := answer_of(cell)) is None:
            raise ValueError(
                f"answers has {plain(cell)!r:.40} for the pair {pair!r}. Write yes or no, Y or N, "
                "1 or 0, or TRUE or FALSE. Write ? if you cannot tell, or leave the cell empty"
            )
        answer = CANNOT_TELL if answer == OPEN and answer_of(doubt) == YES else answer
        if answer != OPEN and min(a, b) >= 0 and a != b:
            earlier = found.get(key := (min(a, b), max(a, b)), CANNOT_TELL)
            if earlier * answer < 0:
                raise ValueError(f"answers has both yes and no for the pair {pair!r}: delete one")
            found[key] = answer or earlier
    return found


def _columns(index: NodeIndex, answers: Any) -> list[Any]:
    """Return both columns of ids, the answers, and the column "cannot_tell"."""
    if is_path(answers):
        table: Table | None = Table(answers, Wanted(weight=None))
    else:
        table = as_table(answers)
    if table is None:
        return _listed_columns(answers)
    table.match_ids_to([index.names[0]] if index.n else None)
    own = {str(name).strip().lower(): name for name in table.names}
    if not own.keys() >= set(_COLUMNS):
        raise ValueError(
            f"answers needs the columns {_COLUMNS} of the questions, and has {table.names}"
        )
    names = [own[name] for name in (*_COLUMNS, "cannot_tell") if name in own]
    table.check(*names)
    source, target, cells, *doubts = table.columns(names)
    return [source, target, values_of(cells), values_of(doubts[0] if doubts else [0] * len(cells))]


def _listed_columns(answers: Any) -> list[Any]:
    try:
        items = answers.items() if isinstance(answers, Mapping) else None
        rows = [(*pair, x) for pair, x in items] if items is not None else list(answers)
        return [*map(list, zip(*((a, b, x, 0) for a, b, x in rows)))] or [[], [], [], []]
    except (TypeError, ValueError):
        raise TypeError(
            f"answers must be a table with the columns {_COLUMNS}, its path, such rows, or a dict "
            f"from pairs to answers, not {answers!r:.60}"
        ) from None
