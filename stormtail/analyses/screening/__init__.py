"""A first look at series: summaries, trends, climate indices, thresholds and clustering."""
