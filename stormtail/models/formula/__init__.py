"""R's model formulas, by a small grammar with a fixed table of functions. Nothing is evaluated as code."""
