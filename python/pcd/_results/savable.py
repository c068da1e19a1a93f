"""What `Fit`, `Path` and `CVPath` share: they are saved and pickled in one format."""

from __future__ import annotations

from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    import os


class Savable:
    # The format's module imports the results, so it can only be imported once they exist.

    def save(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write this result for `pcd.load`, as an .npz file that every later release can read.

        Parameters
        ----------
        file
            A path, used exactly as given, or any binary stream, such as `gzip.open` gives. If the
            save fails or is interrupted, what was at the path stays whole.
        """
        from .._saving import save

        save(self, file)

    def __reduce__(self) -> tuple[Any, ...]:
        from .._saving import reduce

        return reduce(self)
