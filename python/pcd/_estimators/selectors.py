"""`coef_`, which scikit-learn's feature selectors take to have an entry for each column of X."""

import sys
from typing import Any

import numpy as np


class Coefficients:
    """An ordinary attribute, except to a selector, which gets each column's largest in size.

    With an entry for each level, `SelectFromModel` would pick the wrong columns. An estimator
    has no way to tell it so, which leaves only looking at which module asks.
    """

    def __get__(self, estimator: Any, owner: type | None = None) -> Any:
        if estimator is None or "coef_" not in vars(estimator):
            raise AttributeError("coef_ is set by fit")
        coef, model = vars(estimator)["coef_"], estimator._encoded
        if model is not None and model.encoding.levels:
            caller = sys._getframe(1)
            while caller.f_code.co_name == "__getattr__" and caller.f_back:  # as in FrozenEstimator
                caller = caller.f_back
            if caller.f_globals.get("__name__", "").startswith("sklearn.feature_selection."):
                firsts = [features.start for _, features in model.encoding.spans()]
                return np.maximum.reduceat(np.abs(coef), firsts, axis=-1)
        return coef

    def __set__(self, estimator: Any, coef: Any) -> None:
        vars(estimator)["coef_"] = coef

    def __delete__(self, estimator: Any) -> None:
        del vars(estimator)["coef_"]
