"""The heap, the hash and the sort that the algorithms share. Each gives the same result in
Python and in compiled code.
"""

from ._hash import scramble, scramble_all, uniform
from ._heap import pop, push
from ._sort import stable_order
