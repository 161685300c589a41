"""Requests and results as the API spells them, with the errors, limits and names that all share."""
