"""Saved models and pickles: round trips, the stored files, failed saves and bad files."""

import bz2
import copy
import gzip
import io
import json
import lzma
import os
import pathlib
import pickle
import pickletools
import stat
import struct
import threading
import zipfile

import numpy as np
import pandas as pd
import pcd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support import MODEL_OPTIONS, draw_options, output_of, regression, run_python

# Written by the first release. They are never to be made again: users hold files like them.
VERSION_1 = pathlib.Path(__file__).with_name("saved") / "version_1"
VERSION_2 = VERSION_1.with_name("version_2")

X, y = regression()
NAMES = ["a$b$_c", "größe", "", "line\nbreak", "nul\0", "\ud800", '"', *"hijkl"]
OPTIONS = draw_options(MODEL_OPTIONS, *X.shape)
TRACED = pcd.CoordinateDescent(trace=True)
RESULTS = {
    "fit": lambda: pcd.fit_lasso(X, y, 0.1),
    "null_fit": lambda: pcd.fit_lasso(X, 0 * y, 0),
    "budget": lambda: pcd.fit_budget(X, y, 0),
    "relaxed": lambda: pcd.fit_enet(X, y, 0.3).relax(X, y, 0.25),
    "fit_of_a_path": lambda: pcd.lasso_path(X, y, [1, 0.1], solver=TRACED)[1],
    "names": lambda: pcd.fit_lasso(pd.DataFrame(X, columns=pd.Index(NAMES, dtype=object)), y, 0.1),
    "options": lambda: pcd.enet_path(X, y, [0.1, 1, 0, 1], tol=1e-8, **OPTIONS),
    "traces": lambda: pcd.lasso_path(X, y, n_lambdas=3, bounds=(0, None), solver=TRACED),
    "empty_path": lambda: pcd.lasso_path(X, y, [0.01], max_nonzero=1),
    "cv": lambda: pcd.cv_path(X, y, l1_ratio=[0.5, 1], n_lambdas=9, relax=True, metric="mae"),
    "alo": lambda: pcd.cv_path(X, y, n_lambdas=9, cv="alo"),
}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permissions")


def everything_in(value):
    """The state of a result, private parts included, as dictionaries, lists and arrays."""
    if isinstance(value, pcd.CVPath):
        return value._scores._asdict() | {"path": everything_in(value.path)}
    return {**value._model._asdict(), **value._solutions, "counts": None, "type": type(value)}


def saved(result):
    stream = io.BytesIO()
    result.save(stream)
    return stream.getvalue()


def opened(file):
    """The header and the arrays, as NumPy alone reads them."""
    with np.load(file, allow_pickle=False) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").item()), arrays


def assert_nothing_is_lost(file):
    """Once loaded and saved again, it has all that it had, and perhaps more."""
    for old, new in zip(opened(file), opened(io.BytesIO(saved(pcd.load(file)))), strict=True):
        old.pop("version", None)
        assert_equal({name: new[name] for name in old}, old)


def edited(name, write=np.savez, folder=VERSION_1, **changes):
    """A stored file with other fields or arrays. A function maps one; `...` removes it."""
    header, arrays = opened(folder / f"{name}.npz")
    for key, change in changes.items():
        holder = header if key in header else arrays
        old = holder.pop(key, None)
        if change is not ...:
            holder[key] = change(old) if callable(change) else change
    stream = io.BytesIO()
    write(stream, **{"header": np.bytes_(json.dumps(header))} | arrays)
    return stream


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_comes_back_whole(name, tmp_path):
    result = RESULTS[name]()
    result.save(tmp_path / "model")
    assert os.listdir(tmp_path) == ["model"]
    twins = [
        pcd.load(tmp_path / "model"),
        pcd.load(io.BytesIO(saved(result))),
        copy.deepcopy(result),
    ]
    twins += [pickle.loads(pickle.dumps(result, protocol)) for protocol in (0, 5)]
    for twin in twins:
        assert_equal(everything_in(twin), everything_in(result))
        assert repr(twin) == repr(result)
        assert_array_equal(twin.predict(X, offset=0), result.predict(X, offset=0))


def test_a_pickle_is_the_saved_file_and_names_one_function():
    result = RESULTS["cv"]()
    content = pickle.dumps(result, 3)
    assert saved(result) in content
    names = [text for code, text, _ in pickletools.genops(content) if code.name == "GLOBAL"]
    assert names == ["pcd._saving from_bytes"]


FORMER_HOMES = {
    "_build": "build_info get_include",
    "_conventions": "convert_penalty",
    "_cv": "cv_path",
    "_cv_estimators": "ElasticNetCV LassoCV",
    "_descent": "CoordinateDescent Trace",
    "_diagnostics": "ConvergenceWarning ScaleWarning",
    "_estimators": "ElasticNet Lasso",
    "_estimators.cox": "CoxNet CoxNetCV",
    "_estimators.gaussian": "ElasticNet Lasso",
    "_estimators.gaussian_cv": "ElasticNetCV LassoCV",
    "_estimators.logistic": "LogisticNet LogisticNetCV",
    "_estimators.poisson": "PoissonNet PoissonNetCV",
    "_functions": "enet_path fit_budget fit_enet fit_lasso lambda_max lasso_path soft_threshold",
    "_problem": "ConvergenceWarning",
    "_results.cv": "CVPath",
    "_results.fit": "Fit",
    "_results.path": "Path",
    "_saving": "load",
}


@pytest.mark.parametrize("module", FORMER_HOMES)
def test_pickles_that_name_a_private_module_still_load(module):
    for name in FORMER_HOMES[module].split():
        assert pickle.loads(f"cpcd.{module}\n{name}\n.".encode()) is getattr(pcd, name)


def test_a_pickle_loads_before_the_package_is_imported():
    file = str(VERSION_1 / "fit.pickle")
    code = f"import pathlib, pickle; print(pickle.loads(pathlib.Path({file!r}).read_bytes()).lam)"
    assert output_of(code) == "0.3"


@pytest.mark.parametrize("name", ["fit", "path", "cv_path"])
def test_a_version_1_file_loses_nothing(name):
    assert_nothing_is_lost(VERSION_1 / f"{name}.npz")


def test_the_version_1_files_mean_what_they_meant():
    """They come from the data in rows.csv, and the same calls must still give the same models."""
    rows = pd.read_csv(VERSION_1 / "rows.csv")
    X, y = rows[["a", "b", "c", "d"]], rows["y"]
    given = {"sample_weight": rows["weight"], "offset": rows["offset"]}
    options = {
        "fit_intercept": False,
        "standardize": "sample",
        "penalty_factor": [1, 0, 2, np.inf],
        "bounds": (-1, [np.inf, 3, 0.5, 0]),
        "tol": 1e-12,
    }
    expected = {
        "fit": pcd.fit_lasso(X.to_numpy(), y, 0.3, solver=TRACED),
        "path": pcd.enet_path(X, y, [2, 50, 0.01], 0.8, max_nonzero=2, **options, **given),
        "cv_path": pcd.cv_path(X, y, [3, 1.3, 1, 0], [0.5, 1], cv=rows["fold"], relax=True),
    }
    old = {name: pcd.load(VERSION_1 / f"{name}.npz") for name in expected}
    for name, result in expected.items():
        assert type(old[name]) is type(result)
        assert_allclose(old[name].predict(X, offset=0), result.predict(X, offset=0), atol=1e-3)

    assert_allclose(old["fit"].trace.objective[:8], expected["fit"].trace.objective[:8])
    path, new = old["path"], expected["path"]
    assert (path.feature_names, path.stop_reason) == (tuple("abcd"), "max_nonzero")
    assert_allclose(*(each[0].relax(X, y, **given).coef for each in (path, new)), atol=1e-5)
    assert path.select("bic", X, **given).lam == new.select("bic", X, **given).lam
    assert_allclose(old["cv_path"].to_frame(), expected["cv_path"].to_frame(), rtol=1e-2)
    assert old["cv_path"].lambda_1se == expected["cv_path"].lambda_1se
    unpickled = pickle.loads((VERSION_1 / "fit.pickle").read_bytes())
    assert_equal(everything_in(unpickled), everything_in(old["fit"]))


@pytest.mark.parametrize(
    ("name", "changes", "kinds"),
    [
        ("path", {"lambdas": [2.0, 0.0], "gamma": 0.5}, ["bound", "bound"]),
        ("cox", {}, ["bound", "bound"]),
        ("cox", {"lambdas": [0.1, 0.0]}, ["bound", "estimate"]),
        ("multinomial", {"gamma": 0.5}, ["estimate", "estimate"]),
        ("binomial", {"given": ["penalty_factor"], "penalty_factor": [1, 2, np.inf]}, "bound"),
        ("poisson", {"given": ["penalty_factor"], "penalty_factor": [1.0, 0, 1]}, "estimate"),
    ],
)
def test_a_version_1_gap_is_a_bound_only_where_its_writer_had_a_proof(name, changes, kinds):
    old = pcd.load(io.BytesIO(edited(name, **changes).getvalue()))
    assert_array_equal(old.gap_kind, kinds)
    assert_array_equal(pcd.load(io.BytesIO(saved(old))).gap_kind, kinds)


@pytest.mark.filterwarnings("ignore:no minimiser exists", "ignore:the best lambda")
def test_the_version_2_files_lose_nothing_and_mean_what_they_meant():
    rows = pd.read_csv(VERSION_1 / "family_rows.csv")
    X, folds = rows[["a", "b", "c"]], np.arange(len(rows)) % 2
    expected = {
        "fit": pcd.fit_lasso(X, rows[["time", "event"]], 0.05, family="cox"),
        "path": pcd.lasso_path(X, rows["a"] > 0, [0.1, 0], family="binomial"),
        "cv_path": pcd.cv_path(X, rows["time"], [0.5, 0.1, 0.02], cv=folds),
    }
    old = {name: pcd.load(VERSION_2 / f"{name}.npz") for name in expected}
    for name, new in expected.items():
        assert_nothing_is_lost(VERSION_2 / f"{name}.npz")
        assert type(old[name]) is type(new)
        assert_allclose(old[name].predict(X), new.predict(X), rtol=1e-2, atol=1e-2)
    assert old["fit"].gap_kind == "bound"
    assert old["path"].gap_kind.tolist() == ["bound", "estimate"]
    unpickled = pickle.loads((VERSION_2 / "path.pickle").read_bytes())
    assert_equal(everything_in(unpickled), everything_in(old["path"]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [(..., "'gap_kind' is missing"), (np.uint8([0, 9]), "a code that this release does not know")],
)
def test_a_version_2_file_needs_known_kinds_of_gap(change, cause):
    assert cause in refusal(edited("path", folder=VERSION_2, gap_kind=change))


class OneWay:
    """A stream that can only be read or written, as a socket or a download is."""

    def __init__(self, content=b""):
        self.buffer = io.BytesIO(content)
        self.read, self.write, self.flush = self.buffer.read, self.buffer.write, self.buffer.flush


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_a_model_goes_through_a_compressor(module):
    result, sink = RESULTS["cv"](), OneWay()
    with module.open(sink, "wb") as stream:
        result.save(stream)
    content = sink.buffer.getvalue()
    assert opened(io.BytesIO(module.decompress(content)))[0]["version"] == 2
    with module.open(OneWay(content)) as stream:
        assert_equal(everything_in(pcd.load(stream)), everything_in(result))
    with module.open(OneWay(content[:-40])) as stream, pytest.raises(ValueError, match="its end"):
        pcd.load(stream)


def test_a_model_goes_through_streams_that_cannot_go_back(tmp_path):
    fit, sink = RESULTS["fit"](), OneWay()
    fit.save(sink)
    assert pcd.load(OneWay(sink.buffer.getvalue())).lam == 0.1
    with open(tmp_path / "model", "ab") as stream:  # which seeks, but writes only at the end
        fit.save(stream)
        assert pcd.load(tmp_path / "model").lam == 0.1


def test_byte_order_and_additions_do_not_matter():
    stream = edited("path", values=lambda values: values.astype(">f8"), added_later=np.ones(3))
    stream.seek(0)
    assert_equal(everything_in(pcd.load(stream)), everything_in(pcd.load(VERSION_1 / "path.npz")))


@pytest.mark.parametrize("step", ["numpy.lib.format.write_array", "os.fsync", "os.replace"])
@pytest.mark.parametrize("error", [OSError("the disk is full"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file_and_nothing_else(step, error, monkeypatch, tmp_path):
    def fail(*arguments, **keywords):
        raise error

    file = tmp_path / "model.npz"
    file.write_bytes(b"the old model")
    monkeypatch.setattr(step, fail)
    with pytest.raises(type(error)):
        RESULTS["fit"]().save(file)
    assert (list(tmp_path.iterdir()), file.read_bytes()) == ([file], b"the old model")


def test_a_process_that_dies_while_saving_leaves_the_old_file(tmp_path):
    file = tmp_path / "model.npz"
    file.write_bytes(b"the old model")
    process = run_python(f"""
        import os, pcd
        os.fsync = lambda descriptor: os._exit(9)
        pcd.fit_lasso([[1], [2]], [1, 2], 0.1).save({str(file)!r})
    """)
    assert (process.returncode, file.read_bytes()) == (9, b"the old model")


@posix_only
def test_saving_keeps_links_and_permissions(tmp_path):
    file, link = tmp_path / "model.npz", tmp_path / "latest.npz"
    file.touch(0o600)
    link.symlink_to(file)
    RESULTS["fit"]().save(link)
    assert link.is_symlink()
    assert (pcd.load(file).lam, stat.S_IMODE(file.stat().st_mode)) == (0.1, 0o600)


@posix_only
def test_a_model_goes_through_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = threading.Thread(target=RESULTS["fit"]().save, args=[pipe], daemon=True)
    writer.start()
    assert pcd.load(pipe).lam == 0.1
    writer.join()
    assert pipe.is_fifo()


def test_a_bad_place_is_named(tmp_path):
    fit = RESULTS["fit"]()
    for use in (fit.save, pcd.load):
        with pytest.raises(FileNotFoundError, match=r"absent.+model\.npz"):
            use(tmp_path / "absent" / "model.npz")
        with pytest.raises((IsADirectoryError, PermissionError)):
            use(tmp_path)
        for file in (3, io.StringIO()):
            with pytest.raises(TypeError, match="a path or a file opened in binary mode"):
                use(file)
    assert not os.listdir(tmp_path)


def refusal(content):
    with pytest.raises(ValueError, match=r"^cannot load the file: ") as caught:
        pcd.load(io.BytesIO(content if isinstance(content, bytes) else content.getvalue()))
    return str(caught.value)


def test_a_truncated_file_is_refused(tmp_path):
    content = (VERSION_1 / "fit.npz").read_bytes()
    for length in [*range(1, len(content), 7), len(content) - 1]:
        assert "truncated" in refusal(content[:length])
    (tmp_path / "model.npz").touch()
    with pytest.raises(ValueError, match=r"model\.npz': it is empty"):
        pcd.load(tmp_path / "model.npz")


def test_a_stream_must_be_at_the_start_of_its_last_model():
    stream = io.BytesIO()
    RESULTS["null_fit"]().save(stream)
    with pytest.raises(ValueError, match=r"seek\(0\)"):
        pcd.load(stream)
    second = stream.tell()
    RESULTS["fit"]().save(stream)
    assert "more than one archive" in refusal(stream)
    stream.seek(second)
    assert pcd.load(stream).lam == 0.1


def test_a_changed_byte_is_refused_or_changes_nothing():
    content = (VERSION_1 / "path.npz").read_bytes()
    expected = everything_in(pcd.load(io.BytesIO(content)))
    for place in range(0, len(content), 11):
        damaged = bytearray(content)
        damaged[place] ^= 1 << place % 8
        try:
            result = pcd.load(io.BytesIO(damaged))
        except ValueError:
            assert "cannot load" in refusal(bytes(damaged))
        else:
            assert_equal(everything_in(result), expected)


def test_a_foreign_file_is_refused():
    for write in (np.save, np.savez, np.savez_compressed, lambda file, X: pickle.dump(X, file)):
        stream = io.BytesIO()
        write(stream, X)
        assert "not a saved pcd model" in refusal(stream)
    assert "not a saved pcd model" in refusal(b"lam,coef\n0.1,2\n")
    for header in (b"[1]", b"\xff{", b"[" * 100_000):
        assert "not a saved pcd model" in refusal(edited("fit", header=np.bytes_(header)))
    assert "compressed" in refusal(edited("fit", np.savez_compressed))


def test_a_pickled_object_in_a_file_is_not_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    assert "holds object" in refusal(edited("fit", values=np.array([Trap()])))
    assert not os.listdir(tmp_path)


def test_absurd_sizes_are_refused():
    stream = edited("fit", values=...)
    with zipfile.ZipFile(stream, "a") as archive, archive.open("values.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**15,)}
        np.lib.format.write_array_header_1_0(member, header)
    assert "declares the shape (1000000000000000,), but has 0 bytes" in refusal(stream)

    content = bytearray((VERSION_1 / "fit.npz").read_bytes())
    struct.pack_into("<II", content, content.rindex(b"PK\1\2") + 20, 4 * 10**9, 4 * 10**9)
    assert f"bytes, but has only {len(content)}" in refusal(bytes(content))


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("fit", {"version": 3, "values": ...}, "version 3, is newer"),
        ("fit", {"family": "gamma"}, "family is 'gamma', which this release does not know"),
        ("fit", {"format": "other"}, "not a saved pcd model"),
        ("fit", {"version": "1"}, "'version' cannot be '1'"),
        ("fit", {"n_features": 10**12}, "'n_features' cannot be 1000000000000"),
        ("fit", {"n_samples": 10**30}, "'n_samples' cannot be"),
        ("fit", {"n_observations": 1000}, "'n_observations' cannot be"),
        ("fit", {"l1_ratio": float("nan")}, "'l1_ratio' cannot be nan"),
        ("fit", {"traced": ...}, "lacks 'traced'"),
        ("fit", {"gap": ...}, "'gap' is missing"),
        ("fit", {"indices": lambda old: old + 3}, "'indices' points outside the 4 features"),
        ("fit", {"indices": lambda old: old - 1}, "'indices' points outside"),
        ("fit", {"indices": lambda old: old[::-1]}, "'indices' is out of order"),
        ("fit", {"indices": lambda old: old * 1.0}, "'indices' holds float64, not int64"),
        ("fit", {"values": lambda old: old * np.nan}, "'values' is 0 or not finite"),
        ("fit", {"intercept": [np.inf]}, "'intercept' is not finite"),
        ("fit", {"lambdas": [-1.0]}, "'lambdas' has a negative"),
        ("fit", {"null_deviance": -1.0}, "'null_deviance' is negative"),
        ("fit", {"trace_coordinate": lambda old: old + 1}, "'trace_coordinate' points outside"),
        ("path", {"kind": "fit"}, "'lambdas' has shape (2,), not (1,)"),
        ("path", {"indptr": lambda old: old[::-1]}, "'indptr' does not rise from 0"),
        ("path", {"indptr": lambda old: old * 10**15}, "'indices' has shape"),
        ("path", {"feature_names": ["a", "b"]}, "'feature_names' cannot be"),
        ("path", {"feature_names": [[], 1, 2, 3]}, "'feature_names' cannot be"),
        ("path", {"given": [{}]}, "'given' cannot be"),
        ("path", {"tol": -1}, "'tol' cannot be"),
        ("path", {"lower": ...}, "'lower' is missing"),
        ("path", {"lower": [1.0]}, "'lower' has a NaN or the wrong sign"),
        ("path", {"penalty_factor": [1.0]}, "'penalty_factor' has 1 entries for 4 features"),
        ("cv_path", {"winner": 99}, "'winner' cannot be 99"),
        ("cv_path", {"winner": lambda old: (old + 1) % 10}, "not that of the winning candidate"),
        ("cv_path", {"index_1se": 4}, "'index_1se' cannot be 4"),
        ("cv_path", {"candidates": [1]}, "has 1 in place of an object"),
        ("cv_path", {"cv0_fold_scores": np.ones(4)}, "has shape (4,), not (any, 4)"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(name, changes, cause):
    assert cause in refusal(edited(name, **changes))
