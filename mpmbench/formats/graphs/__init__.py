"""Graphs, as networkx and its like write them."""
