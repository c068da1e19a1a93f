"""Each family's estimator, and vectors for the 80 rows of `family_problem`."""

import numpy as np
from support import FAMILIES

NAMES = dict(zip(FAMILIES, ["LogisticNet", "PoissonNet", "LogisticNet", "CoxNet"], strict=True))
WEIGHT = np.random.default_rng(1).uniform(0.2, 3, 80)
GROUPS = np.arange(80) % 4

CLASSES = [
    ("Lasso", "gaussian"),
    ("ElasticNet", "gaussian"),
    *zip(NAMES.values(), NAMES, strict=True),
]
