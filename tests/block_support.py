"""Problems for the tests of X in chunks, and the comparison with the same problem in memory."""

import contextlib

import dask.array as da
import numpy as np
import pcd
import pytest
import scipy.sparse
from family_reference import FamilyReference
from numpy.testing import assert_allclose
from reference import Reference

TALL, WIDE = (400, 14), (50, 900)
FAMILIES = ["gaussian", "binomial", "poisson", "multinomial", "cox"]
shapes = pytest.mark.parametrize("shape", [TALL, WIDE], ids=["tall", "wide"])


def problem(shape, family="gaussian", *, density=1.0, seed=0):
    """Columns of unequal means and spreads, and a y that depends on the last of them too."""
    n, p = shape
    rng = np.random.default_rng(seed)
    X = (rng.standard_normal(shape) + rng.random(p)) * rng.uniform(0.5, 2, p)
    X *= rng.random(shape) < density
    signal = X[:, [0, 1, p // 2, p - 1]] @ [1, -0.7, 0.5, 0.8]
    signal = (signal - signal.mean()) / signal.std()
    noisy = signal + 0.7 * rng.standard_normal(n)
    if family == "cox":
        return X, np.column_stack([np.exp(-noisy).round(1), rng.random(n) < 0.8])
    return X, {
        "gaussian": 3 + noisy,
        "binomial": 1.0 * (noisy > 0.3),
        "poisson": rng.poisson(np.exp(signal)),
        "multinomial": np.digitize(noisy, [-0.5, 0.5]),
    }[family]


@contextlib.contextmanager
def small_blocks(block_bytes=4096):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pcd._out_of_core.grid.Grid.CHUNK_BYTES", block_bytes)
        patch.setattr("pcd._out_of_core.memmap_grid._SMALL_SHARE", 0)
        patch.setattr("pcd._out_of_core.memmap_grid._LEAST_HEIGHT", 20)
        patch.setattr("pcd._out_of_core.memmap_grid._WIDEST_STRIP", 256)
        yield


@contextlib.contextmanager
def room_for_all(has_room):
    """Without it, a tall fit in chunks is on its own, as if X were far larger than memory."""
    with pytest.MonkeyPatch.context() as patch:
        if not has_room:
            patch.setattr("pcd._out_of_core.plan.Plan.has_room_for_all", lambda _: False)
        yield


def cuts(size, *shares):
    return tuple(np.diff([0, *(int(share * size) for share in shares), size]).tolist())


def uneven(X):
    """Chunks of all sizes both ways, among them an empty one and a single row."""
    n, p = X.shape
    return da.from_array(X, chunks=(cuts(n, 1.5 / n, 0.3, 0.3), cuts(p, 0.1, 0.65)))


def sparse_blocks(X):
    return uneven(X).map_blocks(scipy.sparse.csr_array, meta=scipy.sparse.csr_array((0, 0)))


def counted(X, chunks):
    """X on Dask, and a list that grows by the size of each chunk that is read."""
    reads = []

    def read(block):
        reads.append(block.size)
        return block

    return da.from_array(X, chunks=chunks).map_blocks(read, meta=X[:0, :0]), reads


def objectives(result, X, y, **options):
    """Worked out from the coefficients, in NumPy."""
    options.pop("start", None)
    family = options.pop("family", "gaussian")
    if family == "gaussian":
        reference = Reference(X, y, result.l1_ratio, **options)
    else:
        reference = FamilyReference(X, y, result.l1_ratio, family=family, **options)
    fits = result if isinstance(result, pcd.Path) else [result]
    return np.array([reference.objective(fit.lam, fit.coef, fit.intercept) for fit in fits])


def assert_as_in_memory(blocks, X, y, l1_ratio=1.0, *, ratio=0.05, n_lambdas=8, **options):
    """The same grid, and objectives that exceed a tight fit's by no more than their gaps."""
    grid = {"l1_ratio": l1_ratio, "n_lambdas": n_lambdas, "lambda_min_ratio": ratio}
    path = pcd.enet_path(blocks, y, **grid, **options)
    tight = pcd.enet_path(X, y, **grid, **options, tol=1e-10)
    assert_allclose(path.lambdas, tight.lambdas, rtol=1e-6)
    tight = pcd.enet_path(X, y, path.lambdas, l1_ratio, **options, tol=1e-10)
    assert path.converged.all()
    assert (path.gap <= 1e-6).all()
    excess = objectives(path, X, y, **options) / objectives(tight, X, y, **options) - 1
    assert (excess <= path.gap + 1e-11).all()
    assert (excess >= -1e-9).all()
    assert_allclose(path.deviance_ratio, tight.deviance_ratio, atol=1e-3)
    return path
