"""The `stormtail` command."""
