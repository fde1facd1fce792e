"""Reads a config, and checks it."""
