"""Turns a config into the files, settings and resources of jobs. The Snakemake rules only wire these up."""
