"""The package's warnings, which point to the user's code."""

import os
import sys
import warnings

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class ConvergenceWarning(UserWarning):
    """A solution did not meet its stopping rule. Its `gap` says how far off it may be."""


class ScaleWarning(UserWarning):
    """`standardize` was not passed, and the penalised columns are in very unlike units."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
