"""The report: the scorecard, every figure with its caption and data, and provenance."""
