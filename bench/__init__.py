"""Benchmarks for pcd. Run each from the repository's root; each has `--help`.

    python -m bench.calibrate --data DIR    find and cache each peer's loosest passing tolerance
    python -m bench.race --data DIR         pcd against its peers, at equal accuracy
    python -m bench.everyday --data DIR     jobs that take seconds, against glmnet at its defaults
    python -m bench.peers --data DIR        the same jobs against four peers, at equal accuracy
    python -m bench.tall --data DIR         their costs: folds, threads, more rows and passes
    python -m bench.report                  the last race's tables and chart, made again
    python -m bench.tune --data DIR         pcd alone, against the cached times of its peers
    python -m bench.cv --data DIR           cross-validation against cv.glmnet and LassoCV
    python -m bench.orders                  the coordinate-order experiment
    python -m bench.limits --data DIR       layouts, threads, physical limits, scaling and memory
    python -m bench.tables --data DIR       a raw table: reading it, and a fit's time and memory
    python -m bench.large                   memmaps and Dask, on data beyond the workers' memory

Tables, figures and charts go to `bench/out/`, or to the folder in `PCD_BENCH_OUT`.

The commands rest on `report/` (tables and charts) and `solvers/` (an adaptor for each package),
and those on `harness/`. A new peer is an adaptor and a line in `harness/solver_table.py`, with a
colour in `report/race_chart.py`.
"""

import os

# Set before NumPy loads, and inherited by every worker: one thread each, and the BLAS kernels that
# suit this CPU rather than any pinned for reproducibility.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)
