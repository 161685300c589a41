"""Samples: the extremes of a series, with what is needed to turn their distribution into years."""
