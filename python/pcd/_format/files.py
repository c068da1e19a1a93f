"""A whole file, or the bytes of one."""

import io
import os
from typing import Any

from .._base.arrays import Labels
from .._base.wording import list_labels
from .archive import PLAIN_KINDS, File, UnreadableError, open_archive, write_arrays
from .read import read_result
from .schema import Parts
from .write import to_arrays


def write_file(file: File, kind: str, parts: Parts) -> None:
    arrays = to_arrays(kind, *parts)
    if objects := _take_objects(arrays):
        name, labels = objects.popitem()
        raise TypeError(
            f"the {name} {list_labels(labels)} are Python objects, which a saved model cannot "
            "hold; fit with them as text or numbers, or use pickle"
        )
    write_arrays(file, arrays)


def to_bytes(kind: str, parts: Parts) -> tuple[bytes, dict[str, Labels]]:
    """The content of a file, and the labels that are Python objects, which it cannot hold."""
    stream, arrays = io.BytesIO(), to_arrays(kind, *parts)
    objects = _take_objects(arrays)
    write_arrays(stream, arrays)
    return stream.getvalue(), objects


def read_file(file: File, objects: dict[str, Labels]) -> tuple[str, Parts]:
    """The kind of result, and what it is made from."""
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
