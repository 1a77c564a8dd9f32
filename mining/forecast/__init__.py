"""Forecasts from rules: who will do what with whom in the next step, and why."""
