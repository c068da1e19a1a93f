"""Dask tables whose rows have been moved, and the comparison with the same table in pandas."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
from numpy.testing import assert_allclose

NAMES = ["x0", "x1", "x2", "x3"]
NUMBERS = [*NAMES, "y", "w", "o"]


def make_frame(n=240):
    """The first feature has ties, so that it does not tell rows apart."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((n, 4)), columns=NAMES)
    frame["x0"] = 1.0 * rng.integers(0, 3, n)
    return frame.assign(
        id=rng.permutation(n),
        group=rng.integers(0, n // 4, n),
        o=rng.standard_normal(n),
        y=lambda f: 2 * f.x0 - f.x1 + f.o + 0.3 * rng.standard_normal(n),
        w=rng.uniform(0.5, 2, n),
    )


def make_tables(folder=None):
    """The whole table, its features, and its other columns in another order."""
    frame = make_frame()
    labels = frame.drop(columns=NAMES).sample(frac=1, random_state=0, ignore_index=True)
    tables = [dd.from_pandas(part, 4) for part in (frame, frame[["id", *NAMES]], labels)]
    if folder is None:
        return tables
    for k, table in enumerate(tables):
        table.to_parquet(folder / str(k))
    return [dd.read_parquet(folder / str(k)) for k in range(len(tables))]


OPERATIONS = {
    "merge": lambda t, a, b: a.merge(b, on="id"),
    "shuffle": lambda t, a, b: t.shuffle("group", ignore_index=True),
    "sort_values": lambda t, a, b: t.sort_values("group"),
    "set_index": lambda t, a, b: t.set_index("group"),
    "sample": lambda t, a, b: t[NUMBERS].sample(frac=0.5, random_state=1),
    "drop_duplicates": lambda t, a, b: t.drop_duplicates(subset=["group"]),
    "groupby": lambda t, a, b: t.groupby("group").mean(),
    "groupby_in_parts": lambda t, a, b: t.groupby("group").mean(split_out=3).reset_index(),
}


def fit_table(table):
    return pcd.fit_lasso(table[NAMES], table["y"], 0.01, sample_weight=table["w"], offset=table.o)


def assert_as_in_pandas(table):
    fit = fit_table(table)
    assert_allclose(fit.coef, fit_table(table.compute()).coef, atol=1e-6)
    assert_allclose(fit.coef[:2], [2, -1], atol=0.2)
    return fit
