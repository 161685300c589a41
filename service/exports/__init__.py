"""Tables of results, written out a page at a time in the format that the user asks for."""
