"""Dask's collections: running their tasks, and keeping their rows in line."""
