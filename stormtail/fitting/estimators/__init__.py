"""Estimators: from a design and its values to coefficients, for many series at once."""
