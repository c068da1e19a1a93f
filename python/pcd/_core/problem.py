"""One trip to the core: the user's arguments in, a record out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .. import _build
from .._base.arrays import Floats, Labels, read_only
from .._base.families import DEFAULT_FAMILY, families
from .._base.scalars import read_real
from .._base.warn import ConvergenceWarning
from .._base.wording import list_labels
from .._input.arrays import as_storage, is_ready, read_vector
from .._input.dask.table import Table
from .._input.frames import check_order
from .._input.labels import encode_labels
from .._input.matrix import Matrix, read_matrix
from .._input.response import read_response
from .._input.rows import ROW_OPTIONS, line_up
from .._input.sparse import Compressed
from .._options.signatures import read_options
from .._out_of_core.passes import ChunkedMatrix, open_chunks
from .._out_of_core.plan import Request
from .._predict.eager import check_class_offset
from .._record import Model, Record
from .diagnostics import warn_of_failures, warn_of_scales
from .progress import ProgressBar, someone_is_watching

if TYPE_CHECKING:
    from .._extension import Solved

T = TypeVar("T")


class Problem:
    """The data and the options of one call, as the core reads them."""

    def __init__(
        self,
        X: Any,
        y: Any,
        given: Mapping[str, Any],
        warning: type[Warning] = ConvergenceWarning,
        names: tuple[str, ...] | None = None,
    ) -> None:
        """From a frame, only the columns with these `names` are taken; by default, all."""
        self.warning = warning  # the category for a solution that does not converge
        X, rows = line_up(X, names, y=y, **{k: given[k] for k in ROW_OPTIONS if k in given})
        self.given_y = y = rows.pop("y")  # in memory, but as the user wrote it
        self.options = options = read_options({**given, **rows})
        self.family = families()[options.get("family", DEFAULT_FAMILY)]
        weight = options.get("sample_weight")
        counted = None if weight is None else weight != 0  # the core refuses a bad one
        self.y, self.classes = read_response(y, self.family, counted)
        self.class_axis = self.family.class_axis(self.classes)
        self.X, self.names = _read_features(X, self.y, names)
        if self.names is not None:
            _check_labels(X.frame if isinstance(X, Table) else X, given)
        if "bounds" in options:
            options.update(options.pop("bounds"))
        if options.get("ties") == "efron":  # the default, which any family may be given
            del options["ties"]
        if "offset" in options:
            options["offset"] = self._read_offset(options["offset"])
        self.strata: Labels | None = None
        if "strata" in options:
            self.strata, codes = encode_labels(options["strata"], "strata", counted)
            options["strata"] = codes.astype(np.float64)

    @classmethod
    def again(cls, model: Model, X: Any, y: Any, **row_options: Any) -> Problem:
        """The problem that made `model`, from the data and the options that it does not keep."""
        for name, value in row_options.items():
            if value is None and name in model.row_options:
                raise ValueError(f"the model was fitted with {name}, so pass the same {name}=")
        problem = cls(X, y, {"family": model.family.name, **row_options}, names=model.feature_names)
        model.check_width(problem.X.shape[1])
        found, known = problem.classes, model.classes
        if found is not None and known is not None and list(found) != list(known):
            raise ValueError(
                f"y has the classes {list_labels(found)}, but the model has {list_labels(known)}"
            )
        problem.names = model.feature_names
        problem.options.update({"standardize": "none"} | model.options)
        return problem

    @property
    def is_sparse(self) -> bool:
        if isinstance(self.X, ChunkedMatrix):
            return self.X.grid.entry_bytes is None
        return isinstance(self.X, Compressed)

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
            if self.names and (place := vars(error)).get("span"):
                text, (begin, end), name = str(error), place["span"], self.names[place["column"]]
                error.args = (f"{text[:begin]}{name!r}{text[end:]}",)
            raise
        finally:
            if bar is not None:
                bar.close()

    def record(self, solutions: Solved, l1_ratio: float, gamma: float = 1.0) -> Record:
        """Wrap the solutions, with a warning at the user's line if any did not converge."""
        solutions.setdefault("baseline", None)
        warn_of_failures(solutions, self.family, gamma, self.names, self.warning)
        spreads = solutions.pop("spreads")
        if "standardize" not in self.options and not self.is_sparse:
            warn_of_scales(spreads, self.names)
        if isinstance(self.X, ChunkedMatrix):
            solutions["counts"].update(self.X.grid.counts)
        options, row_options = _remember(self.options)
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
            options=options,
            row_options=row_options,
        )
        return Record(model, solutions, solutions.pop("absolute_gap"))

    def _read_offset(self, offset: Floats) -> Floats:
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


def _read_features(
    X: Any, y: Floats, wanted: Sequence[str] | None
) -> tuple[Matrix | ChunkedMatrix, tuple[str, ...] | None]:
    if is_ready(X, 2):
        return X, None
    context = f"y has shape {y.shape}"
    if opened := open_chunks(X, context, wanted):
        return opened
    matrix, names = read_matrix(X, context, wanted)
    return matrix if isinstance(matrix, Compressed) else as_storage(matrix), names


def _remember(options: Mapping[str, Any]) -> tuple[dict[str, Any], tuple[str, ...]]:
    """A model's `options` and `row_options`, from the options that went to the core."""
    kept, row_options = {}, []
    for name, value in options.items():
        if name in ("fit_intercept", "standardize", "tol", "ties"):
            kept[name] = value
        elif name in ("penalty_factor", "lower", "upper"):
            kept[name] = read_only(value.copy())  # the user may go on to change theirs
        elif name in ("sample_weight", "offset", "strata"):
            row_options.append(name)
    return kept, tuple(row_options)


def _check_labels(X: Any, given: Mapping[str, Any]) -> None:
    for name in ("penalty_factor", "start"):
        check_order(given.get(name), name, X, "columns")
    if (bounds := given.get("bounds")) is not None:
        for side, bound in zip(("lower", "upper"), bounds, strict=False):
            check_order(bound, side, X, "columns")
