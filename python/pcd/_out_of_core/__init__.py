"""An X that stays on disk or on Dask, and is read in passes over its chunks."""
