"""What the campaigns vary beyond a seed's plain problem, so as to reach every mode of the solver.

These draws come from a stream of their own, which leaves the plain problem of each seed as it is.
"""

import collections
import contextlib
import functools
import os
import tempfile
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pcd
from block_support import room_for_all, small_blocks
from pcd import _build
from support import STORAGES

# Thresholds under which the solver must still converge.
OTHER_MODES = [
    {"gram_columns_for_path": 0, "gram_columns_for_fit": 0},
    {"most_gram_rounds": 1},
    {"most_sketch_bytes": 0},
    {"least_spares": 1, "spare_factor": 0.02},
    {"largest_batch": 2},
    {"many_violators": 0},
    {"small_support": 0, "sweep_cost": 0.05},
    {"most_pins": 1},
    {"focus_share": 0.5},
    {"step_overhead": 1e12},
]

# Sweeps alone crawl on dependent columns. They may then give up, but never claim too much.
SWEEPS_ONLY = [
    {"small_support": 0, "largest_factor": 0},
    {"small_support": 0, "largest_factor": 0, "most_unpenalized_to_solve": 0},
]

# Thresholds under which any X counts as tall.
TALL = {"sparse_gram_allowance": 1e6, "entries_for_weighted_gram": 0, "rows_for_weighted_gram": 0}

# Thresholds that send a problem of the right storage through each mode that is meant for one.
BY_STORAGE = {
    "bytes": {"least_byte_rows": 0, "gram_columns_for_path": 0, "gram_columns_for_fit": 0},
    "in_place": {"least_in_place_columns": 0, "gram_columns_for_fit": 256},
    "sweeps": {"small_support": 0, "sweep_cost": 0.05, "sparse_gram_allowance": 0},
}

# How many problems have gone through each mode, by the name of its count.
reached = collections.Counter()


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def as_table(X):
    """A frame whose columns do not all have one type."""
    narrow = (x.astype(np.int8) if np.isin(x, (0, 1)).all() else x for x in X.T)
    return pd.DataFrame(dict(enumerate(narrow)))


class Variant:
    """One seed's changes. With `is_varied=False` there are none.

    With `is_table`, X has factors and goes through the solvers for a tall X. With `is_wide`,
    it is dense and wide, and the penalty has a ridge. With `is_stored`, it suits one of the modes
    in BY_STORAGE.
    """

    def __init__(self, seed, is_varied, log, is_table=False, is_wide=False, is_stored=False):
        self.rng, self.log = np.random.default_rng([seed, 1]), log
        self.is_varied, self.is_table, self.is_wide = is_varied, is_table, is_wide
        self.tuning, self.settings, self.modes = {}, {}, set()
        for thresholds in OTHER_MODES:
            self.tuning |= thresholds if self.chance(0.4) else {}
        self.must_converge = not self.chance(0.1)
        if not self.must_converge:
            self.tuning |= pick(self.rng, *SWEEPS_ONLY)
            self.settings["max_iter"] = 30
        if self.chance(0.25):
            self.settings["tol"] = pick(self.rng, 0.5, 0.1, 1e-2, 1e-4)
        self.is_on_disk = self.chance(0.05) and not is_table and not is_stored
        self.focus = list(BY_STORAGE)[seed % len(BY_STORAGE)] if is_stored else None
        self.tuning |= BY_STORAGE.get(self.focus, {})
        # Without room for a general solver to take over, a fit on disk may give up too.
        self.has_room = not self.is_on_disk or seed % 4 > 0
        self.must_converge &= self.has_room
        if is_table:
            self.tuning |= TALL | {"weighted_gram_share": pick(self.rng, 0, 0.5)}
            if self.must_converge and self.chance(0.5):
                self.tuning |= {"small_support": 0, "sweep_cost": 1e6}  # eliminates a factor
                self.tuning["most_unpenalized_to_solve"] = pick(self.rng, 0, 512)
        if seed % 2 and not is_wide:  # so that ridges reach the other modes too
            self.tuning["most_dual_rows"] = 0
        log(self.tuning, self.settings, "on disk" * self.is_on_disk)

    def chance(self, probability):
        return self.is_varied and self.rng.random() < probability

    def add_factors(self, X):
        """Make runs of columns the levels of a factor. Some are skewed, nested or incomplete."""
        (n, p), first, codes = X.shape, 0, None
        while self.is_table and first < p and self.rng.random() < 0.85:
            levels = self.rng.integers(1, min(p - first, 12) + 1)
            shares = self.rng.dirichlet(np.full(levels, pick(self.rng, 0.3, 5)))
            is_nested = codes is not None and self.rng.random() < 0.3
            codes = codes % levels if is_nested else self.rng.choice(levels, n, p=shares)
            X[:, first : first + levels] = codes[:, None] - pick(self.rng, 0, 0, 1) == range(levels)
            first += levels

    def add_dummies(self, X, options):
        """Make some columns rare indicators, each within the last, and often unpenalised."""
        n, p = X.shape
        if not self.chance(0.25):
            return
        rows = self.rng.permutation(n)[: self.rng.integers(1, 9)]
        factor = np.array(options.get("penalty_factor", np.ones(p)), float)
        for j in self.rng.permutation(p)[: self.rng.integers(1, 4)]:
            X[:, j] = np.isin(np.arange(n), rows)
            factor[j] = pick(self.rng, 0, 0, 1)
            rows = rows[: self.rng.integers(1, len(rows) + 1)]
        options["penalty_factor"] = factor

    def grid(self, top, lambdas):
        """Runs of close lambdas, with leaps and repeats between them."""
        if not self.chance(0.6):
            return lambdas
        ratios = [1, 1 - 1e-9, 0.999, 0.97, 0.9, 0.6, 0.1]
        odds = [0.05, 0.05, 0.1, 0.35, 0.35, 0.07, 0.03]
        steps = self.rng.choice(ratios, self.rng.integers(3, 25), p=odds)
        return top * pick(self.rng, 1.2, 1, 0.5, 0.05) * np.cumprod(steps)

    @contextlib.contextmanager
    def running(self, X, storage, y, options):
        """Yield a function that calls one of pcd's on this problem, under these thresholds."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", pcd.ConvergenceWarning)
            warnings.simplefilter("ignore", pcd.ScaleWarning)
            for name in ("fit_enet", "enet_path", "fit_budget", "lambda_max"):
                tuned = self._tuned(getattr(_build.extension, name))
                stack.enter_context(mock.patch.object(_build.extension, name, tuned))
            store = STORAGES[storage]
            stored = (pick(self.rng, as_table, STORAGES["csc"], store) if self.is_table else store)(
                X
            )
            if self.is_on_disk:
                stack.enter_context(small_blocks())
                stack.enter_context(room_for_all(self.has_room))
                folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                file = os.path.join(stack.enter_context(folder), "X.npy")
                np.save(file, np.asarray(X, order=pick(self.rng, "C", "F")))
                stored = np.load(file, mmap_mode="r")

            def call(function, *arguments, **settings):
                self.log(function.__name__, *arguments, settings)
                result = function(stored, y, *arguments, **options, **settings)
                self.log("   ", result, *(getattr(result, name, "") for name in ("gap", "n_iter")))
                return result

            yield call
        reached.update(self.modes)

    def _tuned(self, function):
        @functools.wraps(function)
        def run(X, *arguments):
            result = function(X, *arguments[:-1], arguments[-1] | {"tuning": self.tuning})
            if isinstance(result, dict):
                self.modes |= {name for name, count in result["counts"].items() if count}
            if hasattr(X, "plan"):
                self.modes.add(f"{X.plan.method}_in_blocks")
            return result

        return run


def assert_converged(fit, variant):
    """A fit says that it has converged only within its tolerance, and as a rule it has."""
    assert fit.converged or not variant.must_converge, fit
    assert fit.gap <= variant.settings.get("tol", 1e-6) or not fit.converged, fit
