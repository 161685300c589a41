"""Requests, as validated frozen values. The HTTP API and the Python entry point share them."""
