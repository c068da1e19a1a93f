"""The jobs on which people wait, by kind."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from bench.harness import generators, problems
from bench.harness.problems import Floats, Matrix

FLIGHT_CODES = ["month", "day", "hour"]
FLIGHT_CATEGORIES = [*FLIGHT_CODES, "carrier", "tailnum", "origin", "dest"]
LATE_MINUTES = 15
SMOKE_SHRINK = 200  # leaves a few hundred rows

Data = tuple[Matrix | pd.DataFrame, Floats]


@dataclass(frozen=True)
class Source:
    folder: Path  # of the real sets
    rng: Generator
    family: str
    shrink: int = 1  # divides the generated sizes, for a smoke run

    def sizes(self, *counts: int) -> list[int]:
        return [max(count // self.shrink, min(count, 60)) for count in counts]


Make = Callable[[Source], Data]


@dataclass(frozen=True)
class Job:
    name: str
    family: str
    make: Make
    l1_ratio: float = 1.0

    @property
    def options(self) -> dict[str, Any]:
        """For pcd: glmnet's conventions, and otherwise the defaults."""
        options = {"family": self.family, "l1_ratio": self.l1_ratio, "standardize": True}
        return options | ({"ties": "breslow"} if self.family == "cox" else {})

    def load(self, folder: Path, seed: int = 0, shrink: int = 1) -> Data:
        X, y = self.make(Source(folder, np.random.default_rng(seed), self.family, shrink))
        if self.family == "gaussian":
            return X, y / y.std()  # otherwise glmnet's ridge term is not the usual one
        if self.family == "cox":
            # glmnet puts censoring after a tied event by adding 2e-14, which a large time loses.
            return X, y / [y[:, 0].max(), 1]
        return X, y if self.family == "poisson" else 1.0 * np.unique(y, return_inverse=True)[1]


def flights(folder: Path, *, numbers: bool) -> tuple[pd.DataFrame, Floats]:
    """Those that arrived, and their delays."""
    table = pd.read_csv(Path(folder, "flights.csv.gz")).dropna(subset="arr_delay")
    X = table.drop(columns="arr_delay") if numbers else table[FLIGHT_CATEGORIES]
    return X.astype(dict.fromkeys(FLIGHT_CODES, "category")), table["arr_delay"].to_numpy()


def _flights(source: Source) -> Data:
    X, delay = flights(source.folder, numbers=False)
    return X, delay if source.family == "gaussian" else delay > LATE_MINUTES


def _real(name: str, prepare: Callable[[Matrix], Matrix] = lambda X: X) -> Make:
    def make(source: Source) -> Data:
        problem = problems.load(name, source.folder)
        return prepare(problem.X), problem.y

    return make


def _generated(columns: Callable[..., Matrix], n: int, p: int, causes: int) -> Make:
    def make(source: Source) -> Data:
        X = columns(source.rng, *source.sizes(n, p))
        return X, generators.outcome(source.rng, X, source.family, causes)

    return make


def _measured(n: int, p: int, causes: int = 30) -> Make:
    return _generated(generators.measurements, n, p, causes)


def _factors(n: int, *levels: int) -> Make:
    def make(source: Source) -> Data:
        rows, *sizes = source.sizes(n, *levels)
        frame = generators.factors(source.rng, rows, sizes)
        X = generators.indicators(frame)
        return frame, generators.outcome(source.rng, X, source.family, X.shape[1] // 2)

    return make


def _texts(n: int, words: int, topics: int) -> Make:
    return lambda source: generators.texts(source.rng, *source.sizes(n, words), topics)


def _digits(_: Source) -> Data:
    from sklearn.datasets import load_digits

    return load_digits(return_X_y=True)


KINDS = {
    "Tall dense GLM": [
        Job("logistic-100000x100", "binomial", _measured(100_000, 100)),
        Job("logistic-10000x1000", "binomial", _measured(10_000, 1000)),
        Job("poisson-50000x200", "poisson", _measured(50_000, 200)),
        Job("cox-20000x100", "cox", _measured(20_000, 100)),
    ],
    "Categories": [
        Job("flights-delay", "gaussian", _flights),
        Job("flights-late", "binomial", _flights),
        Job("levels-500", "gaussian", _factors(200_000, 10, 2, 5, 12, 30, 140, 300)),
        Job("levels-2000", "poisson", _factors(200_000, 20, 2, 7, 12, 50, 400, 1500)),
        Job("levels-6000", "binomial", _factors(100_000, 50, 2, 4, 7, 24, 100, 800, 5000)),
    ],
    "Text and multinomial": [
        Job("text-2", "binomial", _texts(20_000, 27_000, 2)),
        Job("text-8", "multinomial", _texts(5000, 11_000, 8)),
        Job("fine_foods", "binomial", _real("fine_foods", generators.tf_idf)),
        Job("digits", "multinomial", _digits),
    ],
    "Large support": [
        Job(
            "genotypes-2000x40000", "gaussian", _generated(generators.genotypes, 2000, 40_000, 200)
        ),
        Job("dense-3000x2500", "gaussian", _measured(3000, 2500, 500)),
        Job("mice", "gaussian", _real("mice")),
    ],
    "Ridge and near it": [
        Job("leukemia-ridge", "gaussian", _real("leukemia"), 0),
        Job("riboflavin-0.1", "gaussian", _real("riboflavin"), 0.1),
        Job("logistic-300x5000-ridge", "binomial", _measured(300, 5000), 0),
        Job("logistic-300x5000-0.1", "binomial", _measured(300, 5000), 0.1),
    ],
    "Small or wide": [
        Job("riboflavin", "gaussian", _real("riboflavin")),
        Job("ames", "gaussian", _real("ames")),
        Job("leukemia", "binomial", _real("leukemia")),
        Job("spam", "binomial", _real("spam")),
        Job("cox-400x10000", "cox", _measured(400, 10_000)),
    ],
}
# Ten times the rows of an everyday job. Half as many variants keep the genotypes quick to make.
TENFOLD = [
    Job("logistic", "binomial", _measured(1_000_000, 100)),
    Job("categories", "poisson", _factors(2_000_000, 20, 2, 7, 12, 50, 400, 1500)),
    Job("genotypes", "gaussian", _generated(generators.genotypes, 20_000, 20_000, 200)),
]
