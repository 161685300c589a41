"""The HTTP API. It checks requests, stores them and answers from the store; it never fits."""
