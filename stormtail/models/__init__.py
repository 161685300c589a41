"""What is fitted: distributions, formulas, and the designs that they make of a sample."""
