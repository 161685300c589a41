"""Plots. Each draws on a figure that it is given, so only `render` loads Matplotlib."""
