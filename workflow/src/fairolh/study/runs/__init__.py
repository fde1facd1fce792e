"""The kinds of run: settings and a dataset in, a record of measurements out. They load nothing beyond NumPy."""
