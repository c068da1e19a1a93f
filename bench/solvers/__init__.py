"""What runs inside a worker: `serve.py`, and one adaptor for each package (see `interface.py`)."""
