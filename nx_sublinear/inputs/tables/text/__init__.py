"""Text files of edges, such as CSV.

``_lines`` reads a file in blocks of whole lines. ``_dialect`` finds the separator and the header in
the first lines, ``_rows`` has Arrow parse each block, and ``_values`` turns cells into ids and
weights. Readers that guess the dialect themselves drop the rows that do not fit their guess, and
take "007" for 7.
"""

from ._table import ReadAgain, TextFiles
