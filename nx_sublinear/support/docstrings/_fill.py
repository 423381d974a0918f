"""Completing a numpydoc docstring from other docstrings."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from . import _shared

F = TypeVar("F", bound=Callable[..., Any])

_TITLES = (
    *("Parameters", "Attributes", "Returns", "Raises", "Warns"),
    *("See Also", "Notes", "References", "Examples"),
)


def documented(*holders: type) -> Callable[[F], F]:
    """Complete the docstring of a function or a class from those of ``holders`` and ``_shared``.

    A parameter without an entry takes the first that they have. The other sections of a holder
    follow the function's own. Each paper that is cited, as ``[Das16]_``, is listed in References.
    """

    def decorate(function: F) -> F:
        parts = dict(sections(function.__doc__))
        for holder in holders:
            for title, text in sections(holder.__doc__).items():
                if title:
                    gap = "\n\n" if title == "Notes" else "\n"
                    parts[title] = (parts.get(title, "") + gap + text).strip()
        function.__doc__ = filled(function, parts)
        return function

    return decorate


def filled(function: Callable[..., Any], parts: Mapping[str, str]) -> str | None:
    """Join the sections into a docstring, adding shared parameters and the cited papers."""
    if not parts[""]:  # Under python -OO.
        return None
    shared, names = sections(_shared.__doc__), inspect.signature(function).parameters
    entries = _entries(shared["Parameters"]) | _entries(parts.get("Parameters", ""))
    parts = {**parts, "Parameters": "\n".join(entries[name] for name in names if name in entries)}
    cited = sorted(set(re.findall(r"\[(\w+)\]_", "".join(parts.values()))))
    parts["References"] = "\n".join(_entries(shared["References"])[key] for key in cited)
    titled = [f"{t}\n{'-' * len(t)}\n{parts[t]}" for t in _TITLES if parts.get(t)]
    return "\n\n".join([parts[""], *titled]) + "\n"


@functools.cache
def sections(docstring: str | None) -> Mapping[str, str]:
    """Split a docstring into its sections, by title. The summary has the empty title."""
    pieces = ["", *re.split(r"\n\n(.+)\n-{3,}\n", inspect.cleandoc(docstring or ""))]
    return dict(zip(pieces[::2], pieces[1::2]))


@functools.cache
def _entries(section: str) -> dict[str, str]:
    """Split a section into entries, keyed by their first word.

    An entry is an unindented line with the indented lines below it. Of two entries with one key,
    the first is kept.
    """
    found = re.findall(r"^((?=\S)\W*(\w+).*(?:\n+ .*)*)", section, re.MULTILINE)
    return {name: entry for entry, name in reversed(found)}
