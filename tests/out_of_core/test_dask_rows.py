"""The rows of a Dask X and of its vectors are in line, or the call is refused."""

import itertools

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pcd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold
from support import run_python
from table_support import (
    NAMES,
    NUMBERS,
    OPERATIONS,
    assert_as_in_pandas,
    fit_table,
    make_frame,
    make_tables,
)

pytestmark = pytest.mark.filterwarnings("ignore:the best lambda")
MISMATCHED = "(would|could) be mismatched"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return make_tables(tmp_path_factory.mktemp("tables"))


@pytest.fixture(scope="module")
def merged(files):
    return OPERATIONS["merge"](*files)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("source", ["parquet", "memory"])
def test_one_table_gives_the_fit_of_pandas_in_one_pass(files, source, operation):
    fit = assert_as_in_pandas(
        OPERATIONS[operation](*(files if source == "parquet" else make_tables()))
    )
    assert fit._counts["entries_read"] == fit._model.n_samples * (len(NAMES) + 1)


@pytest.mark.parametrize(
    "operation",
    [
        lambda t: t.repartition(partition_size="3kB"),
        lambda t: t.groupby("group")[NUMBERS].sum(),
        lambda t: t[NUMBERS].random_split([0.6, 0.4], random_state=0)[0],
    ],
    ids=["by_size", "selected_groups", "random_split"],
)
def test_tables_whose_plan_depends_on_the_columns(files, operation):
    assert_as_in_pandas(operation(files[0]))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial"])
def test_a_table_that_is_read_in_many_passes(family):
    """It is wide, so its columns are screened and then fetched."""
    frame = make_frame(24)
    noise = np.random.default_rng(1).standard_normal((24, 30))
    features = frame[["id", *NAMES]].join(pd.DataFrame(noise).add_prefix("z"))
    y = {"gaussian": frame.y, "binomial": frame.y > 2}.get(family, frame.y.rank() // 9)
    labels = frame[["id"]].assign(y=y).sample(frac=1, random_state=0, ignore_index=True)
    table = dd.from_pandas(features, 3).merge(dd.from_pandas(labels, 2), on="id")
    names = list(features.columns[1:])
    found, expected = (
        pcd.fit_lasso(*data, 0.1, family=family, tol=1e-12)
        for data in [(table[names], table.y), (features[names], y)]
    )
    assert_allclose(found.coef, expected.coef, atol=1e-4)


def test_strata_folds_and_groups_follow_the_rows(merged):
    table = merged.assign(time=np.exp(-merged.y / 3), event=merged.id % 4 > 0, fold=merged.id % 2)

    def cox(t):
        return pcd.fit_lasso(t[NAMES], t[["time", "event"]], 0.05, family="cox", strata=t.fold).coef

    def by_labels(t):
        return pcd.cv_path(t[NAMES], t.y, [0.1, 0.01], cv=t.fold).mean

    def by_groups(t):
        return pcd.cv_path(t[NAMES], t.y, [0.1, 0.01], cv=GroupKFold(3), groups=t.group).mean

    frame = table.compute()
    for call in cox, by_labels, by_groups:
        assert_allclose(call(table), call(frame), rtol=1e-4, atol=1e-6)


def test_survival_curves_take_each_row_with_its_own_stratum(merged):
    frame = make_frame().assign(time=lambda f: np.exp(-f.y / 3), event=True)
    fit = pcd.fit_lasso(
        frame[NAMES], frame[["time", "event"]], 0.05, family="cox", strata=frame.id % 2
    )
    with pytest.warns(UserWarning, match="may not line up"):
        found = fit.survival(merged, [0.5], strata=merged.id % 2)
    expected = fit.survival(frame, [0.5], strata=frame.id % 2)
    assert_allclose(np.sort(found, axis=0), np.sort(expected, axis=0))


def test_the_other_calls_that_take_vectors(merged):
    def penalty(t):
        return pcd.convert_penalty("glmnet", 1, alpha=0.5, y=t.y, sample_weight=t.w, offset=t.o)

    def relaxed(t):
        return fit_table(make_frame()).relax(t[NAMES], t.y, sample_weight=t.w, offset=t.o).coef

    def static_path(t):
        return pcd.Lasso.path(t[NAMES], t.y, alphas=[0.01], sample_weight=t.w, tol=1e-12)[1]

    for call in penalty, relaxed, static_path:
        assert_allclose(call(merged), call(make_frame()), atol=1e-6)


@pytest.mark.parametrize("operation", ["merge", "set_index", "drop_duplicates", "groupby"])
def test_what_is_computed_apart_from_a_moved_table_is_refused(files, operation):
    table = OPERATIONS[operation](*files)
    X, y = table[NAMES], table.y.compute()
    for data in (X, y.to_numpy()), (X.to_dask_array(), table.y.to_dask_array()):
        with pytest.raises(ValueError, match=r"X and y could be mismatched.*persist that table"):
            pcd.fit_lasso(*data, 0.01)


def test_each_vector_from_elsewhere_is_checked(merged):
    X, y, other = merged[NAMES], merged.y, np.arange(240) % 2
    for name, values in [("sample_weight", other), ("cv", other), ("cv", KFold().split(other))]:
        with pytest.raises(ValueError, match=f"X and {name} could be mismatched"):
            pcd.cv_path(X, y, **{name: values})


def test_what_is_known_to_be_in_line_is_accepted(files, merged):
    frame, table, kept = make_frame(), files[0], merged.persist()
    expected = pcd.fit_lasso(frame[NAMES], frame.y, 0.01).coef
    centred = table[NAMES] - table[NAMES].mean()
    for X, y in [
        (table[NAMES], frame.y),
        (frame[NAMES], table.y),
        (centred.to_dask_array(), frame.y.to_numpy()),
        (table.set_index("id")[NAMES], frame.sort_values("id").y.to_numpy()),
        (kept[NAMES].to_dask_array(), kept.y.to_dask_array()),
    ]:
        assert_allclose(pcd.fit_lasso(X, y, 0.01).coef, expected, atol=1e-6)


def test_from_pandas_sorts_the_rows():
    frame = make_frame().sample(frac=1, random_state=0)
    X, y = dd.from_pandas(frame[NAMES], 4), dd.from_pandas(frame.y, 3)
    for data in (X, frame.y), (frame[NAMES], y):
        with pytest.raises(ValueError, match="same labels in different orders"):
            pcd.fit_lasso(*data, 0.01)
    for data in (X, frame.y.to_numpy()), (frame[NAMES].to_numpy(), y):
        with pytest.warns(UserWarning, match="from_pandas has sorted.*sort=False"):
            pcd.fit_lasso(*data, 0.01)
    expected = pcd.fit_lasso(frame[NAMES], frame.y, 0.01).coef
    for data in (X, y), (dd.from_pandas(frame[NAMES], 4, sort=False), frame.y.to_numpy()):
        assert_allclose(pcd.fit_lasso(*data, 0.01).coef, expected, atol=1e-6)


def changing(change):
    """A table whose one partition is `change(frame, k)` at its kth computation."""
    frame, reads = make_frame(), itertools.count()
    return dd.from_map(
        lambda _: change(frame, next(reads)), [0], meta=frame, enforce_metadata=False
    )


@pytest.mark.usefixtures("one_thread")
def test_rows_and_columns_are_checked_at_every_read():
    frame = make_frame()
    table = changing(lambda f, k: f.sample(frac=1, random_state=k))
    assert_allclose(fit_table(table).coef, fit_table(frame).coef, atol=1e-6)
    with pytest.raises(ValueError, match=MISMATCHED):
        pcd.fit_lasso(table[NAMES], frame.y.to_numpy(), 0.01)
    with pytest.raises(ValueError, match="partition 0 of X has other rows"):
        fit_table(changing(lambda f, k: f.sample(frac=0.5, random_state=k)))

    def lying(columns):
        parts = frame[NAMES][:100], frame[columns][100:]
        return dd.from_map(lambda k: parts[k], [0, 1], meta=frame[NAMES], enforce_metadata=False)

    fit = pcd.fit_lasso(frame[NAMES], frame.y, 0.01)
    assert_allclose(pcd.fit_lasso(lying(NAMES[::-1]), frame.y, 0.01).coef, fit.coef, atol=1e-6)
    assert_allclose(fit.predict(lying(NAMES[::-1])).compute(), fit.predict(frame))
    with pytest.raises(ValueError, match="partition 1 of X lacks the column 'x3'"):
        pcd.fit_lasso(lying([*NAMES[:3], "w"]), frame.y, 0.01)


def test_predictions_line_up_with_the_table_and_its_offset(files, merged):
    fit = fit_table(make_frame())
    for table in files[0], files[0].sort_values("id"), OPERATIONS["sample"](*files):
        frame = table.compute()
        expected = fit.predict(frame, offset=frame.o)
        assert_allclose(fit.predict(table, offset=table.o).compute(), expected)

    with pytest.warns(UserWarning, match="may not line up.*Persist"):
        lazy = fit.predict(merged, offset=merged.o)
    frame = make_frame()
    assert_allclose(np.sort(lazy.compute()), np.sort(fit.predict(frame, offset=frame.o)))
    with pytest.raises(ValueError, match=MISMATCHED):
        fit.predict(merged, offset=frame.o.to_numpy())


@pytest.mark.usefixtures("one_thread")
def test_folds_with_chunks_of_unknown_size():
    frame = make_frame().assign(label=lambda f: f.y > 2, fold=lambda f: f.id % 3)
    kept, table = frame[frame.w > 1], dd.from_pandas(frame, 3).query("w > 1")
    mask = da.from_array(frame.w.to_numpy(), 100) > 1

    def unknown(values):
        return da.from_array(values.to_numpy(), 100)[mask]

    forms = [
        (kept[NAMES], kept.label, kept.fold),
        (table[NAMES], table.label, table.fold),
        (unknown(frame[NAMES]), unknown(frame.label), unknown(frame.fold)),
    ]
    for options in [
        lambda labels: {"cv": labels},
        lambda labels: {"cv": StratifiedKFold(2)},
        lambda labels: {"cv": GroupKFold(2), "groups": labels},
    ]:
        expected, *found = (pcd.cv_path(X, y, [0.1], **options(k)).mean for X, y, k in forms)
        assert_allclose(found, [expected] * 2, rtol=1e-6)


def test_a_process_that_has_not_imported_distributed():
    run_python("""
        import dask, dask.dataframe as dd, numpy as np, pandas as pd, pcd

        X = dd.from_pandas(pd.DataFrame({"a": np.arange(9.0)}), 2)
        assert abs(pcd.fit_lasso(X, 2 * np.arange(9), 0).coef[0] - 2) < 1e-9
        assert "1 PB" not in repr(dask.config.config)
        assert X.a.sum().compute() == 36
    """)
