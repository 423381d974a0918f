"""Lets ``nx_sublinear`` read NetworKit graphs. It loads by an entry point, and has no names."""
