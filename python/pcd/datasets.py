"""Generated data for examples, tests and benchmarks."""

from __future__ import annotations

import numpy as np

from ._base.arrays import Floats
from ._base.scalars import read_integer, read_real

__all__ = ["make_correlated"]


def make_correlated(
    n: int, p: int, rho: float, snr: float = 3.0, seed: int | np.random.Generator | None = None
) -> tuple[Floats, Floats, Floats]:
    """Draw a regression problem with equally correlated standard Gaussian columns.

    The coefficients are `(-1)^j exp(-2 (j - 1) / 20)` for j = 1..p, and the noise is Gaussian.

    Parameters
    ----------
    n, p
        The numbers of rows and of columns.
    rho
        The correlation of every pair of columns, from `-1 / (p - 1)` to 1.
    snr
        `sd(signal) / sd(noise)`, in the population. Infinity gives no noise.
    seed
        For `numpy.random.default_rng`.

    Returns
    -------
    X, y, coef
        Of shapes (n, p), (n,) and (p,).
    """
    n, p = read_integer(n, "n"), read_integer(p, "p")
    rho, snr = read_real(rho, "rho"), read_real(snr, "snr")
    if n < 1 or p < 1:
        raise ValueError(f"n and p must be at least 1, but are {n} and {p}")
    lowest = -1 / max(p - 1, 1)
    if not lowest <= rho <= 1:
        raise ValueError(f"rho must be in [{lowest:.6g}, 1] when p is {p}, but is {rho}")
    if not snr > 0:
        raise ValueError(f"snr must be positive, but is {snr}")

    # The correlation matrix has the eigenvalue 1 + (p - 1) rho along the vector of ones, and
    # 1 - rho across it. Scale each row's two parts by their roots.
    along, across = np.sqrt(max(1 + (p - 1) * rho, 0)), np.sqrt(1 - rho)
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    means = X.mean(axis=1, keepdims=True)
    X *= across
    X += (along - across) * means

    j = np.arange(1, p + 1)
    coef = (-1.0) ** j * np.exp(-2 * (j - 1) / 20)
    signal_sd = np.sqrt((1 - rho) * (coef @ coef) + rho * coef.sum() ** 2)
    return X, X @ coef + signal_sd / snr * rng.standard_normal(n), coef
