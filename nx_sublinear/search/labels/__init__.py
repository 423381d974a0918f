"""Spreading the labels of a few seeds over a graph in memory."""

from ._whole import MOST_CONDUCTANCE, Labelled, label_whole_graph, subject_of, warn_not_clusterable
