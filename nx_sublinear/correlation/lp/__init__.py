"""The method of the cluster-LP paper: preclustering, the LP by multiplicative weights, the pricing
of new clusters, and rounding.
"""

from ._fractional import Fractional, integral_solution
from ._highs import call_highs
from ._landmarks import LandmarkSampler
from ._packing import Sets, reweigh, solve_lp_by_highs
from ._relaxation import add_singletons
from ._rounding import ROUNDINGS
from ._sampled import DRAWS, RowSampler
from ._solver import Solver
