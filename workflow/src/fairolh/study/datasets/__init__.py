"""From source files, or a distribution, to one integer per user."""
