"""Survival curves, from a Cox fit's baseline hazard."""

from typing import Any

import numpy as np

from .._base.arrays import Floats, Integers
from .._input.arrays import read_floats, read_vector
from .._input.labels import find_labels
from .._record import Model, Record


def survival(fit: Record, link: Floats, times: Any, strata: Any) -> Floats:
    """The chance that each row, given its linear predictor, outlives each of the times."""
    with np.errstate(under="ignore"):
        return np.asarray(np.exp(-cumulative_hazard(fit, link, times, strata)))


def cumulative_hazard(fit: Record, link: Floats, times: Any, strata: Any) -> Floats:
    """Of shape (n, len(times))."""
    if (baseline := fit.solutions["baseline"]) is None:
        family = fit.model.family.name
        raise ValueError(f"survival is for the Cox family, but this fit's is {family!r}")
    times = read_vector(np.atleast_1d(read_floats(times, "times")), "times")
    if np.isnan(times).any():
        raise ValueError(f"times has NaN at position {np.isnan(times).argmax()}")
    present, rows = np.unique(_read_strata(fit.model, strata, len(link)), return_inverse=True)
    log_hazard = np.empty((len(present), len(times)))
    for k, code in enumerate(present):
        events = slice(*np.searchsorted(baseline["stratum"], [code, code + 1]))
        steps = np.append(-np.inf, baseline["log_hazard"][0, events])
        log_hazard[k] = steps[np.searchsorted(baseline["time"][events], times, side="right")]
    # Adding logarithms lets a huge risk and a tiny baseline cancel. What still overflows is a
    # hazard that nobody outlives.
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.exp(log_hazard[rows] + link[:, None]))


def _read_strata(model: Model, strata: Any, n: int) -> Integers:
    known = model.strata
    if known is None:
        if strata is not None:
            raise ValueError("the model was fitted without strata, so leave strata= out")
        return np.zeros(n, np.int64)
    if strata is None:
        raise ValueError("the model was fitted with strata, so pass strata=, a label per row")
    codes = find_labels(strata, "strata", known)
    if len(codes) != n:
        raise ValueError(f"strata has length {len(codes)}, but X has {n} rows")
    return codes
