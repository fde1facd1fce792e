"""From run records to tidy tables."""
