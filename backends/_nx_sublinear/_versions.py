"""All that differs between the versions of NetworkX that we serve, 3.5 to 3.7.

Up to 3.6, Leiden maximises modularity, and only backends implement it. From 3.7, NetworkX has code
of its own, a ``metric`` whose default is "cpm", and a ``theta``. Both facts are read from the
installed functions, so that no version number is compared.
"""

from __future__ import annotations

import functools
import inspect
from typing import Any

import networkx as nx

#: The values of ``metric`` that we serve. The first is what a function without it maximises.
METRICS = "modularity", "cpm"


def _function(name: str) -> Any:
    return getattr(nx, name, None) or getattr(nx.community, name)


@functools.cache
def signature(name: str) -> inspect.Signature:
    return inspect.signature(_function(name))


def arguments(name: str, args: Any, kwargs: Any) -> dict[str, Any]:
    """Name a call's arguments as the installed NetworkX does, and fill in its defaults."""
    bound = signature(name).bind(*args, **kwargs)
    bound.apply_defaults()
    given = {
        key: x for key, x in bound.arguments.items() if key not in ("backend", "backend_kwargs")
    }
    return given | bound.arguments.get("backend_kwargs", {})


def networkx_implements(name: str) -> bool:
    """Whether NetworkX has code of its own that can take over a call which we decline."""
    return "networkx" in _function(name).backends
