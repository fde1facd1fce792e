"""Collecting from the same users again and again."""
