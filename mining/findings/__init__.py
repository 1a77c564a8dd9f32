"""Findings: the rules that predict a change better than each of their simpler selves."""
