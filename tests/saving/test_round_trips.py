"""Saved models and pickles come back whole through any stream, and a failed save harms nothing."""

import bz2
import copy
import gzip
import io
import lzma
import os
import pickle
import pickletools
import stat
import threading

import pandas as pd
import pcd
import pytest
from label_support import SORTED_LABELS
from numpy.testing import assert_array_equal, assert_equal
from saving_support import TRACED, everything_in, opened, refusal, saved
from support import (
    ALL_FAMILIES,
    MODEL_OPTIONS,
    draw_options,
    family_problem,
    regression,
    run_python,
)

X, y = regression()
NAMES = ["a$b$_c", "größe", "", "line\nbreak", "nul\0", "\ud800", '"', *"hijkl"]
OPTIONS = draw_options(MODEL_OPTIONS, *X.shape)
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


OBJECTS = {"beyond_int64", "trailing_nul", "dates", "decimals"}


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_a_result_comes_back_whole_in_each_family(family):
    X, y = family_problem(family)
    options = (
        {"ties": "breslow", "strata": family_problem("multinomial")[1]} if family == "cox" else {}
    )
    path = pcd.lasso_path(X, y, family=family, n_lambdas=4, **options)
    empty = pcd.lasso_path(X, y, [1e-3], family=family, max_nonzero=1)
    for result in (path, path[0], path[2], empty):
        for twin in (pcd.load(io.BytesIO(saved(result))), pickle.loads(pickle.dumps(result))):
            assert_equal(everything_in(twin), everything_in(result))
            assert_array_equal(twin.predict(X), result.predict(X))


@pytest.mark.parametrize("name", SORTED_LABELS)
def test_labels_come_back_as_they_were(name, tmp_path):
    X, codes = family_problem("multinomial")
    labels = SORTED_LABELS[name][codes]
    classifier = pcd.fit_lasso(X, labels, 0.03, family="multinomial")
    cox = pcd.fit_lasso(X, family_problem("cox")[1], 0.03, family="cox", strata=labels)
    ways = [lambda fit: pickle.loads(pickle.dumps(fit))]
    if name in OBJECTS:
        for fit in (classifier, cox):
            with pytest.raises(TypeError, match="Python objects, which a saved model cannot hold"):
                fit.save(tmp_path / "model")
        assert not list(tmp_path.iterdir())
    else:
        ways.append(lambda fit: pcd.load(io.BytesIO(saved(fit))))
    for again in ways:
        assert again(classifier).classes.dtype == classifier.classes.dtype
        assert again(classifier).classes.tolist() == SORTED_LABELS[name].tolist()
        assert_array_equal(*(each.survival(X, [3], strata=labels) for each in (again(cox), cox)))
