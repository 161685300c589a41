"""The arithmetic behind the analyses: arrays in, arrays out."""
