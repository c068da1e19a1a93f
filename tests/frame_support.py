"""A table with categories and gaps in every frame library, and its explicit 0/1 matrix."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import polars as pl
import pyarrow as pa
from family_reference import FamilyReference
from numpy.testing import assert_allclose
from reference import Reference

TOWNS = ["Ayr", "Ely", "Rye", "Wem"]
LAMBDAS = [0.1, 0.02]


def make_table(n=120, *, n_shops=0, gaps=False, seed=0):
    """Two columns of numbers, one of bools and two of text. Many shops take the sparse route."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "age": rng.normal(3, 1, n),
            "town": rng.choice(TOWNS, n),
            "rooms": rng.integers(0, 5, n),
            "shop": [f"s{k:03}" for k in rng.permutation(n) % (n_shops or 3)],
            "is_new": rng.random(n) < 0.4,
        }
    )
    if gaps:
        table.loc[5::11, "age"] = np.nan
        table.loc[3::7, "town"] = None
    return table


def make_y(table, family="gaussian", seed=1):
    rng, n = np.random.default_rng(seed), len(table)
    link = table.age.fillna(3) - 3 + (table.town == "Ely") - (table.shop == "s001") + table.is_new
    noisy = link.to_numpy(float) + rng.standard_normal(n)
    return {
        "gaussian": noisy,
        "binomial": np.where(noisy > 0.3, "yes", "no"),
        "poisson": rng.poisson(np.exp(noisy / 2)),
        "multinomial": np.digitize(noisy, [-0.3, 0.8]),
        "cox": np.column_stack([np.exp(-noisy).round(1), rng.random(n) < 0.8]),
    }[family]


def expand(table, weight=None):
    """The 0/1 matrix of a pandas frame, with means and a last level in place of its gaps."""
    weight = np.ones(len(table)) if weight is None else weight
    columns = {}
    for name, column in table.items():
        is_known = column.notna().to_numpy()
        if column.dtype.kind in "biuf":
            known = column.to_numpy(float)[is_known]
            columns[name] = column.astype(float).fillna(np.average(known, weights=weight[is_known]))
            continue
        for level in sorted(set(column[is_known & (weight > 0)])):
            columns[f"{name}={level}"] = column == level
        if weight[~is_known].any():
            columns[f"{name}=<missing>"] = ~is_known
    return pd.DataFrame(columns).astype(float)


def retype(table, dtype):
    return table.astype({name: dtype for name in table if table[name].dtype.kind not in "biuf"})


def to_arrow(table):
    return pa.Table.from_pandas(table, preserve_index=False)


def _pieces(table):
    """One is empty, and one has a single row."""
    return table[:1], table[1:1], table[1 : len(table) // 2], table[len(table) // 2 :]


def _sparse(table):
    return table.astype({"rooms": pd.SparseDtype(table.rooms.dtype, 0)})


def _enums(table):
    frame = pl.from_pandas(table)
    texts = [column for column in frame if column.dtype == pl.String]
    return frame.with_columns(c.cast(pl.Enum(c.drop_nulls().unique().sort())) for c in texts)


def _recoded_chunks(table):
    pieces = [to_arrow(retype(piece, "category")) for piece in _pieces(table) if len(piece)]
    return pa.concat_tables(pieces, promote_options="permissive")


def from_partitions(pieces):
    """Each keeps its own types."""
    meta = pieces[-1][:0]
    return dd.from_map(lambda k: pieces[k], range(len(pieces)), meta=meta, enforce_metadata=False)


IN_MEMORY = {
    "pandas": lambda table: table,
    "pandas_object": lambda table: retype(table, object),
    "pandas_category": lambda table: retype(table, "category"),
    "pandas_nullable": lambda table: table.convert_dtypes(),
    "pandas_arrow": lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
    "pandas_sparse": _sparse,
    "polars": pl.from_pandas,
    "polars_categorical": lambda table: pl.from_pandas(table).cast({pl.String: pl.Categorical}),
    "polars_enum": _enums,
    "arrow": to_arrow,
    "arrow_batch": lambda table: to_arrow(table).combine_chunks().to_batches()[0],
    "arrow_chunked": lambda table: pa.concat_tables(
        [to_arrow(table)[:1], to_arrow(table)[1:1], to_arrow(table)[1:]]
    ),
    "arrow_views": lambda table: pl.from_pandas(table).to_arrow(
        compat_level=pl.CompatLevel.newest()
    ),
    "arrow_dictionary": lambda table: to_arrow(retype(table, "category")),
    "arrow_recoded": _recoded_chunks,
}
if not hasattr(pa, "string_view"):
    del IN_MEMORY["arrow_views"]
ON_DASK = {
    "dask": lambda table: dd.from_pandas(table, 2),
    "dask_known": lambda table: dd.from_pandas(retype(table, "category"), 2),
    "dask_unknown": lambda table: retype(dd.from_pandas(table, 2), "category"),
    "dask_recoded": lambda table: from_partitions(
        [retype(part, "category") for part in _pieces(table)]
    ),
}
FORMS = IN_MEMORY | ON_DASK
LIBRARIES = {name: FORMS[name] for name in ("pandas", "polars", "arrow", "dask")}


def in_order(result, names):
    """The result's coefficients, in the order of these names."""
    assert sorted(result.feature_names) == sorted(names)
    return result.coef[..., [result.feature_names.index(name) for name in names]]


def assert_same_model(path, matrix, y, family="gaussian", **options):
    """Assert that a path has the objectives of the explicit matrix, as NumPy computes them."""
    X = matrix.to_numpy()
    expected = pcd.enet_path(X, y, path.lambdas, path.l1_ratio, family=family, tol=1e-10, **options)
    if family == "gaussian":
        reference = Reference(X, y, path.l1_ratio, **options)
    else:
        reference = FamilyReference(X, y, path.l1_ratio, family=family, **options)
    ours = map(reference.objective, path.lambdas, in_order(path, [*matrix]), path.intercept)
    theirs = map(reference.objective, path.lambdas, expected.coef, expected.intercept)
    assert path.converged.all()
    assert path[-1].n_nonzero > 1
    assert_allclose([*ours], [*theirs], rtol=1e-9)
