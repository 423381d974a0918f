"""A costly judge, asked about few pairs: to measure how good clusters are, and to improve them."""

from ._api import audit, review
from ._report import Audit
