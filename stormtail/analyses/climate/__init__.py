"""One model in several climates: projection, design life and attribution."""
