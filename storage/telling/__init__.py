"""Tells what an input is. Each reader guesses from a sample, and the guesses are weighed."""
