"""The search of a graph in memory. Each component gets the method that suits it: tabu search if
it is small, a matching if it has two sources, and else the solver of ``lp``.
"""

from ._search import Search
from ._small import with_small_components
from ._update import Problem, labels_in_memory, update, update_all
