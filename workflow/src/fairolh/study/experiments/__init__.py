"""A module per experiment, found by its file name. Importing one loads nothing beyond NumPy."""
