"""What users get back: partitions, dendrograms and their plots, and the ids that last from one
result to the next. Each task adds its own results to these.
"""

from ._dendrogram import Dendrogram
from ._discs import draw_discs
from ._html import ROWS_SHOWN, html_table, short_text, shown_names
from ._lasting import LastingPartition, lasting
from ._new_ids import id_attrs, id_examples, new_ids
from ._partition import Partition
from ._previous import Carried, EdgeRecord, Previous, match_in_turn, read_previous
from ._read_only import ReadOnlySet
from ._single_linkage import single_linkage_tree
