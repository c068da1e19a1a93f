"""The data sets, real and synthetic, as a user would hold them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Matrix = Floats | sparse.csc_matrix


def synthetic_name(n: int, p: int, rho: float) -> str:
    return f"{n}x{p}-rho{rho:g}"


SYNTHETIC = {
    synthetic_name(n, p, rho): (n, p, rho)
    for n, p in [(100, 5000), (1000, 20_000), (5000, 100), (100_000, 200)]
    for rho in (0.0, 0.95)
}
REAL = ("leukemia", "riboflavin", "eye_full", "diabetes64", "tecator", "ames", "wheat", "mice")
DENSE = (*REAL, *SYNTHETIC)
SPARSE = ("we8there", "congress109", "fine_foods", "movie_review")
# The family that suits each set, where that is not the Gaussian.
FAMILIES = {
    **dict.fromkeys(("leukemia", "spam", "fine_foods", "movie_review"), "binomial"),
    "nmes1988": "poisson",
    **dict.fromkeys(("sorlie", "rotterdam"), "cox"),
    "we8there": "multinomial",
}
ALL = tuple(dict.fromkeys((*DENSE, *SPARSE, *FAMILIES)))
LARGE_ENTRIES = 10**7
# Every solver takes seconds on these, so quick runs leave them out.
LARGE = (
    *("mice", "fine_foods", "movie_review"),
    *(name for name, (n, p, _) in SYNTHETIC.items() if n * p > LARGE_ENTRIES),
)


@dataclass(frozen=True)
class Problem:
    """Raw float64 data: X is C-ordered or CSC."""

    name: str
    X: Matrix
    y: Floats


def synthetic(n: int, p: int, rho: float, seed: int = 0) -> Problem:
    from pcd.datasets import make_correlated  # a peer's own environment has no pcd

    X, y, _ = make_correlated(n, p, rho, seed=seed)
    return Problem(synthetic_name(n, p, rho), np.ascontiguousarray(X), y)


def tiny_shape(n: int, p: int) -> tuple[int, int]:
    """A stand-in for a smoke run, which is still tall or still wide."""
    return (min(n, 20), min(p, 60)) if n < p else (min(n, 60), min(p, 20))


def load(name: str, folder: Path) -> Problem:
    if name in SYNTHETIC:
        return synthetic(*SYNTHETIC[name])
    with np.load(folder / f"{name}.npz") as file:
        if name in SPARSE:
            arrays = file["data"].astype(float), file["indices"], file["indptr"]
            X = sparse.csc_matrix(arrays, shape=tuple(file["shape"]))
        else:
            X = np.ascontiguousarray(file["X"], dtype=float)
        return Problem(name, X, np.log(file["y"]) if name == "ames" else file["y"])


def standardized(X: Matrix, order: str = "F") -> tuple[Matrix, Floats, Floats]:
    """A copy with columns of unit variance, and X's means and scales. Sparse X is not centred."""
    n = X.shape[0]
    means = np.ones(n) @ X / n
    if sparse.issparse(X):
        scales = _scales(np.ones(n) @ X.power(2) / n - means**2)
        values = X.data / np.repeat(scales, np.diff(X.indptr))
        return sparse.csc_matrix((values, X.indices, X.indptr), shape=X.shape), means, scales
    Z = np.array(X, order=order)
    Z -= means
    scales = _scales(np.einsum("ij,ij->j", Z, Z) / n)
    Z *= 1 / scales
    return Z, means, scales


def _scales(variances: Floats) -> Floats:
    return np.sqrt(np.where(variances > 0, variances, 1.0))
