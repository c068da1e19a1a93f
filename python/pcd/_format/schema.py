"""The names and choices of the format.

Every later release must read what this one writes. So they are spelt out here, and not taken from
the classes, which are free to change.
"""

import numpy as np

from .._record import Record, Scores

Parts = tuple[Record] | tuple[Record, Scores]  # the second for a "cv_path"

FORMAT = "pcd"
VERSION = 2

KINDS = ("fit", "path", "cv_path")
SCALES = ("none", "population", "sample", "unit_norm")
ROW_OPTIONS = ("sample_weight", "offset", "strata")
ROLES = ("y", *ROW_OPTIONS, "groups")
COLUMN_OPTIONS = ("penalty_factor", "lower", "upper")
PER_SOLUTION: dict[str, type[np.generic]] = {
    "lambdas": np.float64,
    "gap": np.float64,
    "converged": np.bool_,
    "n_iter": np.int64,
    "deviance_ratio": np.float64,
}
PER_UPDATE: dict[str, type[np.generic]] = {
    "coordinate": np.int64,
    "value": np.float64,
    "objective": np.float64,
}
