"""From a config to jobs: what each makes from what, whether it must run, and how it runs."""
