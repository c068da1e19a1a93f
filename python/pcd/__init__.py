"""Fast lasso and elastic-net paths, with a certificate for every solution.

>>> import pcd
>>> X, y, _ = pcd.datasets.make_correlated(100, 1000, rho=0.5, seed=0)
>>> path = pcd.lasso_path(X, y)
>>> path.coef.shape
(100, 1000)
"""

from . import datasets
from ._build import build_info, get_include
from ._conventions import convert_penalty
from ._cv import cv_path
from ._cv_results import CVPath
from ._descent import CoordinateDescent, Trace
from ._functions import (
    enet_path,
    fit_budget,
    fit_enet,
    fit_lasso,
    lambda_max,
    lasso_path,
    soft_threshold,
)
from ._problem import ConvergenceWarning
from ._results import Fit, Path
from ._saving import load

__version__ = str(build_info()["version"])

__all__ = [
    "CVPath",
    "ConvergenceWarning",
    "CoordinateDescent",
    "Fit",
    "Path",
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
