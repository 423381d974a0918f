"""Lets ``nx_sublinear`` read NetworKit graphs. An entry point loads it. It exports nothing."""
