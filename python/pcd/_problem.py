"""One trip to the core: the user's arguments in, a result out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _build
from ._arrays import Floats, read_vector
from ._blocks import Blocks
from ._blocks.table import Table
from ._diagnostics import ConvergenceWarning, warn_of_failures, warn_of_scales
from ._frames import check_order
from ._labels import Labels, encode_labels, list_labels
from ._matrix import read_matrix_or_blocks
from ._model import Model, remember_options
from ._options import read_options
from ._predict import check_class_offset
from ._progress import ProgressBar, someone_is_watching
from ._response import read_response
from ._results import Fit, Path
from ._rows import ROW_OPTIONS, line_up
from ._scalars import read_real
from ._sparse import Compressed

if TYPE_CHECKING:
    from ._extension import Solved

# Older pickles look for the warning here.
__all__ = ["ConvergenceWarning", "Problem", "read_grid"]

T = TypeVar("T")
Result = TypeVar("Result", Fit, Path)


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
        X, self.rows = line_up(X, names, y=y, **{k: given[k] for k in ROW_OPTIONS if k in given})
        y = self.rows["y"]
        self.options = read_options({name: self.rows.get(name, given[name]) for name in given})
        self.family: str = self.options.get("family", "gaussian")
        weight = self.options.get("sample_weight")
        counted = None if weight is None else weight != 0  # the core refuses a bad one
        self.y, self.classes = read_response(y, self.family, counted)
        self.X, self.names = read_matrix_or_blocks(X, f"y has shape {self.y.shape}", names)
        if self.names is not None:
            _check_labels(X.frame if isinstance(X, Table) else X, given)
        self.options.update(self.options.pop("bounds", ()))
        if self.options.get("ties") == "efron":  # the default, which any family may be given
            del self.options["ties"]
        if "offset" in self.options:
            self.options["offset"] = self._read_offset(self.options["offset"])
        self.strata: Labels | None = None
        if "strata" in self.options:
            self.strata, codes = encode_labels(self.options["strata"], "strata", counted)
            self.options["strata"] = codes.astype(np.float64)

    @classmethod
    def again(cls, model: Model, X: Any, y: Any, **row_options: Any) -> Problem:
        """The problem that made `model`, from the data and the options that it does not keep."""
        for name, value in row_options.items():
            if value is None and name in model["row_options"]:
                raise ValueError(f"the model was fitted with {name}, so pass the same {name}=")
        problem = cls(
            X, y, {"family": model["family"], **row_options}, names=model["feature_names"]
        )
        if (width := problem.X.shape[1]) != (p := model["n_features"]):
            raise ValueError(f"X has {width} columns, but the model was fitted on {p}")
        found, known = problem.classes, model["classes"]
        if found is not None and known is not None and list(found) != list(known):
            raise ValueError(
                f"y has the classes {list_labels(found)}, but the model has {list_labels(known)}"
            )
        problem.names = model["feature_names"]
        problem.options.update({"standardize": "none"} | model["options"])
        return problem

    @property
    def is_sparse(self) -> bool:
        if isinstance(self.X, Blocks):
            return self.X.grid.entry_bytes is None
        return isinstance(self.X, Compressed)

    def fit(self, lam: Any, l1_ratio: Any) -> Fit:
        lam, l1_ratio = read_real(lam, "lam"), read_real(l1_ratio, "l1_ratio")
        solutions = self.call(_build.extension.fit_enet, lam, l1_ratio, near=lam)
        return self.result(Fit, solutions, l1_ratio)

    def path(self, lambdas: Any, l1_ratio: Any) -> Path:
        grid, largest = read_grid(lambdas)
        l1_ratio = read_real(l1_ratio, "l1_ratio")
        solutions = self.call(_build.extension.enet_path, grid, l1_ratio, near=largest)
        return self.result(Path, solutions, l1_ratio)

    def call(self, function: Callable[..., T], *arguments: Any, near: float = math.inf) -> T:
        """Run one of the core's functions. A path given as `start` is taken at lambda `near`."""
        options = self.options.copy()
        if isinstance(options.get("start"), Path):
            nearest = options.pop("start")._nearest(near)
            if nearest is not None:
                options["start"] = nearest.coef
        if "start" in options:
            options["start"] = self._flat_start(options["start"])

        bar = None
        progress = options.pop("progress", None)
        if callable(progress):
            options["progress"] = progress
        elif progress or (progress is None and someone_is_watching()):
            options["progress"] = bar = ProgressBar(asked_for=bool(progress))

        X = self.X
        if isinstance(X, Blocks):
            X = X.for_call(function.__name__, self.y, arguments, options)

        try:
            return function(X, self.y, *arguments, options)
        except ValueError as error:
            if self.names and (column := getattr(error, "column", None)) is not None:
                named = f"column {self.names[column]!r}"
                error.args = (re.sub(rf"\bcolumn {column}\b", lambda _: named, str(error)),)
            raise
        finally:
            if bar is not None:
                bar.close()

    def result(
        self, kind: type[Result], solutions: Solved, l1_ratio: float, gamma: float = 1.0
    ) -> Result:
        """Wrap the solutions, with a warning at the user's line if any did not converge."""
        solutions.setdefault("baseline", None)
        warn_of_failures(solutions, self.family, gamma, self.names, self.warning)
        spreads = solutions.pop("spreads")
        if "standardize" not in self.options and not self.is_sparse:
            warn_of_scales(spreads, self.names)
        if isinstance(self.X, Blocks):
            solutions["counts"].update(self.X.grid.counts)
        options, row_options = remember_options(self.options)
        n_samples, n_features = self.X.shape
        weight = self.options.get("sample_weight")
        model: Model = {
            "family": self.family,
            "classes": self.classes,
            "strata": self.strata,
            "l1_ratio": l1_ratio,
            "gamma": gamma,
            "null_deviance": solutions.pop("null_deviance"),
            "n_samples": n_samples,
            "n_observations": n_samples if weight is None else int(np.count_nonzero(weight)),
            "n_features": n_features,
            "feature_names": self.names,
            "options": options,
            "row_options": row_options,
        }
        return kind(model, solutions)

    def _read_offset(self, offset: Floats) -> Floats:
        if self.classes is None or self.family != "multinomial":
            return read_vector(offset, "offset")
        check_class_offset(offset, (self.X.shape[0], len(self.classes)))
        return offset

    def _flat_start(self, start: Floats) -> Floats:
        if self.classes is None or self.family != "multinomial":
            return read_vector(start, "start")
        if start.shape != (shape := (len(self.classes), self.X.shape[1])):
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


def _check_labels(X: Any, given: Mapping[str, Any]) -> None:
    for name in ("penalty_factor", "start"):
        check_order(given.get(name), name, X, "columns")
    if (bounds := given.get("bounds")) is not None:
        for side, bound in zip(("lower", "upper"), bounds, strict=False):
            check_order(bound, side, X, "columns")
