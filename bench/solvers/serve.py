"""A Python worker: `python -m bench.solvers.serve ADAPTOR`.

It announces its package's version, then answers each line of tab-separated fields with two lines
of JSON: the process id of the child that does the work, and the time taken (`{}` if the child
died). A child can be killed at a time limit without the loss of imports, compiled code or data.
"""

import importlib
import json
import multiprocessing
import os
import sys
import warnings
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType

import numpy as np
from scipy import sparse

from bench.harness.exchange import read_data, write_solutions
from bench.harness.problems import Floats, Matrix
from bench.harness.timing import Effort, best_time
from bench.solvers.interface import Request

WARM_UP_ROWS, WARM_UP_COLUMNS = 30, 20


def parse(line: str) -> tuple[Path, Request, Effort]:
    folder, family, method, tol, l1_ratio, raw, repeats, budget, *lambdas = line.split("\t")
    tolerance = None if tol == "None" else float(tol)
    grid = np.array(lambdas, float)
    request = Request(family, method, tolerance, float(l1_ratio), raw == "1", grid)
    return Path(folder), request, Effort(int(repeats), float(budget))


def warm_up(adaptor: ModuleType, like: Matrix, response: Floats, request: Request) -> None:
    """Solve a tiny problem of the same types, to trigger lazy imports and JIT compilation."""
    values = np.random.default_rng(0).normal(size=(WARM_UP_ROWS, 1 + WARM_UP_COLUMNS))
    y = values[:, 0].copy()
    X = values[:, 1:] + y[:, None]
    if request.family != "gaussian":
        y = np.resize(np.unique(response, axis=0), (WARM_UP_ROWS, *response.shape[1:]))
    if sparse.issparse(like):
        X = sparse.csc_matrix(X)
    elif like.flags.f_contiguous:
        X = np.asfortranarray(X)
    lambdas = np.array([0.1, 0.01])[: len(request.lambdas)]
    adaptor.solve(X, y, replace(request, lambdas=lambdas, tol=request.tol and 1e-6))()


def run(adaptor: ModuleType, data: tuple[Matrix, Floats], line: str, to_parent: Connection) -> None:
    folder, request, effort = parse(line)
    seconds, collect = best_time(lambda: adaptor.solve(*data, request), effort)
    solutions = collect()
    write_solutions(folder, solutions.coef, solutions.intercept)
    to_parent.send({"seconds": seconds, "counts": solutions.counts})


def main() -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # whatever a package prints must not pass for a reply
    warnings.simplefilter("ignore")  # the harness judges accuracy for itself
    adaptor = importlib.import_module(f"bench.solvers.{sys.argv[1]}")
    print(json.dumps({"version": adaptor.VERSION}), file=replies)
    context = multiprocessing.get_context("fork")
    from_child, to_parent = context.Pipe(duplex=False)
    loaded = None
    for line in sys.stdin:
        folder, request, _ = parse(line)
        if folder != loaded:
            loaded, data = folder, read_data(folder)
        warm_up(adaptor, *data, request)
        # Not in the child, all of whose time counts towards its limit.
        X = adaptor.arrange(data[0], request) if hasattr(adaptor, "arrange") else data[0]
        child = context.Process(target=run, args=(adaptor, (X, data[1]), line, to_parent))
        child.start()
        print(json.dumps({"pid": child.pid}), file=replies)
        child.join()
        print(json.dumps(from_child.recv() if from_child.poll() else {}), file=replies)


if __name__ == "__main__":
    main()
