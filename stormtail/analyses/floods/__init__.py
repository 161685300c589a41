"""Flood frequency by Bulletin 17C."""
