"""The plain data of a result. The layers below the public classes take and return these."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._base.arrays import Floats, Integers, Labels
from ._base.encoding import Encoding
from ._base.families import Family
from ._base.wording import list_labels

if TYPE_CHECKING:
    from ._extension import Solutions

GAP_KINDS = ("bound", "estimate")  # by their codes, in the core and in saved files
_PER_SOLUTION = "lambdas", "intercept", "gap", "gap_kind", "converged", "n_iter", "deviance_ratio"


class Model(NamedTuple):
    """What a result remembers of its call. Nothing here has an entry per row of X."""

    family: Family
    classes: Labels | None  # a classifier's sorted labels
    strata: Labels | None  # the sorted labels, which a Cox baseline's codes index
    l1_ratio: float
    gamma: float  # the penalised fit's share in a relaxed one; otherwise 1
    null_deviance: float  # the weighted total deviance with no features
    n_samples: int
    n_observations: int  # the rows of positive weight
    n_features: int
    feature_names: tuple[str, ...] | None
    options: dict[str, Any]  # those of the core's that were given and that decide the answer
    row_options: tuple[str, ...]  # which of "sample_weight", "offset" and "strata" were given
    encoding: Encoding | None = None  # None if each feature is a column, taken as it is
    # The columns that were named for "y", "sample_weight", "offset", "strata" and "groups".
    roles: dict[str, tuple[str, ...]] = {}  # noqa: RUF012

    @property
    def class_axis(self) -> tuple[int, ...]:
        return self.family.class_axis(self.classes)

    @property
    def columns(self) -> tuple[str, ...] | None:
        """The columns that the model reads from a frame."""
        return self.feature_names if self.encoding is None else self.encoding.columns

    @property
    def has_intercept(self) -> bool:
        return self.family.response != "survival" and self.options.get("fit_intercept", True)

    @property
    def target(self) -> str | None:
        """The class whose log odds a two-class model gives, as shown to people; otherwise None."""
        return None if self.classes is None or self.class_axis else list_labels(self.classes[1:])

    def check_width(self, width: int) -> None:
        if width != self.n_features:
            raise ValueError(
                f"X has {width} columns, but the model was fitted on {self.n_features}"
            )


@dataclass(eq=False, slots=True)
class Record:
    """K solutions of one model, compressed as the core gives them."""

    model: Model
    solutions: Solutions
    absolute_gap: Floats | None = None  # in the objective's units; a file does not keep it

    def __len__(self) -> int:
        return len(self.solutions["lambdas"])

    def take(self, which: int | slice) -> Record:
        """One solution, counted from 0, or a slice of them."""
        whole: Any = self.solutions
        rows = which if isinstance(which, slice) else slice(which, which + 1)
        begins, ends = whole["indptr"][:-1][rows], whole["indptr"][1:][rows]
        indptr = np.append(0, np.cumsum(ends - begins))
        entries = np.repeat(begins - indptr[:-1], ends - begins) + np.arange(indptr[-1])
        part = whole | {name: whole[name][rows] for name in (*_PER_SOLUTION, "traces")}
        part |= {name: whole[name][entries] for name in ("indices", "values")}
        part |= {"indptr": indptr, "stop_reason": None}
        if (baseline := whole["baseline"]) is not None:
            part["baseline"] = baseline | {"log_hazard": baseline["log_hazard"][rows]}
        gap = None if self.absolute_gap is None else self.absolute_gap[rows]
        return Record(self.model, part, gap)

    def nearest(self, lam: float) -> int:
        """The position of the lambda that is nearest to `lam`. The record must not be empty."""
        lambdas = self.solutions["lambdas"]
        return int(np.abs(lambdas - min(lam, lambdas.max())).argmin())

    def locate(self) -> tuple[Integers, Integers, Integers]:
        """The solution, the class and the feature of each stored value."""
        sizes = np.diff(self.solutions["indptr"])
        classes, features = np.divmod(self.solutions["indices"], self.model.n_features)
        return np.repeat(np.arange(len(sizes)), sizes), classes, features

    def dense_coef(self, columns: Integers | None = None) -> Floats:
        """(K, m) or (K, C, m), for m sorted `columns` that hold every nonzero; by default, all."""
        solutions, classes, features = self.locate()
        axis = self.model.class_axis
        width = self.model.n_features if columns is None else len(columns)
        places = features if columns is None else np.searchsorted(columns, features)
        dense = np.zeros((len(self), math.prod(axis), width))
        dense[solutions, classes, places] = self.solutions["values"]
        return dense.reshape(len(self), *axis, width)

    def support(self) -> Integers:
        """The features that are nonzero in any solution."""
        return np.unique(self.solutions["indices"] % self.model.n_features)

    @property
    def has_sd(self) -> bool:
        """False for a result from a file of version 1."""
        return self.solutions["deviations"] is not None

    def sd(self, features: Integers, unknown: float = math.nan) -> Floats:
        """The standard deviations of features in use, in the training data; or else `unknown`."""
        if (known := self.solutions["deviations"]) is None:
            return np.full(len(features), unknown)
        return known["sd"][np.searchsorted(known["features"], features)]

    def n_nonzero(self) -> Integers:
        """The number of features that each solution uses."""
        if not self.model.class_axis:
            return np.diff(self.solutions["indptr"])
        return np.array([len(self.take(k).support()) for k in range(len(self))], np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class HasRecord:
    """All that the lower layers know of a `Fit` or a `Path`."""

    _record: Record


class Candidate(NamedTuple):
    """The scores of one `l1_ratio` and one `gamma`, at each of K lambdas."""

    l1_ratio: float
    gamma: float
    lambdas: Floats
    mean: Floats
    se: Floats
    fold_scores: Floats  # (folds, K)
    n_nonzero: Integers | None = None  # on all the data; a file of version 1 has none


class Scores(NamedTuple):
    """What cross-validation adds to the record of the winning path."""

    candidates: tuple[Candidate, ...]
    metric: str
    winner: int  # indexes the candidates
    index_min: int  # these two index the path
    index_1se: int

    @property
    def best(self) -> Candidate:
        return self.candidates[self.winner]
