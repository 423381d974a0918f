"""The text that this package's docstrings share."""


class FrameInput:
    """The text of every function that reads a Dask DataFrame of edges.

    Parameters
    ----------
    edges : dask.dataframe.DataFrame
        A row for each edge. Repeated and opposite rows mean what they do in any table. The nodes
        are the ids that occur, sorted.
    source : str, default "source"
        The column with one end of each edge.
    target : str, default "target"
        The column with the other end.
    weight : str or None, default "weight"
        The column of weights. Without a ``"weight"`` column, or with None, edges weigh 1.
    n : int, optional
        For integer ids: take the nodes 0 to n - 1, whether or not they have edges.
    relabel : bool, default False
        Insist that the nodes are the ids that occur, and so refuse ``n``.
    memory_limit : int or str, optional
        Bytes, or a size such as ``"500MB"``, for the edges that one worker has at work. It can only
        lower the default, which is 15% of a worker's own limit. Without a client, it is for this
        process, whose default is a quarter of its memory.

    Raises
    ------
    ValueError
        If an argument is out of range, a column or an id is missing, or a weight is NaN or no
        number. Or if ``n`` comes with ``relabel``, or with ids that are not integers. Or if the
        frame gives other rows each time it is computed, which ``persist`` cures.
    TypeError
        If ``edges`` is no Dask DataFrame.
    ImportError
        If the scheduler or a worker lacks this release of the package.
    """
