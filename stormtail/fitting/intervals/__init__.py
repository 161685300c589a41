"""Intervals that need the data again: profile likelihood, the bootstrap and the sandwich."""
