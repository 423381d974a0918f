"""A proven lower bound on the Dasgupta cost of every tree, from the spectrum of the graph."""

from ._lower_bound import lower_bound
