"""What `Fit`, `Path` and `CVPath` share: they are saved and pickled in one format."""

from __future__ import annotations

import io
import os
from dataclasses import fields
from typing import IO, Any, ClassVar

from .._base.arrays import Labels
from .._format.archive import File
from .._format.files import read_file, to_bytes, write_file

# By kind. Each class adds itself, since it has to import this module.
_CLASSES: dict[str, type] = {}


class Savable:
    """A dataclass whose fields are the `Parts` of one kind of file."""

    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls._kind, _CLASSES[kind] = kind, cls

    def save(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write this result for `pcd.load`, as an .npz file that every later release can read.

        Parameters
        ----------
        file
            A path, used exactly as given, or any binary stream, such as `gzip.open` gives. If the
            save fails or is interrupted, what was at the path stays whole.
        """
        write_file(file, self._kind, self._parts())

    def __reduce__(self) -> tuple[Any, ...]:
        content, objects = to_bytes(self._kind, self._parts())
        return from_bytes, (content, objects) if objects else (content,)

    def _parts(self: Any) -> Any:
        return tuple(getattr(self, field.name) for field in fields(self))


def restore(file: File, objects: dict[str, Labels]) -> Any:
    kind, parts = read_file(file, objects)
    return _CLASSES[kind](*parts)


def from_bytes(content: bytes, objects: dict[str, Labels] | None = None) -> Any:
    return restore(io.BytesIO(content), objects or {})


# The name in every release's pickles, so that an older release can say why it refuses a newer one.
from_bytes.__module__ = "pcd._saving"
