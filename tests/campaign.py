"""Throw small hostile problems at the solver, and check every answer independently.

    python tests/campaign.py --problems 100000
    python tests/campaign.py --replay 1234

A problem depends on its seed alone. Add the seed of each failure to the past failures in
solver/test_campaign.py. PCD_ISA chooses the instruction set.
"""

import argparse
import faulthandler
import sys
import time
from dataclasses import dataclass
from functools import partial
from importlib import import_module

import numpy as np
import pcd
from campaign_variants import Variant, assert_converged, pick, reached
from reference import Reference
from support import MODEL_OPTIONS, STORAGES, draw_options

# Hundreds of times what fifty problems take, so that only a hang gets there.
WATCHDOG_SECONDS = 60


@dataclass
class Problem:
    X: np.ndarray
    y: np.ndarray
    storage: str
    l1_ratio: float
    options: dict


def draw_shape(rng, variant):
    if variant.chance(0.15):  # large enough for columns to enter and leave in numbers
        return variant.rng.integers(20, 81), variant.rng.integers(20, 121)
    if rng.random() < 0.05:  # wide enough for the pool of candidate columns
        return rng.integers(2, 16), rng.integers(300, 1501)
    return rng.integers(1, pick(rng, 5, 13, 41)), rng.integers(1, pick(rng, 5, 13, 31))


def draw_columns(rng, n, p, dtype):
    kinds = ["binary", "genotype", "signs", "dummies"]
    kind = pick(
        rng, *kinds, *([] if dtype == np.int8 else ["gaussian", "correlated", "sparse"] * 2)
    )
    match kind:
        case "binary":
            X = rng.random((n, p)) < pick(rng, 0.1, 0.5, 0.9)
        case "genotype":
            X = rng.binomial(2, 0.3, (n, p))
        case "signs":
            X = rng.choice([-1, 1], (n, p))
        case "dummies":
            levels = rng.integers(2, 6)
            X = (
                rng.integers(levels, size=(n, p))[:, np.arange(p) // levels]
                == np.arange(p) % levels
            )
        case "gaussian":
            X = rng.standard_normal((n, p))
        case "correlated":
            X = rng.standard_normal((n, 1)) + pick(rng, 0.3, 0.03) * rng.standard_normal((n, p))
        case "sparse":
            X = rng.exponential(size=(n, p)) * (rng.random((n, p)) < 0.2)
    # On a coarse binary grid, sums of columns are exact in float32 too.
    return np.round(256.0 * X) / 256 if dtype == np.float32 else X.astype(float)


def degenerate(rng, X):
    """Overwrite a few columns or rows with copies, sums and constants."""
    n, p = X.shape
    for _ in range(pick(rng, 0, 1, 2, 4)):
        j, a, b = rng.integers(p, size=3)
        match pick(rng, "copy", "multiple", "sum", "complement", "constant", "row"):
            case "copy":
                X[:, j] = X[:, a]
            case "multiple":
                X[:, j] = pick(rng, -1, 2, -2) * X[:, a]
            case "sum":
                X[:, j] = X[:, a] + pick(rng, 1, -1) * X[:, b]
            case "complement":
                X[:, j] = 1 - X[:, a]
            case "constant":
                X[:, j] = pick(rng, 0, 1, 3)
            case "row":
                X[rng.integers(n)] = X[rng.integers(n)]


def draw_response(rng, X):
    n, p = X.shape
    signal = X @ (rng.integers(-2, 3, p) * (rng.random(p) < 3 / p))
    noise = rng.standard_normal(n)
    match pick(rng, "noisy", "noisy", "noisy", "nearly exact", "exact", "ties", "ties", "constant"):
        case "noisy":
            return signal + noise + pick(rng, 0, 0, 100)
        case "nearly exact":
            return signal + 1e-4 * noise
        case "exact":
            return signal
        case "ties":
            return np.round(noise)
    return np.full(n, pick(rng, 0, 0.1, 1.0))


def draw_units(rng, size, dtype):
    """Factors from 1e-8 to 1e8: none, one for all, or one each. Powers of 2 for float32."""
    powers = rng.uniform(-8, 8, pick(rng, 1, size)) * pick(rng, 0, 0, 0.25, 1)
    if dtype == np.int8:
        return np.ones(size)
    units = 2 ** np.trunc(powers * np.log2(10)) if dtype == np.float32 else 10**powers
    return np.broadcast_to(units, size)


def draw_problem(rng, variant):
    n, p = draw_shape(rng, variant)
    if variant.is_wide and p <= n:
        n, p = p, n + 1 + rng.integers(60)
    dtype = pick(rng, np.float64, np.float64, np.float64, np.float32, np.int8)
    dtype = {"bytes": np.int8, "in_place": np.float64}.get(variant.focus, dtype)
    if variant.focus == "in_place":
        n, p = rng.integers(40, 200), rng.integers(2, 40)
    X = draw_columns(rng, n, p, dtype)
    degenerate(rng, X)
    variant.add_factors(X)
    y = draw_response(rng, X)
    if dtype != np.int8:
        X += pick(rng, 0, 0, 0, 10, 1000) * (X.all(axis=0) if variant.is_table else 1)
    if variant.focus == "in_place":  # the first columns must look uncorrelated
        X[:, :8] = rng.choice([-1, 1], X[:, :8].shape)
        X -= X.mean(axis=0)
    x_units, y_unit = draw_units(rng, p, dtype), draw_units(rng, 1, np.float64)[0]

    options = draw_options([name for name in MODEL_OPTIONS if rng.random() < 0.3], n, p, rng)
    if "sample_weight" in options and rng.random() < 0.5:
        options["sample_weight"] = np.ceil(options["sample_weight"]) * pick(rng, 1, 1e8)
    if "offset" in options:
        options["offset"] *= y_unit
    if "penalty_factor" in options and rng.random() < 0.3:
        options["penalty_factor"] = rng.choice([0, 1, 1, 1, np.inf], p)
    if "bounds" in options:
        boxes = tuple(side * y_unit / x_units for side in options["bounds"])
        options["bounds"] = pick(rng, boxes, boxes, (0, None), (None, 0))
    l1_ratio = pick(rng, 1.0, 1.0, 1.0, 1.0, 0.999, 0.5, 0.05, 0.0)
    X = (X * x_units).astype(dtype)
    variant.add_dummies(X, options)
    storage = pick(rng, *STORAGES)
    if variant.focus == "bytes":
        storage = pick(rng, "c_order", "fortran_order", "strided")
    storage = {"in_place": "fortran_order", "sweeps": "csc"}.get(variant.focus, storage)
    if variant.is_wide:
        l1_ratio = pick(rng, 0.0, 0.0, 0.0, 1e-3, 0.02, 0.05, 0.2, 0.5)
        while storage in ("csc", "csr"):
            storage = pick(rng, *STORAGES)
    return Problem(X, y * y_unit, storage, l1_ratio, options)


def check(seed, is_varied=True, log=lambda *_: None, **kind):
    """Raise unless this seed's problem converges, with gaps that are never understated."""
    rng, variant = np.random.default_rng(seed), Variant(seed, is_varied, log, **kind)
    problem = draw_problem(rng, variant)
    log(problem)
    reference = Reference(problem.X, problem.y, problem.l1_ratio, **problem.options)
    with variant.running(problem.X, problem.storage, problem.y, problem.options) as call:
        check_fits(call, reference, rng, variant)


def check_fits(call, reference, rng, variant):
    l1_ratio = reference.l1_ratio
    top = call(pcd.lambda_max) / max(l1_ratio, 1e-3) or 1.0
    lambdas = top * rng.choice([0, 1e-6, 1e-3, 0.03, 0.1, 0.3, 0.5, 0.9, 1, 2], 3)
    wild_start = rng.standard_normal(len(reference.length)) / reference.length
    wild_start *= np.linalg.norm(reference.t) * (rng.random(len(wild_start)) < 20 / len(wild_start))
    start = pick(rng, {}, {}, {}, {"start": wild_start})
    settings = start | variant.settings
    match pick(rng, "automatic grid", "given grid", "one lambda"):
        case "automatic grid":
            fits = call(pcd.enet_path, None, l1_ratio, n_lambdas=pick(rng, 2, 5, 30), **settings)
        case "given grid":
            fits = call(pcd.enet_path, variant.grid(top, lambdas), l1_ratio, **settings)
        case "one lambda":
            fits = [call(pcd.fit_enet, lambdas[0], l1_ratio, **settings)]
    for fit in fits:
        assert_converged(fit, variant)
        reference.check_beats_null(fit)
    for k in rng.permutation(len(fits))[:3]:
        fit = fits[k]
        hint = fit.coef
        if fit.n_nonzero > 30 and fit.gap > 1e-12:  # the reference is slow on a large support
            hint = call(pcd.fit_enet, fit.lam, l1_ratio, start=fit, tol=1e-13, max_iter=100).coef
        reference.check_gap(fit, hint=hint)

    # Stopped early, by either solver: the gap must still be a bound.
    solver = pick(rng, None, pcd.CoordinateDescent(pick(rng, "cyclic", "shuffle", "random")))
    early = {"tol": pick(rng, 0.3, 1e-2, 1e-6), "max_iter": pick(rng, 1, 2, 10), "solver": solver}
    if variant.is_on_disk:
        del early["solver"]  # plain coordinate descent needs X in memory
    stopped = call(pcd.fit_enet, fit.lam, l1_ratio, **early, **start)
    reference.check_gap(stopped, hint=hint)
    if solver is None or not start:  # plain coordinate descent goes on from any start
        reference.check_beats_null(stopped)

    if l1_ratio == 1 and rng.random() < 0.3 and variant.must_converge:
        budget = reference.norm(fit.coef) * pick(rng, 0, 0.3, 1, 1, 3)
        constrained = call(pcd.fit_budget, budget)
        assert constrained.converged, constrained
        reference.check_budget(constrained, budget)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--problems", type=int, default=1000, help="how many seeds to try")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--replay", type=int, metavar="SEED", help="show one problem in full")
    parser.add_argument("--families", action="store_true", help="all but the Gaussian family")
    parser.add_argument("--plain", action="store_true", help="at the solver's own thresholds")
    parser.add_argument("--tables", action="store_true", help="with factors, as a tall table")
    parser.add_argument("--wide", action="store_true", help="dense, wide and with a ridge")
    parser.add_argument("--stored", action="store_true", help="as bytes, in place or swept")
    arguments = parser.parse_args()
    run = import_module("family_campaign").check if arguments.families else check
    run = partial(
        run, is_table=arguments.tables, is_wide=arguments.wide, is_stored=arguments.stored
    )
    faulthandler.enable()
    if arguments.replay is not None:
        return run(arguments.replay, not arguments.plain, log=print)

    began, failures, slowest = time.perf_counter(), [], (0, 0)
    for seed in range(arguments.first, arguments.first + arguments.problems):
        print(f"seed {seed}", end="\r", file=sys.stderr)  # the last word of a crash or a hang
        if seed == arguments.first or seed % 50 == 0:  # winding it up costs as much as a problem
            faulthandler.dump_traceback_later(WATCHDOG_SECONDS, exit=True)
        started = time.perf_counter()
        try:
            run(seed, not arguments.plain)
        except Exception as error:
            failures.append(seed)
            print(f"seed {seed} failed: {error!r}", flush=True)
        slowest = max(slowest, (time.perf_counter() - started, seed))
    faulthandler.cancel_dump_traceback_later()
    seconds, isa = time.perf_counter() - began, pcd.build_info()["isa"]
    print("problems that reached each mode:", dict(reached.most_common()))
    print("the slowest, with its checks, took {:.1f} s: seed {}".format(*slowest))
    print(f"{arguments.problems} problems on {isa} in {seconds:.0f} s; failures: {failures}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
