"""Cross-validation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._core.cv import cross_validate
from .._core.cv_diagnostics import warn_at_the_end
from .._options.declarations import CV_OPTIONS, CVOptions
from .._options.signatures import takes
from .._results.cv import CVPath

if TYPE_CHECKING:
    from typing_extensions import Unpack


@takes(CV_OPTIONS)
def cv_path(
    X: Any,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    l1_ratio: ArrayLike = 1.0,
    **options: Unpack[CVOptions],
) -> CVPath:
    """Fit a path, and choose its lambda by cross-validation. The objective is that of `fit_enet`.

    Every fold is fitted on the whole grid of the full data's path, and centres and scales with its
    own training rows alone. Unless `lambdas` or `lambda_min_ratio` sets it, the end of the grid is
    lowered, by up to a million times, while the best score lies there and is still improving. A
    UserWarning says so if the best lambda stays at an end, or if some fold is left out.

    Parameters
    ----------
    X
        The (n, p) features: an array, memmap, SciPy sparse matrix, data frame or Dask collection.
        A frame's text or categorical column gives a feature for each level.
    y
        The n responses, in the form that `family` takes, or the name of their column in X.
    lambdas
        In any order, with repeats and 0; results come back in that order. None makes a grid.
    l1_ratio
        From 0 (ridge) to 1 (the lasso), or a list to choose from, each with a grid of its own.
    """
    is_own = lambdas is None and options.get("lambda_min_ratio") is None
    path, scores = cross_validate(X, y, lambdas, l1_ratio, options, lowers_grid=is_own)
    warn_at_the_end(path, scores, is_automatic=lambdas is None, was_lowered=is_own)
    return CVPath(path, scores)
