"""Reading a saved result."""

from __future__ import annotations

from .._format.archive import File
from .._results.cv import CVPath
from .._results.fit import Fit
from .._results.path import Path
from .._results.savable import restore


def load(file: File) -> Fit | Path | CVPath:
    """Read the result that `save` wrote, in this release or an earlier one.

    Nothing in the file is ever run. One that is damaged, foreign or from a newer release raises a
    ValueError that says which.

    Parameters
    ----------
    file
        A path, or any binary stream, which is read to its end.
    """
    result: Fit | Path | CVPath = restore(file, {})
    return result
