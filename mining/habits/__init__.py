"""Weighted non-negative factorisation, after Hjuler's "Tracking Behavioral Patterns"."""
