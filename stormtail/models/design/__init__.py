"""Designs: a model, and the matrices that its formulas make of a sample."""
