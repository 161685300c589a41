"""What all analyses share: how one is declared and run, and how its result becomes tables."""
