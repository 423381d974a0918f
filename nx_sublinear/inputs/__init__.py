"""From a user's object to counted rows.

``tables`` reads columns, and ``store`` keeps a table's graph on disk. ``sources`` gives the rows of
any graph, ``csr`` checks whole matrices, and ``access`` counts one call's reads. ``nodedata`` reads
values for each node, and ``oracles`` is the public face of all this.
"""
