"""Lets ``nx_sublinear`` read rustworkx graphs. An entry point loads it. It exports nothing."""
