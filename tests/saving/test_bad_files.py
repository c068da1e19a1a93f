"""A damaged, foreign, newer or inconsistent file is refused, and nothing in it is run."""

import io
import os
import pickle
import struct
import zipfile

import numpy as np
import pcd
import pytest
from numpy.testing import assert_equal
from saving_support import VERSION_1, VERSION_2, edited, everything_in, refusal


def test_a_truncated_file_is_refused(tmp_path):
    content = (VERSION_1 / "fit.npz").read_bytes()
    for length in [*range(1, len(content), 7), len(content) - 1]:
        assert "truncated" in refusal(content[:length])
    (tmp_path / "model.npz").touch()
    with pytest.raises(ValueError, match=r"model\.npz': it is empty"):
        pcd.load(tmp_path / "model.npz")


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
        write(stream, np.eye(3))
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


@pytest.mark.parametrize(
    ("change", "cause"),
    [(..., "'gap_kind' is missing"), (np.uint8([0, 9]), "a code that this release does not know")],
)
def test_a_version_2_file_needs_known_kinds_of_gap(change, cause):
    assert cause in refusal(edited("path", folder=VERSION_2, gap_kind=change))


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("binomial", {"classes": ...}, "'classes' is missing"),
        ("binomial", {"classes": [1, 2, 3]}, "'classes' has shape (3,), not (2,)"),
        ("binomial", {"classes": [1, 1]}, "'classes' is out of order"),
        ("binomial", {"classes": np.array([1, None])}, "holds object, not numbers, text or dates"),
        ("binomial", {"given": ["strata"]}, "'given' cannot be"),
        ("multinomial", {"classes": ["a"]}, "fewer than 2 classes"),
        ("multinomial", {"classes": ["a", "b"]}, "'intercept' has shape (2, 3), not (2, 2)"),
        ("multinomial", {"indices": lambda old: old + 9}, "'indices' points outside"),
        ("cox", {"ties": "exact"}, "ties is 'exact', which this release does not know"),
        ("cox", {"strata": lambda old: old[:2]}, "points outside the 2 strata"),
        ("cox", {"baseline_time": lambda old: -old}, "times are out of order"),
        ("cox", {"baseline_log_hazard": lambda old: old[:1]}, "'baseline_log_hazard' has shape"),
        ("cox", {"baseline_log_hazard": lambda old: old * np.nan}, "has a NaN"),
    ],
)
def test_an_inconsistent_file_is_refused(name, changes, cause):
    assert cause in refusal(edited(name, **changes))
