"""scikit-learn's `dual_gap_`, which is in the objective's units where ours is relative."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from sklearn.utils import gen_batches
from sklearn.utils.sparsefuncs import mean_variance_axis, min_max_axis

from .._base.arrays import Floats, Integers
from .._results.fit import Fit

# Dense X is widened to float64 this many entries at a time, so that no full copy is made.
_BLOCK_ENTRIES = 2**22


def dual_gap(fit: Fit, X: Any, weights: Floats | None) -> float:
    """`fit.gap` times its denominator. X and the weights are those of the fit."""
    options = fit._model.options
    total = fit._model.n_samples if weights is None else weights.sum()
    sizes = np.abs(fit.coef[..., fit.support])
    if (scale := options.get("standardize", "none")) != "none" and fit.n_nonzero:
        factor = {"population": 1, "sample": total / (total - 1 or 1), "unit_norm": total}
        variances = factor[scale] * _variances(X, fit.support, weights)
        sizes = sizes * np.sqrt(np.where(variances > 0, variances, 1))
    terms = fit.l1_ratio * sizes + (1 - fit.l1_ratio) * sizes**2 / 2
    if "penalty_factor" in options:
        terms = terms * options["penalty_factor"][fit.support]
    null = fit._model.null_deviance / (2 * total)
    objective = (1 - fit.deviance_ratio) * null + fit.lam * terms.sum()
    return float(fit.gap * max(objective, 1e-6 * null))


def _variances(X: Any, columns: Integers, weights: Floats | None) -> Floats:
    """Exactly 0 for a constant column."""
    weights = np.ones(X.shape[0]) if weights is None else weights
    rows = np.flatnonzero(weights)
    weights = weights[rows]
    if scipy.sparse.issparse(X):
        block = X[:, columns][rows].astype(np.float64)
        least, most = min_max_axis(block, axis=0)
        return np.where(least < most, mean_variance_axis(block, axis=0, weights=weights)[1], 0)
    variances = np.empty(len(columns))
    for batch in gen_batches(len(columns), max(1, _BLOCK_ENTRIES // len(rows))):
        block = X[np.ix_(rows, columns[batch])].astype(np.float64)
        block = block - block[0]  # which makes a constant exactly 0
        block -= np.average(block, axis=0, weights=weights)
        variances[batch] = np.average(block**2, axis=0, weights=weights)
    return variances
