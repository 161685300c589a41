"""The compiled Newton optimiser."""
