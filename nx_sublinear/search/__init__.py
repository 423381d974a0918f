"""The local search that all clusterings share.

``memory`` has the search itself, and ``shards`` runs it on a graph that no process holds whole.
``modularity`` applies it to communities, and ``labels`` spreads known labels over a graph.
"""
