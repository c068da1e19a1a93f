"""SciPy sparse input, in every format and every state of disorder."""

import sys

import numpy as np
import pcd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from support import TIGHT, assert_same, output_of, regression

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

FORMATS = ["csc", "csr", "coo", "bsr", "dia", "dok", "lil"]
LAMBDAS = [0.3, 0.03, 0]


def assert_same_as_dense(sparse, dense, y, **options):
    path = pcd.lasso_path(sparse, y, LAMBDAS, tol=TIGHT, **options)
    assert_same(path, pcd.lasso_path(dense, y, LAMBDAS, tol=TIGHT, **options))
    assert_allclose(path.predict(sparse), path.predict(dense), atol=1e-12)


def disordered(X, layout, index_type):
    """X with each entry split in two, stored zeros, and unsorted indices."""
    rng = np.random.default_rng(0)
    lines = X.T if layout == "csc" else X
    indices, data = [], []
    for line in lines:
        places = np.r_[np.flatnonzero(line), np.flatnonzero(line), rng.integers(len(line))]
        values = np.r_[0.25 * line[line != 0], 0.75 * line[line != 0], 0]
        order = rng.permutation(len(places))
        indices.append(places[order])
        data.append(values[order])
    matrix = getattr(sp, f"{layout}_array")(X.shape)
    matrix.indptr = np.cumsum([0, *map(len, indices)]).astype(index_type)
    matrix.indices, matrix.data = np.concatenate(indices).astype(index_type), np.concatenate(data)
    return matrix


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("flavour", ["array", "matrix"])
@pytest.mark.parametrize("layout", FORMATS)
def test_formats(layout, flavour, standardize):
    X, y = regression(density=0.4)
    X[:, [4, -1]] = 0
    assert_same_as_dense(getattr(sp, f"{layout}_{flavour}")(X), X, y, standardize=standardize)


@pytest.mark.parametrize("dtype", [np.float32, np.int8, np.uint8, np.int64, bool])
def test_types(dtype):
    X, y = regression(density=0.4)
    X = abs(30 * X).astype(dtype)
    assert_same_as_dense(sp.csc_array(X), X.astype(float), y)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("layout", ["csc", "csr"])
def test_disorder_is_read_and_left_as_it_was(isa, layout, index_type, fit_intercept):
    X, y = regression(density=0.4)
    matrix = disordered(X, layout, index_type)
    before = [array.tobytes() for array in (matrix.indptr, matrix.indices, matrix.data)]
    assert_same_as_dense(matrix, X, y, standardize=True, fit_intercept=fit_intercept)
    assert [array.tobytes() for array in (matrix.indptr, matrix.indices, matrix.data)] == before


def test_duplicates_in_coordinate_format_are_summed_and_left_as_they_were():
    X, y = regression(density=0.4)
    matrix = disordered(X, "csr", np.int32).tocoo()
    before = matrix.row.tobytes(), matrix.col.tobytes(), matrix.data.tobytes()
    assert_same_as_dense(matrix, X, y, standardize=True)
    assert (matrix.row.tobytes(), matrix.col.tobytes(), matrix.data.tobytes()) == before


def test_mixed_index_types_and_strided_arrays():
    X, y = regression(density=0.4)
    matrix = sp.csc_array(X)
    matrix.indptr, matrix.data = matrix.indptr.astype(np.int64), np.repeat(matrix.data, 2)[::2]
    assert_same_as_dense(matrix, X, y)


def test_spare_room_after_the_last_entry_is_ignored():
    X, y = regression(density=0.4)
    matrix = sp.csc_array(X)
    matrix.indices, matrix.data = np.r_[matrix.indices, -7], np.r_[matrix.data, np.nan]
    assert_same_as_dense(matrix, X, y)


@pytest.mark.parametrize("layout", ["csc", "csr", "coo"])
def test_no_entries_at_all(layout):
    _, y = regression()
    assert_same_as_dense(sp.csc_array((40, 12)).asformat(layout), np.zeros((40, 12)), y)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in Linux's units")
@pytest.mark.parametrize("layout", ["csc", "csr"])
def test_two_million_columns_take_memory_in_step_with_p(layout):
    """Dense, X would take 32 GB and the coefficients 1.6 GB."""
    kilobytes = output_of(f"""
        import pickle, resource, pcd, support
        X, y = support.sparse_regression(2000, 2_000_000, 200_000)
        X = X.asformat({layout!r})
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        path = pcd.lasso_path(X, y, lambda_min_ratio=0.3)
        assert len(path) == 100 and path.converged.all() and path.sparse_coef.nnz
        assert path.predict(X).shape == (2000, 100) and len(pickle.dumps(path)) < 2e6
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    """)
    assert int(kilobytes) < 600_000


def set_entry(name, position, value):
    return lambda matrix: getattr(matrix, name).__setitem__(position, value)


def truncate(name):
    return lambda matrix: setattr(matrix, name, getattr(matrix, name)[:-1])


COMPRESSED_FAULTS = {
    "index_too_large": (set_entry("indices", 3, 10**9), "1000000000"),
    "index_negative": (set_entry("indices", 3, -1), "-1"),
    "indptr_starts_late": (set_entry("indptr", 0, 1), "indptr"),
    "indptr_negative": (set_entry("indptr", 2, -5), "indptr"),
    "indptr_jumps": (set_entry("indptr", 2, 10**9), "indptr"),
    "indptr_overruns": (set_entry("indptr", -1, 10**9), "indptr"),
    "indptr_short": (truncate("indptr"), "indptr"),
    "indices_short": (truncate("indices"), "indptr|indices"),
    "data_short": (truncate("data"), "indptr|values"),
}
FAULTS = {
    f"{layout}_{name}": (layout, *fault)
    for layout in ("csc", "csr", "bsr")
    for name, fault in COMPRESSED_FAULTS.items()
} | {
    "csc_index_is_n": ("csc", set_entry("indices", 3, 40), "40"),
    "csr_index_is_p": ("csr", set_entry("indices", 3, 12), "12"),
    "coo_row_too_large": ("coo", set_entry("row", 3, 40), "row has the index 40"),
    "coo_col_negative": ("coo", set_entry("col", 3, -1), "col has the index -1"),
    "coo_data_short": ("coo", truncate("data"), "differ in length"),
    "dia_data_short": ("dia", truncate("data"), "differ in length"),
    "lil_index_too_large": ("lil", lambda matrix: matrix.rows[1].__setitem__(0, 99), "99"),
    "lil_data_long": ("lil", lambda matrix: matrix.data[1].append(1.0), "differ in length"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_structure_is_refused(fault):
    layout, damage, message = FAULTS[fault]
    X, y = regression(density=0.4)
    matrix = sp.csc_array(X).asformat(layout)
    damage(matrix)
    with pytest.raises(ValueError, match=message):
        pcd.fit_lasso(matrix, y, 0.1)
    with pytest.raises(ValueError, match=message):
        pcd.fit_lasso(X, y, 0.1).predict(matrix)


def test_complex_entries_are_refused():
    X, y = regression(density=0.4)
    X = X.astype(complex)
    X[3, 7] = 1j
    with pytest.raises(TypeError, match=r"complex number at row 3, column 7; encode"):
        pcd.fit_lasso(sp.csc_array(X), y, 0.1)
