"""Optional dependencies, imported on first use."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

_EXTRAS = {
    "scipy": "sparse",
    "dask": "dask",
    "narwhals": "frames",
    "pandas": "frames",
    "tqdm": "progress",
    "matplotlib": "plot",
    "sklearn": "sklearn",
}


def require(module: str, purpose: str, package: str | None = None) -> Any:
    """Import `module`, or say which extra provides its package, or the `package` that it needs."""
    try:
        return import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        raise ImportError(
            f'{purpose} needs {package}: pip install "pcd-lasso[{_EXTRAS[package]}]"', name=package
        ) from error


def is_installed(package: str) -> bool:
    """Whether `package` can be found, without importing it."""
    try:
        return find_spec(package) is not None
    except (ImportError, ValueError):  # it is blocked, or a stand-in has taken its name
        return False
