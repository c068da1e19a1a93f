"""One trip to the core: the user's arguments in, a record out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .. import _build
from .._base.arrays import Floats, Labels, Mask, read_only
from .._base.encoding import PLAIN, Encoding
from .._base.families import DEFAULT_FAMILY, families
from .._base.scalars import read_real
from .._base.warn import ConvergenceWarning
from .._base.wording import list_labels
from .._input.amounts import read_amounts
from .._input.arrays import read_vector
from .._input.by_name import Roles, other_columns, take_named
from .._input.dask.table import Table
from .._input.frames import is_frame
from .._input.gaps import Matrix
from .._input.labels import encode_labels
from .._input.response import read_response
from .._input.rows import ROW_OPTIONS, line_up
from .._options.per_feature import check_labels, spell_out
from .._options.signatures import read_options
from .._out_of_core.passes import ChunkedMatrix
from .._out_of_core.plan import Request
from .._predict.eager import check_class_offset, encoding_of
from .._record import Model, Record
from .diagnostics import warn_of_failures, warn_of_scales
from .features import Features
from .progress import ProgressBar, someone_is_watching

if TYPE_CHECKING:
    from .._extension import Solved

T = TypeVar("T")
_FOR_TABLES = frozenset((*ROW_OPTIONS, "missing", "feature_names"))


class Problem:
    """The data and the options of one call, as the core reads them."""

    def __init__(
        self,
        X: Any,
        y: Any,
        given: Mapping[str, Any],
        warning: type[Warning] = ConvergenceWarning,
        model: Model | None = None,
    ) -> None:
        """X is encoded as it was for the `model`, if there is one."""
        self.warning = warning  # the category for a solution that does not converge
        self.roles: Roles = {}
        self.row_options: tuple[str, ...] = ()
        encoding = encoding_of(model) if model else PLAIN
        # A small fit takes microseconds, so plain arrays pay nothing for tables.
        if type(X) is type(y) is np.ndarray and given.keys().isdisjoint(_FOR_TABLES):
            self.options = options = read_options(given)
        else:
            X, y, encoding = self._read_table(X, y, given, encoding, model)
            options = self.options
        self.family = families()[options.get("family", DEFAULT_FAMILY)]

        self._features = features = Features(
            X, y, options.get("sample_weight"), encoding, is_known=model is not None
        )
        counted = features.counted
        if features.has_empty_rows:
            options["sample_weight"] = features.weight
        self.given_y = y  # in memory, but as the user wrote it
        self.y, self.classes = read_response(y, self.family, counted)
        self.class_axis = self.family.class_axis(self.classes)
        features.read(self.y)
        self.names = features.encoding.feature_names
        if "bounds" in options or "penalty_factor" in options or "start" in options:
            check_labels(given, self.names)
            spell_out(options, features.encoding, self.X.shape[1])
        if options.get("ties") == "efron":  # the default, which any family may be given
            del options["ties"]
        if "offset" in options:
            options["offset"] = self._read_offset(options["offset"], counted)
        self.strata: Labels | None = None
        if "strata" in options:
            self.strata, codes = encode_labels(options["strata"], "strata", counted)
            options["strata"] = codes.astype(np.float64)

    def _read_table(
        self, X: Any, y: Any, given: Mapping[str, Any], encoding: Encoding, model: Model | None
    ) -> tuple[Any, Any, Encoding]:
        """Take any named columns out of X, line up the rows, and read the options."""
        named = {"y": y, **{k: given[k] for k in ROW_OPTIONS if k in given}}
        vectors, self.roles = take_named(X, named, model.roles if model else None)
        columns = encoding.columns if model else other_columns(X, self.roles)
        X, rows = line_up(X, columns, **vectors)
        y = rows.pop("y")
        self.options = options = read_options({**given, **rows})
        self.row_options = tuple(k for k in options if k in ("sample_weight", "offset", "strata"))
        if "feature_names" in options and (is_frame(X) or isinstance(X, Table)):
            raise ValueError("feature_names is for an array; rename a data frame's own columns")
        if not model:
            imputes = options.pop("missing", "") == "impute"
            encoding = Encoding(options.pop("feature_names", columns), {}, None, imputes)
        return X, y, encoding

    @classmethod
    def again(cls, model: Model, X: Any, y: Any, **row_options: Any) -> Problem:
        """The problem that made `model`, from the data and the options that it does not keep."""
        found = take_named(X, row_options, model.roles)[0]
        for name in row_options:
            if found[name] is None and name in model.row_options:
                raise ValueError(f"the model was fitted with {name}, so pass the same {name}=")
        problem = cls(X, y, {"family": model.family.name, **row_options}, model=model)
        model.check_width(problem.X.shape[1])
        own, known = problem.classes, model.classes
        if own is not None and known is not None and list(own) != list(known):
            raise ValueError(
                f"y has the classes {list_labels(own)}, but the model has {list_labels(known)}"
            )
        problem.options.update({"standardize": "none"} | model.options)
        return problem

    @property
    def X(self) -> Matrix | ChunkedMatrix:
        return self._features.matrix

    def fit(self, lam: Any, l1_ratio: Any) -> Record:
        lam, l1_ratio = read_real(lam, "lam"), read_real(l1_ratio, "l1_ratio")
        solved = self.call(
            _build.extension.fit_enet, lam, l1_ratio, near=lam, is_ridge=not l1_ratio
        )
        return self.record(solved, l1_ratio)

    def path(self, lambdas: Any, l1_ratio: Any) -> Record:
        grid, largest = read_grid(lambdas)
        l1_ratio = read_real(l1_ratio, "l1_ratio")
        traits = {"is_ridge": not l1_ratio, "has_own_grid": grid is None}
        solved = self.call(_build.extension.enet_path, grid, l1_ratio, near=largest, **traits)
        return self.record(solved, l1_ratio)

    def fit_budget(self, budget: Any) -> Record:
        return self.record(self.call(_build.extension.fit_budget, read_real(budget, "budget")), 1.0)

    def lambda_max(self, l1_ratio: Any) -> float:
        return self.call(_build.extension.lambda_max, read_real(l1_ratio, "l1_ratio"))

    def call(
        self, function: Callable[..., T], *arguments: Any, near: float = math.inf, **traits: Any
    ) -> T:
        """Run one of the core's functions.

        A path given as `start` is taken at lambda `near`. The `traits` are fields of a `Request`.
        """
        options = self.options.copy()
        if isinstance(options.get("start"), Record) and len(start := options.pop("start")):
            options["start"] = start.take(start.nearest(near)).dense_coef()[0]
        if "start" in options:
            options["start"] = self._flat_start(options["start"])

        bar = None
        progress = options.pop("progress", None)
        if callable(progress):
            options["progress"] = progress
        elif progress or (progress is None and someone_is_watching()):
            options["progress"] = bar = ProgressBar(asked_for=bool(progress))

        X = self.X
        if isinstance(X, ChunkedMatrix):
            classes = math.prod(self.class_axis)
            X = X.for_call(Request(self.family, self.y, options, classes, **traits))

        try:
            return function(X, self.y, *arguments, options)
        except ValueError as error:
            # Only an error in X has a span, which is where its text gives the column's number.
            if "span" not in vars(error) or not self._features.clean():
                self._name_column(error)
                raise
        finally:
            if bar is not None:
                bar.close()
        return self.call(function, *arguments, near=near, **traits)

    def record(self, solutions: Solved, l1_ratio: float, gamma: float = 1.0) -> Record:
        """Wrap the solutions, with a warning at the user's line if any did not converge."""
        solutions.setdefault("baseline", None)
        warn_of_failures(solutions, self.family, gamma, self.names, self.warning)
        spreads = solutions.pop("spreads")
        if "standardize" not in self.options and not self._features.is_sparse:
            warn_of_scales(spreads, self.names)
        if isinstance(self.X, ChunkedMatrix):
            solutions["counts"].update(self.X.grid.counts)
        encoding = self._features.encoding
        n_samples, n_features = self.X.shape
        weight = self.options.get("sample_weight")
        model = Model(
            family=self.family,
            classes=self.classes,
            strata=self.strata,
            l1_ratio=l1_ratio,
            gamma=gamma,
            null_deviance=solutions.pop("null_deviance"),
            n_samples=n_samples,
            n_observations=n_samples if weight is None else int(np.count_nonzero(weight)),
            n_features=n_features,
            feature_names=self.names,
            options=_remember(self.options),
            row_options=self.row_options,
            encoding=None if encoding.is_plain else encoding,
            roles=self.roles,
        )
        return Record(model, solutions, solutions.pop("absolute_gap"))

    def _name_column(self, error: ValueError) -> None:
        """The core knows a column only by its position, or by its role."""
        text, place = str(error), vars(error)
        if "span" in place and self.names:
            begin, end = place["span"]
            error.args = (f"{text[:begin]}{self.names[place['column']]!r}{text[end:]}",)
        elif len(names := self.roles.get(text.partition(" ")[0], ())) == 1:
            error.args = (
                re.sub(r"at row \d+", lambda row: f"{row[0]}, column {names[0]!r}", text),
            )

    def _read_offset(self, given: Any, counted: Mask | None) -> Floats:
        offset = read_amounts(given, "offset", counted)
        if not self.class_axis:
            return read_vector(offset, "offset")
        check_class_offset(offset, (self.X.shape[0], *self.class_axis))
        return offset

    def _flat_start(self, start: Floats) -> Floats:
        if not self.class_axis:
            return read_vector(start, "start")
        if start.shape != (shape := (*self.class_axis, self.X.shape[1])):
            raise ValueError(
                f"start must have a row per class, so shape {shape}, but has shape {start.shape}"
            )
        return start.reshape(-1)


def read_grid(lambdas: Any) -> tuple[Floats | None, float]:
    """The grid and its largest lambda, which for an automatic one is as large as need be."""
    if lambdas is None:
        return None, math.inf
    grid = read_vector(lambdas, "lambdas")
    return grid, float(grid.max(initial=0.0))


def _remember(options: Mapping[str, Any]) -> dict[str, Any]:
    """A model's `options`, from those that went to the core."""
    kept = {}
    for name, value in options.items():
        if name in ("fit_intercept", "standardize", "tol", "ties"):
            kept[name] = value
        elif name in ("penalty_factor", "lower", "upper"):
            kept[name] = read_only(value.copy())  # the user may go on to change theirs
    return kept
