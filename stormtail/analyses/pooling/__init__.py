"""Borrowing strength from other gauges and other durations."""
