"""Choosing from a path by an information criterion."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _build
from .._base.arrays import Floats
from .._base.scalars import read_choice, read_real
from .._input.arrays import read_vector
from .._input.by_name import take_named
from .._input.dask.table import is_dask, refuse_dask
from .._record import Model, Record
from .problem import Problem

# A share of the null deviance below this is rounding error, whose logarithm would be noise.
_EXACT_FIT = 1e-14


def select(
    path: Record, criterion: str, noise_variance: float | None, ebic_gamma: float, **data: Any
) -> int:
    """The position of the solution that `Path.select` chooses. `data` is X, y and their vectors."""
    model, solutions = path.model, path.solutions
    read_choice(criterion, "criterion", ("aic", "bic", "ebic"))
    if not 0 <= (ebic_gamma := read_real(ebic_gamma, "ebic_gamma")) < math.inf:
        raise ValueError(f"ebic_gamma must be finite and >= 0, but is {ebic_gamma}")
    if noise_variance is not None:
        if not model.family.is_least_squares:
            raise ValueError(f"noise_variance has no meaning for family={model.family.name!r}")
        noise_variance = read_real(noise_variance, "noise_variance")
        if not 0 < noise_variance < math.inf:
            raise ValueError(f"noise_variance must be finite and > 0, but is {noise_variance}")
    if model.gamma != 1:
        raise ValueError("the degrees of freedom of a relaxed path are not known")
    if not len(path):
        raise ValueError("the path has no solutions to select from")

    n = model.n_observations
    df = degrees_of_freedom(path, **data)
    scores = df * (2 if criterion == "aic" else math.log(n))
    if criterion == "ebic":
        scores += 2 * ebic_gamma * _log_subsets(_count_coefficients(model), df)
    unexplained = 1 - solutions["deviance_ratio"]
    if not model.family.is_least_squares:
        scores += unexplained * model.null_deviance
    elif noise_variance is None:
        if df.min() > n / 2:
            raise ValueError(
                f"every solution has more than n / 2 = {n / 2:g} degrees of freedom; "
                "add larger lambdas, or pass noise_variance"
            )
        scores += np.where(df > n / 2, np.inf, n * np.log(np.maximum(unexplained, _EXACT_FIT)))
    else:
        scores += unexplained * (model.null_deviance / noise_variance)
    return int(np.lexsort((-solutions["lambdas"], scores))[0])


def degrees_of_freedom(path: Record, X: Any, y: Any = None, **row_options: Any) -> Floats:
    """At each lambda, without the intercept. A coefficient on a bound has none."""
    model = path.model
    if model.l1_ratio == 1:
        options: Any = model.options
        return _build.extension.count_free(path.solutions, model.n_features, options)
    if X is None:
        raise ValueError("the elastic net's degrees of freedom depend on X, so pass it")
    purpose = "counting the elastic net's degrees of freedom"
    if is_dask(X):
        refuse_dask(purpose)
    named = take_named(X, {"y": y, **row_options}, model.roles)[0]
    if model.family.response != "survival":
        # Only y shows which rows of a frame are empty.
        if named["y"] is None or model.n_observations == model.n_samples:
            y = _any_response(model, named.get("sample_weight"))
    elif named["y"] is None:
        raise ValueError("a Cox elastic net's degrees of freedom depend on y too, so pass y=")
    problem = Problem.again(model, X, y, **row_options)
    if (n := problem.X.shape[0]) != model.n_samples:
        raise ValueError(f"X has {n} rows, but the path was fitted on {model.n_samples}")
    count = _build.extension.degrees_of_freedom
    return problem.call(count, path.solutions, model.l1_ratio, needs_whole=purpose)


def _any_response(model: Model, sample_weight: Any) -> NDArray[Any]:
    """A y that the family accepts. At a given predictor, the curvature does not depend on it."""
    n = model.n_samples
    if model.classes is None:
        return np.ones(n)
    turns = np.arange(n)
    if sample_weight is not None:
        weight = read_vector(sample_weight, "sample_weight")
        turns = (weight > 0).cumsum() if len(weight) == n else turns  # the core words a mismatch
    return model.classes[turns % len(model.classes)]


def _count_coefficients(model: Model) -> int:
    """Those that `penalty_factor` does not exclude."""
    factor = model.options.get("penalty_factor", ())
    n_features = model.n_features - int(np.isinf(factor).sum())
    return n_features * math.prod(model.class_axis)


def _log_subsets(p: int, sizes: Floats) -> Floats:
    """log C(p, size), for sizes that need not be whole."""
    lgamma = math.lgamma
    return np.array([lgamma(p + 1) - lgamma(size + 1) - lgamma(p - size + 1) for size in sizes])
