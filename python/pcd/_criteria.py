"""Choosing from a path by an information criterion."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _build
from ._arrays import Floats, read_vector
from ._blocks import refuse_dask
from ._model import class_axis
from ._problem import Problem
from ._results import Fit, Path
from ._scalars import read_choice, read_real

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# A share of the null deviance below this is rounding error, whose logarithm would be noise.
_EXACT_FIT = 1e-14


def select(
    path: Path,
    criterion: Literal["aic", "bic", "ebic"],
    X: Any = None,
    *,
    y: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    noise_variance: float | None = None,
    ebic_gamma: float = 1.0,
) -> Fit:
    """See `Path.select`."""
    read_choice(criterion, "criterion", ("aic", "bic", "ebic"))
    if not 0 <= (ebic_gamma := read_real(ebic_gamma, "ebic_gamma")) < math.inf:
        raise ValueError(f"ebic_gamma must be finite and >= 0, but is {ebic_gamma}")
    if noise_variance is not None:
        if path.family != "gaussian":
            raise ValueError(f"noise_variance has no meaning for family={path.family!r}")
        noise_variance = read_real(noise_variance, "noise_variance")
        if not 0 < noise_variance < math.inf:
            raise ValueError(f"noise_variance must be finite and > 0, but is {noise_variance}")
    if path._model["gamma"] != 1:
        raise ValueError("the degrees of freedom of a relaxed path are not known")
    if not len(path):
        raise ValueError("the path has no solutions to select from")

    n = path._model["n_observations"]
    df = degrees_of_freedom(path, X, y, sample_weight=sample_weight, offset=offset, strata=strata)
    scores = df * (2 if criterion == "aic" else math.log(n))
    if criterion == "ebic":
        scores += 2 * ebic_gamma * _log_subsets(_count_coefficients(path), df)
    unexplained = 1 - path.deviance_ratio
    if path.family != "gaussian":
        scores += unexplained * path._model["null_deviance"]
    elif noise_variance is None:
        if df.min() > n / 2:
            raise ValueError(
                f"every solution has more than n / 2 = {n / 2:g} degrees of freedom; "
                "add larger lambdas, or pass noise_variance"
            )
        scores += np.where(df > n / 2, np.inf, n * np.log(np.maximum(unexplained, _EXACT_FIT)))
    else:
        scores += unexplained * (path._model["null_deviance"] / noise_variance)
    return path[np.lexsort((-path.lambdas, scores))[0]]


def degrees_of_freedom(path: Path, X: Any, y: Any = None, **row_options: Any) -> Floats:
    """At each lambda, without the intercept. A coefficient on a bound has none."""
    if path.l1_ratio == 1:
        return _count_free(path)
    if X is None:
        raise ValueError("the elastic net's degrees of freedom depend on X, so pass it")
    refuse_dask(X, "counting the elastic net's degrees of freedom")
    model = path._model
    if path.family != "cox":
        y = _any_response(path, row_options.get("sample_weight"))
    elif y is None:
        raise ValueError("a Cox elastic net's degrees of freedom depend on y too, so pass y=")
    problem = Problem.again(model, X, y, **row_options)
    if (n := problem.X.shape[0]) != model["n_samples"]:
        raise ValueError(f"X has {n} rows, but the path was fitted on {model['n_samples']}")
    return problem.call(_build.extension.degrees_of_freedom, path._solutions, path.l1_ratio)


def _any_response(path: Path, sample_weight: Any) -> NDArray[Any]:
    """A y that the family accepts. At a given predictor, the curvature does not depend on it."""
    n = path._model["n_samples"]
    if path.classes is None:
        return np.ones(n)
    turns = np.arange(n)
    if sample_weight is not None:
        weight = read_vector(sample_weight, "sample_weight")
        turns = (weight > 0).cumsum() if len(weight) == n else turns  # the core words a mismatch
    return path.classes[turns % len(path.classes)]


def _count_free(path: Path) -> Floats:
    solutions, options = path._solutions, path._model["options"]
    p, n_classes = path._model["n_features"], math.prod(class_axis(path._model))
    features = solutions["indices"] % p
    is_free = np.ones(len(solutions["values"]), bool)
    for side in options.keys() & {"lower", "upper"}:
        is_free &= solutions["values"] != np.broadcast_to(options[side], p)[features]
    places = np.repeat(np.arange(len(path)), np.diff(solutions["indptr"]))[is_free]
    counts = np.bincount(places, minlength=len(path))
    if n_classes > 1:  # moving all of a feature's coefficients alike changes no prediction
        pairs, sizes = np.unique(places * p + features[is_free], return_counts=True)
        counts -= np.bincount(pairs[sizes == n_classes] // p, minlength=len(path))
    return counts.astype(float)


def _count_coefficients(path: Path) -> int:
    """Those that `penalty_factor` does not exclude."""
    factor = path._model["options"].get("penalty_factor", ())
    n_features = path._model["n_features"] - int(np.isinf(factor).sum())
    return n_features * math.prod(class_axis(path._model))


def _log_subsets(p: int, sizes: Floats) -> Floats:
    """log C(p, size), for sizes that need not be whole."""
    lgamma = math.lgamma
    return np.array([lgamma(p + 1) - lgamma(size + 1) - lgamma(p - size + 1) for size in sizes])
