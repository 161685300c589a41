"""The arithmetic of networks of stations."""
