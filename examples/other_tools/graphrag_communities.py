"""
Communities for GraphRAG
========================

GraphRAG pays a language model for a report on every community. Here its own step builds the table
of communities from our rows, before and after a new document. This needs graphrag.
"""

import asyncio
from unittest import mock

import networkx as nx
import pandas as pd
from graphrag.index.workflows import create_communities as workflow
from graphrag_storage.memory_storage import MemoryStorage
from graphrag_storage.tables.parquet_table_provider import ParquetTableProvider

import nx_sublinear as nxs


def rows_for_graphrag(found):
    """Return what its cluster_graph does: the level, id, parent or -1, and nodes of each."""
    table = found.summary().fillna({"parent": -1})
    return [
        (x.level, x.Index, x.parent, sorted(found.members(x.Index))) for x in table.itertuples()
    ]


async def index(relationships, previous=None):
    found = nxs.nested_communities(relationships, max_size=10, previous=previous, seed=0)
    relationships = relationships.assign(id=relationships.index.astype(str), text_unit_ids="text")
    tables = ParquetTableProvider(MemoryStorage())
    await tables.write_dataframe(
        "entities", pd.DataFrame({"id": found.nodes, "title": found.nodes})
    )
    # GraphRAG has no setting for another clustering, so its function is replaced for this call.
    with mock.patch.object(workflow, "cluster_graph", return_value=rows_for_graphrag(found)):
        async with tables.open("communities") as output, tables.open("entities") as entities:
            await workflow.create_communities(output, entities, relationships, 10, use_lcc=False)
    return found, await tables.read_dataframe("communities")


relationships = nx.to_pandas_edgelist(nx.les_miserables_graph())
found, communities = asyncio.run(index(relationships))
print(communities[["community", "level", "parent", "size"]].head())

document = pd.DataFrame([("Fantine", "A dentist", 2), ("Javert", "Gavroche", 3)])
relationships = pd.concat([relationships, document.set_axis(relationships.columns, axis=1)])
later, communities = asyncio.run(index(relationships.reset_index(drop=True), found.to_frame()))
stale = communities[communities["community"].isin(later.touched)]
print(
    f"{len(stale)} of {len(communities)} reports to write again, and {len(later.removed)} to delete"
)
