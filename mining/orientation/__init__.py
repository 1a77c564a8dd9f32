"""One-way trail orientations (Hjuler, 2019): direct whole streets so that all stays reachable."""
