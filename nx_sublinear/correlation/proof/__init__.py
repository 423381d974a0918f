"""Lower bounds from packings of stars and cycles, and exact solutions of small components."""

from ._certificate import prove_bound
from ._exact import MOST_NODES, optimal_sets
from ._optimum import optimal_labels
from ._subsets import LEAST_AMOUNT, MOST_LP_NODES
