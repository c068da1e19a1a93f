"""The estimators keep the rows of a Dask table in line, and lose no mask or null."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from estimator_support import CLASSES, GROUPS, WEIGHT
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GroupKFold
from support import Variable, family_problem

pytestmark = pytest.mark.usefixtures("one_thread")

COLUMNS = list("abcdef")


def merged(X, directory, **vectors):
    """A table in pandas, and the same rows from a merge of two Parquet data sets."""
    frame = pd.DataFrame(X, columns=COLUMNS).assign(id=np.arange(len(X)), **vectors)
    sides = []
    for name, columns in {"features": COLUMNS, "vectors": vectors}.items():
        side = frame[["id", *columns]].sample(frac=1, random_state=len(sides), ignore_index=True)
        dd.from_pandas(side, 4).to_parquet(directory / name)
        sides.append(dd.read_parquet(directory / name))
    return frame, sides[0].merge(sides[1], on="id")


@pytest.mark.parametrize("suffix", ["", "CV"])
@pytest.mark.parametrize(("name", "family"), CLASSES[1:])
def test_a_merged_table_gives_the_model_of_pandas(name, family, suffix, tmp_path):
    X, y = family_problem(family)
    response = {"time": y[:, 0], "event": y[:, 1]} if family == "cox" else {"y": y}
    extra = {"poisson": {"offset": X[:, 0] / 3}, "cox": {"strata": GROUPS}}.get(family, {})
    frame, table = merged(X, tmp_path, sample_weight=WEIGHT, **response, **extra)

    def data(source):
        y = source[list(response) if family == "cox" else "y"]
        return {"X": source[COLUMNS], "y": y} | {k: source[k] for k in ("sample_weight", *extra)}

    penalty = {"alphas": [0.02], "cv": 2} if suffix else {"alpha": 0.02}
    model = getattr(pcd, name + suffix)(**penalty, tol=1e-12)
    expected = clone(model).fit(**data(frame))
    assert_allclose(model.fit(**data(table)).coef_, expected.coef_, atol=1e-4)
    assert model.score(**data(table)) == pytest.approx(model.score(**data(frame)))


def test_groups_for_the_splitter_stay_in_line_too(tmp_path):
    X, y = family_problem("gaussian")
    model = pcd.LassoCV(alphas=[0.1, 0.01], cv=GroupKFold(2), tol=1e-12)
    with sklearn.config_context(enable_metadata_routing=True):
        expected, found = (
            clone(model).fit(source[COLUMNS], source["y"], groups=source["group"]).mse_path_
            for source in merged(X, tmp_path, y=y, group=np.arange(80) % 2)
        )
    assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize("suffix", ["", "CV"])
@pytest.mark.parametrize(("name", "family"), CLASSES)
def test_a_masked_entry_is_refused(name, family, suffix):
    X, y = family_problem(family)
    model = getattr(pcd, name + suffix)(**({"alphas": [0.1], "cv": 2} if suffix else {}))
    model.fit(np.ma.array(X), np.ma.array(y))  # nothing is masked
    masked_X, masked_y = (np.ma.masked_equal(values, values.max()) for values in (X, y))
    for call in (model.fit, model.score):
        with pytest.raises(ValueError, match="X has a masked entry"):
            call(masked_X, y)
        with pytest.raises(ValueError, match="y has a masked entry"):
            call(X, masked_y)
    with pytest.raises(ValueError, match="X has a masked entry"):
        model.predict(masked_X)
    with pytest.raises(ValueError, match="X has a masked entry"):
        model.predict(Variable(masked_X))


@pytest.mark.filterwarnings("ignore:X holds only numbers")
@pytest.mark.parametrize("name", ["Lasso", "LassoCV", "LogisticNet", "PoissonNet"])
def test_a_null_in_an_arrow_dictionary_is_refused(name):
    X, codes = family_problem("gaussian")[0], [1, 2] * 40
    whole, holed = (
        pa.chunked_array([pa.array(values).dictionary_encode()])
        for values in (codes, [None, *codes[1:]])
    )
    model = getattr(pcd, name)()
    assert_allclose(clone(model).fit(X, whole).coef_, model.fit(X, codes).coef_)
    for data in (X, holed), (pa.table({"a": X[:, 0], "b": holed}), codes):
        with pytest.raises(ValueError, match="NaN"):
            model.fit(*data)


@pytest.mark.parametrize(
    "wrap", [np.asarray, pl.DataFrame, lambda calls: pd.DataFrame(calls).astype({0: float})]
)
def test_the_code_for_a_missing_genotype_is_named(wrap):
    calls = np.random.default_rng(0).integers(0, 3, (50, 4), np.int8)
    calls[7, 2] = -127
    model = pcd.Lasso()
    for call in lambda X: model.fit(X, calls[:, 0]), model.predict:
        with pytest.warns(UserWarning, match="-127.*missing genotype") as caught:
            call(wrap(calls))
        assert len(caught) == 1


def test_a_file_name_is_not_data():
    with pytest.raises(TypeError, match="X must be the data itself"):
        pcd.Lasso().fit("g.bed", [1, 2])
