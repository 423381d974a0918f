"""Lets ``nx_sublinear`` read rustworkx graphs. It loads by an entry point, and has no names."""
