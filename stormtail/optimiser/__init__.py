"""The compiled Newton optimiser. Importing its modules loads Numba, which the API never does."""
