"""The SQL store, which is the truth about every job."""
