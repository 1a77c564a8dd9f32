"""Kills runs at random moments: `python -m benchmarks.soak [KILLS] [CASE…]`, and see `--help`.

Of the kills, 80% hit a driver, 16% a Ray actor and 4% a whole node. A kill counts only if it hit a
process in the middle of its work. Each run is resumed until it is complete, and must then be equal
to an undisturbed one. The plan is seeded, but where a kill lands depends on the machine too.

Kills on Ray need root, for network namespaces.
"""
