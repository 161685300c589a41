"""Predictions from a fit. They need NumPy and no compiled code, so the API answers them itself."""
