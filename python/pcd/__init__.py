"""Fast lasso and elastic-net paths, with a certificate for every solution.

>>> import pcd
>>> X, y, _ = pcd.datasets.make_correlated(100, 1000, rho=0.5, seed=0)
>>> path = pcd.lasso_path(X, y)
>>> path.coef.shape
(100, 1000)
"""

import typing as _typing

from . import _former_names, datasets
from ._api.conventions import convert_penalty
from ._api.cv import cv_path
from ._api.fitting import (
    enet_path,
    fit_budget,
    fit_enet,
    fit_lasso,
    lambda_max,
    lasso_path,
    soft_threshold,
)
from ._api.loading import load
from ._base import optional as _optional
from ._base.warn import ConvergenceWarning, ScaleWarning
from ._build import build_info, get_include
from ._options.descent import CoordinateDescent
from ._results.cv import CVPath
from ._results.fit import Fit
from ._results.path import Path
from ._results.trace import Trace

_former_names.install()

__version__ = str(build_info()["version"])

__all__ = [
    "CVPath",
    "ConvergenceWarning",
    "CoordinateDescent",
    "CoxNet",
    "CoxNetCV",
    "ElasticNet",
    "ElasticNetCV",
    "Fit",
    "Lasso",
    "LassoCV",
    "LogisticNet",
    "LogisticNetCV",
    "Path",
    "PoissonNet",
    "PoissonNetCV",
    "ScaleWarning",
    "Trace",
    "build_info",
    "convert_penalty",
    "cv_path",
    "datasets",
    "enet_path",
    "fit_budget",
    "fit_enet",
    "fit_lasso",
    "get_include",
    "lambda_max",
    "lasso_path",
    "load",
    "soft_threshold",
]

# Pickles then name the package, and not a module that may move.
for _name in set(__all__) & set(globals()) - {"datasets"}:
    globals()[_name].__module__ = __name__

if _typing.TYPE_CHECKING:
    from ._estimators import (
        CoxNet,
        CoxNetCV,
        ElasticNet,
        ElasticNetCV,
        Lasso,
        LassoCV,
        LogisticNet,
        LogisticNetCV,
        PoissonNet,
        PoissonNetCV,
    )
else:
    # These import scikit-learn, so they are loaded on first use, and `import *` lists them only
    # where it is installed.
    _ESTIMATORS = set(__all__) - set(globals())
    if not _optional.is_installed("sklearn"):
        for _name in _ESTIMATORS:
            __all__.remove(_name)

    def __getattr__(name: str) -> type:
        if name not in _ESTIMATORS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _optional.require(f"{__name__}._estimators", f"pcd.{name}", package="sklearn")
        return getattr(module, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
