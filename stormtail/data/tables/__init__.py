"""Tables: what a file was understood to hold, its stored form, and the series taken from it."""
