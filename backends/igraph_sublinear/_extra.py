"""Imported first, so that a missing igraph gets an error that names the extra."""

from __future__ import annotations

from nx_sublinear.support.checks import require

require("igraph", "igraph")
