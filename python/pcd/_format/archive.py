"""Named arrays in an uncompressed .npz file: written atomically, and read without trusting it."""

import io
import math
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

File = str | os.PathLike[str] | IO[bytes]

# Booleans, numbers, dates and text: what NumPy stores without pickle.
PLAIN_KINDS = "biufmMSU"

_ZIP_SIGNATURE = b"PK\x03\x04"


class UnreadableError(Exception):
    """The message says why, as a clause about the file: "it is empty"."""


def write_arrays(file: File, arrays: Mapping[str, Any]) -> None:
    with _opened(file, "write") as stream:
        if _can_rewind(file, stream):
            np.savez(stream, **arrays)
        else:
            np.savez(copy := io.BytesIO(), **arrays)
            stream.write(copy.getvalue())
            if hasattr(stream, "flush"):
                stream.flush()


@contextmanager
def open_archive(file: File) -> Iterator["Archive"]:
    with _opened(file, "read") as stream:
        if _can_rewind(file, stream):
            yield Archive(stream)
        else:
            with _as_damage("it cannot be read to its end"):
                content = stream.read()
            yield Archive(io.BytesIO(content))


class Archive:
    """Unlike `numpy.load`, it never allocates more for an array than the file's own size."""

    def __init__(self, stream: IO[bytes]) -> None:
        if not (start := stream.read(len(_ZIP_SIGNATURE))):
            raise UnreadableError("it is empty, or is a stream at its end that needs seek(0)")
        if not _ZIP_SIGNATURE.startswith(start):
            raise UnreadableError("it is not an .npz archive, so not a saved pcd model")
        size = stream.seek(0, os.SEEK_END)
        with _as_damage("it is truncated or damaged"):
            self._zip = zipfile.ZipFile(stream)
        self._entries = {entry.filename: entry for entry in self._zip.infolist()}
        # zipfile starts from the end, and so would take the last of several archives.
        if min((entry.header_offset for entry in self._entries.values()), default=-1) != 0:
            raise UnreadableError("it is damaged, or holds more than one archive")
        # Also stops entries that overlap, each of which would look modest by itself.
        declared = sum(entry.compress_size for entry in self._entries.values())
        if declared > size:
            raise UnreadableError(f"it declares {declared} bytes, but has only {size}")

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._entries

    def read(self, name: str, dtype: type[np.generic] | None, *shape: int | None) -> NDArray[Any]:
        """The array, which must have this type and shape. None is any plain type or any length."""
        content = self._content(name)
        stream = io.BytesIO(content)
        with _as_damage(f"its array {name!r} is damaged"):
            np.lib.format.read_magic(stream)
            declared, is_fortran, stored = np.lib.format.read_array_header_1_0(stream)
        # Either byte order will do, and a string has no set size.
        if dtype is None and stored.kind not in PLAIN_KINDS:
            raise UnreadableError(f"its array {name!r} holds {stored}, not numbers, text or dates")
        native = stored.newbyteorder("=") if dtype is None else np.dtype(dtype)
        size = native.itemsize or stored.itemsize
        if not size or (stored.kind, stored.itemsize) != (native.kind, size):
            raise UnreadableError(f"its array {name!r} holds {stored}, not {native.name}")
        data = memoryview(content)[stream.tell() :]
        if min(declared, default=0) < 0 or math.prod(declared) * stored.itemsize != len(data):
            raise UnreadableError(
                f"its array {name!r} declares the shape {declared}, but has {len(data)} bytes"
            )
        if len(declared) != len(shape) or any(
            wanted not in (None, length) for wanted, length in zip(shape, declared, strict=True)
        ):
            expected = str(shape).replace("None", "any")
            raise UnreadableError(f"its array {name!r} has shape {declared}, not {expected}")
        array = np.frombuffer(data, stored).reshape(declared, order="F" if is_fortran else "C")
        return array.astype(native, order="C")

    def _content(self, name: str) -> bytes:
        if name not in self:
            raise UnreadableError(f"its array {name!r} is missing")
        entry = self._entries[f"{name}.npy"]
        if entry.compress_type != zipfile.ZIP_STORED:
            raise UnreadableError("it is compressed, so not a model as pcd saves it")
        with _as_damage(f"its array {name!r} is damaged"):
            return self._zip.read(entry)  # which verifies the checksum


def _can_rewind(file: File, stream: IO[bytes]) -> bool:
    """zipfile needs to. The user's stream is not asked: gzip's says that it can, and then fails."""
    return stream is not file and stream.seekable()


@contextmanager
def _as_damage(cause: str) -> Iterator[None]:
    # Bad bytes make zipfile and NumPy's parser raise a dozen unrelated types.
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise UnreadableError(f"{cause} ({error})") from error


@contextmanager
def _opened(file: File, action: str) -> Iterator[IO[bytes]]:
    if isinstance(file, (str, os.PathLike)):
        path = os.fspath(file)
        with open(path, "rb") if action == "read" else _replacing(path) as stream:
            yield stream
    elif hasattr(file, action) and not isinstance(file, io.TextIOBase):
        yield file
    else:
        raise TypeError(
            f"file must be a path or a file opened in binary mode, but is a {type(file).__name__}"
        )


@contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of `path` only once it is complete and on the disk."""
    exists = os.path.exists(path)
    if exists and not (os.path.isfile(path) and os.access(path, os.W_OK)):
        # A rename would replace a pipe, a device or a read-only file; open() knows better.
        with open(path, "wb") as stream:
            yield stream
        return

    target = os.path.realpath(path)  # so that a link stays a link
    draft = os.path.join(os.path.dirname(target), f".pcd-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            if exists:
                with suppress(OSError):  # not every file system has permissions
                    shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            os.remove(draft)
        if isinstance(error, OSError) and error.filename == draft:
            raise OSError(error.errno, error.strerror, path) from None
        raise
