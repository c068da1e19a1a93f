"""Two public tables, found through PCD_DATA, against their 0/1 matrices and against glmnet."""

import functools
import os
import pathlib

import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse
from family_reference import LOSSES
from frame_support import LIBRARIES, in_order
from numpy.testing import assert_allclose
from support import GLMNET

pytestmark = [
    pytest.mark.skipif(not os.environ.get("PCD_DATA"), reason="PCD_DATA is not set"),
    pytest.mark.usefixtures("one_thread"),
]
STORED = pd.read_csv(GLMNET / "table_objectives.csv").groupby(["name", "family"])
OPTIONS = {"standardize": True, "tol": 1e-9}


@functools.cache
def load(name):
    """The features, and for each family the other columns."""
    table = pd.read_csv(pathlib.Path(os.environ["PCD_DATA"], f"{name}.csv.gz"))
    if name == "flights":
        table = table.dropna(subset="arr_delay", ignore_index=True)
        delay = table.pop("arr_delay")
        vectors = {"gaussian": {"y": delay}, "binomial": {"y": delay > 15}}
        return table.astype(dict.fromkeys(["month", "day", "hour"], "category")), vectors
    vectors = {
        "gaussian": {"y": table.pop("claimcst0")},
        "binomial": {"y": table.pop("clm")},
        "multinomial": {"y": table.numclaims.clip(upper=2)},
        "poisson": {"y": table.pop("numclaims"), "offset": np.log(table.pop("exposure"))},
    }
    return table.astype(dict.fromkeys(["veh_age", "agecat"], "category")), vectors


@functools.cache
def explicit(name):
    """The sparse 0/1 matrix, and its names."""
    blocks, names = [], []
    for label, column in load(name)[0].items():
        if column.dtype.kind in "if":
            blocks.append(scipy.sparse.csc_array(column.to_numpy(float)[:, None]))
            names.append(label)
        else:
            codes, levels = pd.factorize(column)
            blocks.append(scipy.sparse.csc_array((np.ones(len(codes)), (column.index, codes))))
            names += [f"{label}={level}" for level in levels]
    return scipy.sparse.hstack(blocks, "csc"), names


def objectives(name, path, coef):
    X, vectors = explicit(name)[0], load(name)[1][path.family]
    y, offset, n = vectors["y"].to_numpy(), np.asarray(vectors.get("offset", 0)), X.shape[0]
    sd = np.sqrt(X.power(2).mean(axis=0) - X.mean(axis=0) ** 2)
    for lam, b, intercept in zip(path.lambdas, coef, path.intercept, strict=True):
        eta = X @ b.T + intercept + offset
        if path.family == "gaussian":
            loss = np.mean((y - eta) ** 2) / 2
        else:
            loss = LOSSES[path.family](y, np.full(n, 1 / n))(eta)[0]
        yield loss + lam * np.abs(sd * b).sum()


@functools.cache
def explicit_objectives(name, family):
    grid, vectors = STORED.get_group((name, family)).lam, load(name)[1][family]
    path = pcd.lasso_path(explicit(name)[0], lambdas=grid, family=family, **vectors, **OPTIONS)
    return [*objectives(name, path, path.coef)]


def cases():
    for name, family in STORED.groups:
        for library in LIBRARIES:
            is_quick = name == "car_claims" and family == "poisson"
            yield pytest.param(name, family, library, marks=() if is_quick else pytest.mark.slow)


@pytest.mark.parametrize(("name", "family", "library"), list(cases()))
def test_the_objective_of_the_matrix_and_of_glmnet(name, family, library):
    (table, vectors), glmnet = load(name), STORED.get_group((name, family))
    if library == "polars":  # whose categories are text
        table = table.apply(lambda c: c.cat.rename_categories(str) if c.dtype == "category" else c)
    X, roles = LIBRARIES[library](table.assign(**vectors[family])), {k: k for k in vectors[family]}
    path = pcd.lasso_path(X, lambdas=glmnet.lam, family=family, **roles, **OPTIONS)
    actual = np.array([*objectives(name, path, in_order(path, explicit(name)[1]))])
    assert path.converged.all()
    assert_allclose(actual, explicit_objectives(name, family), rtol=1e-9)
    assert_allclose(actual, glmnet.objective, rtol=1e-8)
