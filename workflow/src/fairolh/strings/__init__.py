"""Strings that nobody listed beforehand. docs/strings.md gives the definitions and the limits."""
