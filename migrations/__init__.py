"""Alembic migrations. `stormtail migrate` and `stormtail serve` run them."""
