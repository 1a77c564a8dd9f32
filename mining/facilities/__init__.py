"""Facility location, k-median and k-means, for points that come and go."""
