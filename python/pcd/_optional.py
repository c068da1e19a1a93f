"""Optional dependencies, imported on first use."""

from importlib import import_module
from typing import Any

_EXTRAS = {
    "scipy": "sparse",
    "narwhals": "frames",
    "pandas": "frames",
    "tqdm": "progress",
    "matplotlib": "plot",
    "sklearn": "sklearn",
}


def require(module: str, purpose: str) -> Any:
    """Import `module`, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f'{purpose} needs {package}: pip install "pcd-lasso[{_EXTRAS[package]}]"', name=package
        ) from error
