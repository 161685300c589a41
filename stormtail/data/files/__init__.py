"""Files: from bytes, as agencies publish them and people save them, to tables."""
