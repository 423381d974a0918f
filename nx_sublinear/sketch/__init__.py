"""Linear sketches of edge streams."""

from ._sketch import GraphSketch

__all__ = ["GraphSketch"]
