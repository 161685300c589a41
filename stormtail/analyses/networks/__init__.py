"""Networks of stations: dependence, regions, variograms and max-stable processes."""
