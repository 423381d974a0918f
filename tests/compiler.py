"""Overruling the choice between running a kernel in Python and compiling it."""

import math

from nx_sublinear.support.jit import _rule


def never_compile(monkeypatch):
    for name, value in {"_TINY": math.inf, "_MOST_STEPS": math.inf, "_demands": 0}.items():
        monkeypatch.setattr(_rule, name, value)
    monkeypatch.setattr(_rule, "_steps", {})
