"""The main job on an installed pcd, with NumPy alone: every release wheel must pass this.

Usage: python installed.py [ISA], where ISA is the instruction set that the import should pick.
"""

import os
import sys
import tempfile
import warnings
from importlib.metadata import files
from pathlib import Path

import numpy as np
import pcd
from pcd import _build
from pcd._out_of_core.memmap_grid import is_large_memmap


def assert_optimal(path, X, residuals):
    """The lasso's optimality conditions, from the (n, K) or (n, K, C) residuals."""
    assert path.converged.all()
    assert path.n_nonzero[-1] > 0
    gradient = np.einsum("ik...,ij,k->k...j", residuals, X / len(X), 1 / path.lambdas)
    assert np.abs(gradient).max() < 1 + 1e-3
    assert np.abs(gradient - np.sign(path.coef))[path.coef != 0].max() < 1e-3


def check_paths():
    for n, p in [(50, 700), (300, 20)]:
        X, y, _ = pcd.datasets.make_correlated(n, p, rho=0.5, seed=0)
        X = np.round(10 * X)
        for stored in (X, np.asfortranarray(X, np.float32), X.astype(np.int8)):
            path = pcd.lasso_path(stored, y, n_lambdas=20, lambda_min_ratio=0.01, tol=1e-10)
            assert_optimal(path, X, y[:, None] - path.predict(X))


def check_families():
    X, y, _ = pcd.datasets.make_correlated(120, 30, rho=0.3, seed=0)
    options = {"n_lambdas": 8, "lambda_min_ratio": 0.05, "tol": 1e-10}
    for family, target in [("binomial", y > 0), ("poisson", np.abs(y).round())]:
        path = pcd.lasso_path(X, target, family=family, **options)
        assert_optimal(path, X, target[:, None] - path.predict(X))

    labels = np.digitize(y, [-1, 1])
    path = pcd.lasso_path(X, labels, family="multinomial", **options)
    assert_optimal(path, X, np.eye(3)[labels, None] - path.predict(X))

    path = pcd.lasso_path(X, np.column_stack([np.exp(y), np.ones(120)]), family="cox", **options)
    risk, outlives = path.predict(X), y[:, None] >= y
    assert_optimal(path, X, 1 - risk * (outlives @ (1 / (outlives.T @ risk))))


def check_a_file_in_blocks():
    """The limit is low enough that these files count as large."""
    os.environ["PCD_MEMORY_LIMIT"] = "2e7"
    for n, p, family in [(8000, 25, "gaussian"), (8000, 25, "binomial"), (40, 5000, "gaussian")]:
        X, y, _ = pcd.datasets.make_correlated(n, p, rho=0.3, seed=0)
        y = 1.0 * (y > 0)
        with tempfile.TemporaryFile() as file:
            mapped = np.memmap(file, X.dtype, "w+", shape=X.shape)
            mapped[:] = X
            assert is_large_memmap(mapped)
            path = pcd.lasso_path(
                mapped, y, family=family, n_lambdas=4, lambda_min_ratio=0.1, tol=1e-10
            )
        assert_optimal(path, X, y[:, None] - path.predict(X))
    del os.environ["PCD_MEMORY_LIMIT"]


def check_a_chosen_model():
    X, y, _ = pcd.datasets.make_correlated(100, 200, rho=0.2, seed=0)
    cv = pcd.cv_path(X, y, cv=4, n_lambdas=20, n_threads=2, lambda_min_ratio=0.001)
    assert {0, 1} <= set(cv.best_1se.support)
    with tempfile.TemporaryDirectory() as folder:
        cv.save(Path(folder, "model.npz"))
        assert np.array_equal(pcd.load(Path(folder, "model.npz")).predict(X), cv.predict(X))


def check_an_error_crosses_from_cpp():
    message = ""
    try:
        pcd.fit_lasso([[1.0], [np.nan]], [1, 2], 0.1)
    except ValueError as error:
        message = str(error)
    assert "NaN at row 1" in message


def check_the_files():
    installed = [file.as_posix() for file in files("pcd-lasso")]
    for licence in ("licenses/LICENSE", "eigen/COPYING.MPL2", "pybind11/LICENSE"):
        assert any(name.endswith(licence) for name in installed), licence
    for header in ("pcd/pcd.hpp", "Eigen/Core"):
        assert Path(pcd.get_include(), header).is_file(), header


if __name__ == "__main__":
    warnings.simplefilter("error")
    picked = pcd.build_info()["isa"]
    assert sys.argv[1:] in ([], [picked]), f"the import picked {picked}"
    check_the_files()
    for isa in _build.usable_isas():
        _build.extension = _build.load_extension(isa)
        check_paths()
        check_families()
        check_a_file_in_blocks()
        check_a_chosen_model()
        check_an_error_crosses_from_cpp()
    print(f"Passed on {', '.join(_build.usable_isas())} with NumPy {np.__version__}")
