"""Every benchmark command runs from end to end, on tiny problems. No time is judged."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pcd
import pytest
import scipy.sparse

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the harness needs fork and /proc"),
]

ROOT = Path(__file__).parents[1]
WIDE = ("leukemia", "riboflavin", "eye_full", "wheat", "mice")
TALL = ("ames", "diabetes64")
SPARSE = ("we8there", "congress109", "fine_foods", "movie_review")
ACCURACY = 1e-6


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Tiny generated data, under the names of the real sets."""
    folder = tmp_path_factory.mktemp("data")
    for name in WIDE + TALL + SPARSE:
        X, y, _ = pcd.datasets.make_correlated(30, 40 if name in WIDE else 8, 0.2, snr=1, seed=0)
        responses = {"ames": np.exp(y), "leukemia": 1.0 * (y > 0), "we8there": np.arange(30.0) % 3}
        arrays = {"X": X}
        if name in SPARSE:
            S = scipy.sparse.csc_matrix(X * (X > 0))
            arrays = {"data": S.data, "indices": S.indices, "indptr": S.indptr, "shape": S.shape}
        np.savez(folder / f"{name}.npz", y=responses.get(name, y), **arrays)
    X, y, _ = pcd.datasets.make_correlated(30, 4, 0.2, snr=1, seed=0)
    np.savez(folder / "nmes1988.npz", X=X, y=np.abs(y).round())
    np.savez(folder / "sorlie.npz", X=X, y=np.column_stack([np.exp(y), np.arange(30) % 4 > 0]))
    return folder


@pytest.fixture
def bench(tmp_path):
    """Runs a command that writes to `tmp_path`, and returns what it printed."""

    def run(command, *arguments, path=""):
        # An empty PATH hides R, so that glmnet is missing on every machine.
        environment = {"PCD_BENCH_OUT": str(tmp_path), "TMPDIR": str(tmp_path), "PATH": path}
        done = subprocess.run(
            [sys.executable, "-m", f"bench.{command}", *map(str, arguments)],
            cwd=ROOT,
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def saved(folder, name):
    assert "| ---" in (folder / f"{name}.md").read_text("utf-8")
    return json.loads((folder / f"{name}.json").read_text("utf-8"))


def is_png(file):
    return file.read_bytes().startswith(b"\x89PNG")


def test_calibration_feeds_the_race_the_report_and_tuning(bench, data, tmp_path):
    cases = ["--data", data, "--problem", "diabetes64", "congress109"]
    cases += ["--task", "lasso", "sparse", "cold", "enet0.5", "raw"]
    peers = ["--peer", "sklearn", "glmnet"]

    printed = bench("calibrate", *cases, *peers)
    assert "Skipping glmnet" in printed
    assert "lasso diabetes64: sklearn" in printed

    bench("race", *cases, *peers, "--cached", "--quick")
    results = [case["results"] for case in saved(tmp_path, "race")["cases"]]
    assert len(results) == 7
    for result in results:
        for solver in "pcd", "sklearn":
            assert result[solver]["status"] == "passed"
            assert result[solver]["error"] <= ACCURACY

    tables = (tmp_path / "race.md").read_text("utf-8")
    (tmp_path / "race.png").unlink()
    assert tables in bench("report")
    assert is_png(tmp_path / "race.png")

    printed = bench("tune", *cases, "--budget", 0)
    assert printed.count(" sklearn ") == 7
    assert "WRONG" not in printed


def test_the_harness_scores_every_family(bench, data):
    names = ["leukemia", "we8there", "nmes1988", "sorlie"]
    printed = bench("tune", "--data", data, "--task", "families", "--problem", *names)
    assert printed.count("not calibrated") == len(names)
    assert "WRONG" not in printed


def has_glmnet():
    command = ["Rscript", "-e", "library(glmnet)"]
    return shutil.which("Rscript") and subprocess.run(command, capture_output=True).returncode == 0


def test_everyday_jobs_are_no_worse_than_glmnet(bench, data, tmp_path):
    if not has_glmnet():
        pytest.skip("needs R and glmnet")
    jobs = ["logistic-100000x100", "cox-20000x100", "levels-2000", "text-8", "leukemia-ridge"]
    bench("everyday", "--data", data, "--smoke", "--job", *jobs, path=os.environ["PATH"])
    results = [each for own in saved(tmp_path, "everyday")["kinds"].values() for each in own]
    assert len(results) == len(jobs) + 1  # a frame runs twice
    assert max(each["pcd_error"] for each in results) <= ACCURACY


def test_the_race_of_everyday_jobs_skips_missing_peers(bench, data, tmp_path):
    jobs = ["cox-20000x100", "levels-2000", "text-8", "genotypes-2000x40000", "leukemia-ridge"]
    printed = bench("peers", "--data", data, "--smoke", "--job", *jobs)
    assert printed.count("Skipping") == 4
    cases = saved(tmp_path, "peers")["cases"]
    assert [case["problem"] for case in cases] == jobs


def test_glmnet_solves_the_same_everyday_jobs(bench, data, tmp_path):
    if not has_glmnet():
        pytest.skip("needs R and glmnet")
    choices = ["--peer", "glmnet", "--job", "poisson-50000x200", "logistic-300x5000-0.1"]
    bench("peers", "--data", data, "--smoke", "--patience", 1e4, *choices, path=os.environ["PATH"])
    cases = saved(tmp_path, "peers")["cases"]
    statuses = [case["results"][name]["status"] for case in cases for name in ("pcd", "glmnet")]
    assert statuses == 4 * ["passed"]


def test_every_cost_of_the_everyday_jobs_has_a_table(bench, data, tmp_path):
    bench("tall", "--data", data, "--smoke", "--job", "poisson-50000x200", "levels-500")
    folder = tmp_path / "tall"
    rows = {file.stem: saved(folder, file.stem)["rows"] for file in folder.glob("*.json")}
    counts = {"folds": 1, "threads": 2, "rows": 6, "streaming": 2, "chunks": 1}
    assert {section: len(own) for section, own in rows.items()} == counts
    assert {row["Bitwise the same"] for row in rows["threads"]} == {"yes"}
    assert float(rows["chunks"][0]["Passes"]) >= 1


def test_cross_validation_agrees_with_the_peer(bench, data, tmp_path):
    bench("cv", "--data", data, "--problem", "diabetes64")
    figures = saved(tmp_path, "cv")
    runs = figures["races"]["diabetes64"]
    np.testing.assert_allclose(runs["pcd"]["curve"], runs["sklearn"]["curve"], rtol=1e-2)
    assert set(figures["alone"]["diabetes64"]) == {"path", "one", "two", "alo"}


def test_every_coordinate_order_nears_the_optimum(bench, tmp_path):
    bench("orders", "--smoke", "--repeats", 1)
    cells = saved(tmp_path, "orders")["cells"]
    assert len(cells) == 12
    for cell in cells:
        assert max(cell[solver]["gap"] for solver in ("fast", "LARS")) <= ACCURACY
        assert max(cell[solver]["gap"] for solver in ("cyclic", "shuffled")) <= 1e-2
    assert is_png(tmp_path / "orders.png")


def test_every_section_of_the_limits_has_a_table(bench, data, tmp_path):
    bench("limits", "--data", data, "--smoke")
    folder = tmp_path / "limits"
    rows = {file.stem: saved(folder, file.stem)["rows"] for file in folder.glob("*.json")}
    assert len(rows) == 9
    assert all(rows.values())
    assert {row["Converged"] for row in rows["sparse"]} == {"100 of 100"}


def test_large_data_gives_the_objectives_found_in_memory(bench, tmp_path):
    bench("large", "--smoke")
    runs = saved(tmp_path, "large")
    assert {run["storage"] for run in runs} == {"in memory", "memmap", "Dask"}
    exact = {run["problem"]: run["objectives"] for run in runs if run["storage"] == "in memory"}
    for run in runs:
        np.testing.assert_allclose(run["objectives"], exact[run["problem"]], rtol=ACCURACY)


def test_tables(bench, tmp_path):
    rng = np.random.default_rng(0)
    columns = {name: rng.integers(3, size=200) for name in ("month", "day", "hour")}
    columns |= {
        name: rng.choice([*"abc"], 200) for name in ("carrier", "tailnum", "origin", "dest")
    }
    columns |= {name: rng.normal(15, 9, 200) for name in ("distance", "arr_delay")}
    pd.DataFrame(columns).to_csv(tmp_path / "flights.csv.gz", index=False)
    bench("tables", "--data", tmp_path)
    for section, count in ("reading", 3), ("fitting", 4), ("dummies", 2):
        assert len(saved(tmp_path, f"tables/{section}")["rows"]) == count
