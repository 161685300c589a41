"""Choosing a model: comparison, stepwise selection and goodness of fit."""
