"""The list and the sets of a partition, which refuse edits so that its labels stay true."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn


def _refuse_edit(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
    raise TypeError(
        "a result and its sets are read-only, as its labels and ids would not follow an edit. "
        "Use sorted(result, key=...) for another order, or edit a copy: [set(c) for c in result]"
    )


def _only_while_bare(edit: Callable[..., Any]) -> Any:
    """Allow a list's method only until the partition has attributes that could go stale.

    The pickles of earlier releases append the sets first, and restore the attributes after.
    """
    return lambda self, *args: (_refuse_edit if vars(self) else edit)(self, *args)


class ReadOnlySet(set[Any]):
    """A set that refuses edits. Unlike a ``frozenset``, it prints, copies and pickles as a set."""

    __slots__ = ()

    add = clear = discard = pop = remove = update = _refuse_edit
    difference_update = intersection_update = symmetric_difference_update = _refuse_edit
    __iand__ = __ior__ = __isub__ = __ixor__ = _refuse_edit

    def __repr__(self) -> str:
        return repr(self.copy())

    def __reduce__(self) -> tuple[Any, ...]:
        return set, (list(self),)


class ReadOnlyList(list[set[Any]]):
    """A list that refuses edits."""

    append, extend = _only_while_bare(list.append), _only_while_bare(list.extend)
    clear = insert = pop = remove = reverse = sort = _refuse_edit
    __delitem__ = __iadd__ = __imul__ = __setitem__ = _refuse_edit
