"""All C, its build, and the back ends that stand in for it."""
