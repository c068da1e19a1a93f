"""Saved models and pickles, in the one format that docs/saved-models.md specifies."""

from __future__ import annotations

import io
import os
from typing import Any

from .._labels import Labels, list_labels
from .._results import CVPath, Fit, Path, Savable
from .archive import PLAIN_KINDS, File, UnreadableError, open_archive, write_arrays
from .read import read_result
from .write import to_arrays


def load(file: File) -> Fit | Path | CVPath:
    """Read the result that `save` wrote, in this release or an earlier one.

    Nothing in the file is ever run. One that is damaged, foreign or from a newer release raises a
    ValueError that says which.

    Parameters
    ----------
    file
        A path, or any binary stream, which is read to its end.
    """
    return _load(file, {})


def save(result: Any, file: File) -> None:
    arrays = to_arrays(result)
    if objects := _take_objects(arrays):
        name, labels = objects.popitem()
        raise TypeError(
            f"the {name} {list_labels(labels)} are Python objects, which a saved model cannot "
            "hold; fit with them as text or numbers, or use pickle"
        )
    write_arrays(file, arrays)


def reduce(result: Savable) -> tuple[Any, ...]:
    """For pickle and copy: the bytes of a saved model, and the function that reads them.

    Labels that are Python objects travel beside the bytes.
    """
    stream, arrays = io.BytesIO(), to_arrays(result)
    objects = _take_objects(arrays)
    write_arrays(stream, arrays)
    return from_bytes, (stream.getvalue(), objects) if objects else (stream.getvalue(),)


def from_bytes(content: bytes, objects: dict[str, Labels] | None = None) -> Fit | Path | CVPath:
    # Pickles name this function and its module, so neither can ever be renamed.
    return _load(io.BytesIO(content), objects or {})


def _load(file: File, objects: dict[str, Labels]) -> Fit | Path | CVPath:
    try:
        with open_archive(file) as archive:
            return read_result(archive, objects)
    except UnreadableError as error:
        name = os.fspath(file) if isinstance(file, os.PathLike) else getattr(file, "name", file)
        where = repr(name) if isinstance(name, str) else "the file"
        raise ValueError(f"cannot load {where}: {error}") from error.__cause__


def _take_objects(arrays: dict[str, Any]) -> dict[str, Labels]:
    """Remove and return the arrays that NumPy would have to pickle."""
    names = [name for name, array in arrays.items() if array.dtype.kind not in PLAIN_KINDS]
    return {name: arrays.pop(name) for name in names}
