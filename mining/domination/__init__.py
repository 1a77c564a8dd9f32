"""Dominating sets of a graph that changes: greedy, minimal and connected."""
