"""The format number in the pickle of a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def stored_format(state: Mapping[str, Any], newest: int, what: str) -> int:
    """The format of a pickled state. Results of the first release have none, which counts as 0."""
    found = state.get("format", 0)
    if found not in range(newest + 1):
        raise ValueError(
            f"this {what} has format {found!r}, and this release reads formats up to {newest}: "
            "upgrade nx-sublinear"
        )
    return int(found)


def stored_attributes(state: Mapping[str, Any], newest: int, what: str) -> dict[str, Any]:
    """Check the format of a pickled state, and return its attributes without the format."""
    stored_format(state, newest, what)
    return {name: value for name, value in state.items() if name != "format"}


def own_attributes(attributes: Mapping[str, Any], *ours: str) -> dict[str, Any]:
    """The attributes that a user has set on a result, which its pickle keeps too."""
    return {name: x for name, x in attributes.items() if name not in ours and name[0] != "_"}
