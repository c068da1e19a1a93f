"""Other authors' penalties in this package's terms."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats
from .._base.scalars import read_choice, read_flag, read_integer, read_real
from .._input.arrays import read_floats, read_vector
from .._input.dask.table import is_dask
from .._input.rows import in_memory

Convention = Literal["half_rss", "rss", "esl", "glmnet"]


def convert_penalty(
    convention: Convention,
    lam: ArrayLike,
    *,
    n: int | None = None,
    alpha: float | None = None,
    y: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    fit_intercept: bool = True,
) -> tuple[Any, float]:
    """The `(lam, l1_ratio)` that give the same solution here as `lam` under another convention.

    Parameters
    ----------
    convention
        "half_rss": `RSS / 2 + lam sum |b|`.
        "rss": `RSS + lam sum |b|`.
        "esl": `RSS / 2 + lam sum (alpha b^2 + (1 - alpha) |b|)`.
        "glmnet": R's glmnet with the Gaussian family, whose L2 term is divided by the standard
        deviation of y.
    lam
        Their lambda, or an array of them, for which an array comes back.
    n
        The number of rows. All but "glmnet" need it.
    alpha
        Their mixing parameter. "esl" needs it; for "glmnet" it defaults to 1, the lasso.
    y, sample_weight, offset, fit_intercept
        As given to glmnet. `y` is needed when `alpha` is below 1.
    """
    read_choice(convention, "convention", ("half_rss", "rss", "esl", "glmnet"))
    theirs = read_floats(lam, "lam")
    _check(theirs, "lam", (theirs >= 0) & np.isfinite(theirs), "finite and at least 0")
    if alpha is not None:
        if convention in ("half_rss", "rss"):
            raise TypeError(f"the convention {convention!r} has no alpha")
        alpha = read_real(alpha, "alpha")
        _check(alpha, "alpha", 0 <= alpha <= 1, "in [0, 1]")

    if convention == "glmnet":
        l1 = 1.0 if alpha is None else alpha
        l2 = (1 - l1) / _glmnet_scale(y, sample_weight, offset, fit_intercept) if l1 < 1 else 0.0
    else:
        if n is None or (convention == "esl" and alpha is None):
            raise TypeError(f"the convention {convention!r} needs {'n' if n is None else 'alpha'}")
        n = read_integer(n, "n")
        _check(n, "n", n >= 1, "at least 1")
        squared = alpha or 0.0
        l1, l2 = (1 - squared) / (2 * n if convention == "rss" else n), 2 * squared / n

    ours = theirs * (l1 + l2)
    return ours if ours.ndim else float(ours), l1 / (l1 + l2)


def _glmnet_scale(y: Any, sample_weight: Any, offset: Any, fit_intercept: bool) -> float:
    """The weighted standard deviation of `y - offset`, uncentred without an intercept."""
    if y is None:
        raise TypeError("the convention 'glmnet' needs y when alpha is below 1")
    if is_dask(y):  # it takes the part of X, with which the others are lined up
        table = y.to_frame() if hasattr(y, "to_frame") else y
        y, sample_weight, offset = in_memory(table, sample_weight=sample_weight, offset=offset)
    target = _read_rows(y, "y")
    if offset is not None:
        target = target - _read_rows(offset, "offset", len(target))
    weights = np.ones(len(target))
    if sample_weight is not None:
        weights = _read_rows(sample_weight, "sample_weight", len(target))
        _check(weights, "sample_weight", weights >= 0, "at least 0")
    if not weights.any():
        raise ValueError("y must have a row whose sample_weight is positive, but has none")
    if read_flag(fit_intercept, "fit_intercept"):
        target = target - target[weights.argmax()]  # so that a constant becomes exactly 0
        target = target - np.average(target, weights=weights)
    scale = float(np.sqrt(np.average(target**2, weights=weights)))
    if scale == 0:
        raise ValueError("y is constant, so glmnet's L2 penalty is undefined")
    return scale


def _read_rows(values: Any, name: str, n: int | None = None) -> Floats:
    vector = read_vector(values, name)
    if n is not None and len(vector) != n:
        raise ValueError(f"{name} has length {len(vector)}, but y has length {n}")
    _check(vector, name, np.isfinite(vector), "finite")
    return vector


def _check(values: ArrayLike, name: str, valid: ArrayLike, allowed: str) -> None:
    if not np.all(valid):
        k = int(np.argmin(valid))
        place = f"[{k}]" if np.ndim(values) else ""
        raise ValueError(f"{name} must be {allowed}, but {name}{place} is {np.ravel(values)[k]}")
