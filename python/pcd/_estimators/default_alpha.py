"""The `*Net` classes' default `alpha`, and the warning for data that it does not suit."""

import numpy as np

from .._base.warn import warn
from .._core.problem import Problem
from .._results.fit import Fit

# Compared by identity, so that a user who passes 0.01 is known to have chosen it.
DEFAULT_ALPHA = 0.01

# Next to nothing is left if a fit has at most this share of the penalised features, and explains
# less than this share of the deviance.
_FEW_FEATURES = 0.1
_LITTLE_DEVIANCE = 0.25
# alpha is to blame if lambda_max is less than this many times it. Beyond that, the data are.
_NEAR_LAMBDA_MAX = 4
# Labels with less deviance than this, as two events in 100 rows have, leave nothing to select.
_LEAST_NULL_DEVIANCE = 25


def warn_if_little_is_left(problem: Problem, fit: Fit, estimator: str) -> None:
    factor = problem.options.get("penalty_factor", np.ones(problem.X.shape[1]))
    is_penalised = (factor > 0) & np.isfinite(factor)
    kept, offered = is_penalised[fit.support].sum(), is_penalised.sum()
    if kept > _FEW_FEATURES * offered or (kept and fit.deviance_ratio >= _LITTLE_DEVIANCE):
        return
    weights = problem.options.get("sample_weight", np.ones(1))
    null_deviance = fit._model.null_deviance / weights[weights > 0].mean()
    if problem.classes is not None and null_deviance < _LEAST_NULL_DEVIANCE:
        return
    lambda_max = problem.lambda_max(fit.l1_ratio)
    if 0 < lambda_max < _NEAR_LAMBDA_MAX * fit.lam:
        warn(
            f"the default alpha={fit.lam:g} keeps only {kept} of the {offered} penalised features. "
            f"On these data none is left from lambda_max={lambda_max:.3g} upwards. Pass an alpha "
            f"well below that, or let {estimator}CV choose it.",
            UserWarning,
        )
