"""The scikit-learn estimators. Importing this package imports scikit-learn.

Released pickles name its modules, so one that moves must be added to `_former_names`.
"""

from .cox import CoxNet, CoxNetCV
from .gaussian import ElasticNet, Lasso
from .gaussian_cv import ElasticNetCV, LassoCV
from .logistic import LogisticNet, LogisticNetCV
from .poisson import PoissonNet, PoissonNetCV

__all__ = [
    "CoxNet",
    "CoxNetCV",
    "ElasticNet",
    "ElasticNetCV",
    "Lasso",
    "LassoCV",
    "LogisticNet",
    "LogisticNetCV",
    "PoissonNet",
    "PoissonNetCV",
]

for _name in __all__:
    globals()[_name].__module__ = "pcd"  # as for the other public names
