"""Fitting: from series and a request to estimates, intervals and warnings."""
