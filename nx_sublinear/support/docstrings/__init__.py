"""The text that public docstrings share, and the decorator that fills it in at import."""

from ._fill import documented, filled, sections
from ._shared import GraphInput, Large, Scores, Updates
