"""`Fit`: the solution at one lambda."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Floats, Integers, read_only
from .._base.optional import require
from .._core.relax import relax
from .._core.score import score
from .._input.by_name import take_named
from .._input.index import as_row
from .._input.rows import line_up
from .._options.declarations import Metric
from .._plots.curves import plot_fit
from .._predict.eager import Kind
from .._predict.survival import survival
from .._record import GAP_KINDS
from .base import Result
from .summary import Summary, summarise_fits
from .trace import Trace

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, kind="fit"):
    """The solution at one lambda. It is immutable, and keeps no reference to the data."""

    @cached_property
    def coef(self) -> Floats:
        """The p coefficients, or (C, p) if multinomial, in the units of X. Zeros are exact."""
        return read_only(self._record.dense_coef().squeeze(0))

    @property
    def intercept(self) -> float | Any:
        """The intercept; 0 if none was fitted. If multinomial, an array of C that sums to 0."""
        intercept = self._solutions["intercept"][0]
        return read_only(intercept) if self._model.class_axis else float(intercept)

    @property
    def lam(self) -> float:
        """The strength of the penalty; from `fit_budget`, the least Lagrange multiplier."""
        return float(self._solutions["lambdas"][0])

    @property
    def gap(self) -> float:
        """A bound on `(P - P*) / max(P, 1e-6 P0)`, or an estimate of it if `gap_kind` says so.

        P is the objective, P* its least value, and P0 its value with no features.
        """
        return float(self._solutions["gap"][0])

    @property
    def gap_kind(self) -> str:
        """What `gap` is: a "bound" or an "estimate".

        A bound is proven, up to rounding, from a feasible dual point. An estimate stands in where
        no such point could be had, as under separation.
        """
        return GAP_KINDS[int(self._solutions["gap_kind"][0])]

    @property
    def converged(self) -> bool:
        """Whether the stopping rule was met: by default, `gap <= tol`."""
        return bool(self._solutions["converged"][0])

    @property
    def n_iter(self) -> int:
        """The iterations used, as `max_iter` counts them."""
        return int(self._solutions["n_iter"][0])

    @property
    def deviance_ratio(self) -> float:
        """The share of the null deviance that is explained in training: if Gaussian, R squared."""
        return float(self._solutions["deviance_ratio"][0])

    @property
    def n_nonzero(self) -> int:
        """The number of features with a nonzero coefficient."""
        return len(self.support)

    @cached_property
    def support(self) -> Integers:
        """The indices of the features with a nonzero coefficient, in increasing order."""
        return read_only(self._record.support())

    @property
    def selected(self) -> tuple[str, ...] | None:
        """The names of the features in `support`; None for a bare array."""
        names = self.feature_names
        return None if names is None else tuple(names[j] for j in self.support)

    @property
    def trace(self) -> Trace | None:
        """Every update made by `CoordinateDescent(trace=True)`; otherwise None."""
        traces = self._solutions["traces"]
        return Trace(**traces[0], _fit=self) if traces else None

    def predict(
        self, X: Any, kind: Kind = "response", offset: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Predict the n rows of X.

        Parameters
        ----------
        X
            A frame's columns are matched by name if the model has names, and others are ignored.
        kind
            "link" is the linear predictor. "response" is the mean: for the binomial family the
            probability of `classes[1]`, and for Cox the relative risk. Both are (n, C) for the
            multinomial family. "class" is a classifier's likeliest label.
        offset
            Required where the fit had one: shaped as it was then, or a scalar (0 for none). It
            may name a column of X. By default it is the column that the fit named, if X has it.
        """
        return self._predict(X, kind, offset)[:, 0]

    def score(
        self,
        X: Any,
        y: ArrayLike,
        metric: Metric | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> float:
        """How well the fit predicts new rows, by a metric of `cv_path`.

        Parameters
        ----------
        X, offset
            As for `predict`.
        y
            The responses, or the name of their column in X. Classes are matched by value.
        metric
            "deviance" (the default), "mse", "mae" or "error", for which lower is better; or "auc"
            or "concordance", for which higher is. The Cox deviance is that of the new rows' own
            partial likelihood, divided by the weight of their events.
        sample_weight
            A weight per row, or a column's name. By default the rows count equally, even if the
            fit had weights.
        strata
            As for `survival`, but the labels may be new ones.
        """
        rows = {"y": y, "sample_weight": sample_weight, "offset": offset, "strata": strata}
        return float(score(self._model, self._predict, X, metric, **rows)[0])

    def survival(
        self,
        X: Any,
        times: ArrayLike,
        *,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """For a Cox fit, the chance that each row of X outlives each time, as (n, len(times)).

        Parameters
        ----------
        X, offset
            As for `predict`.
        times
            In any order. A curve is 1 before its stratum's first event and flat after the last.
        strata
            A label for each row of X, or a column's name. Required where the fit had them, unless X
            has the column that the fit named.
        """
        X = as_row(X, self._model.columns, self._model.n_features)
        rows = take_named(X, {"strata": strata, "offset": offset}, self._model.roles)[0]
        X, rows = line_up(X, self._model.columns, **rows)
        link = np.asarray(self.predict(X, "link", rows["offset"]))
        return survival(self._record, link, times, rows["strata"])

    def relax(
        self,
        X: Any,
        y: ArrayLike,
        gamma: float = 0.0,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Fit:
        """`gamma` times this fit, plus `1 - gamma` times the unpenalised refit on its support.

        The refit keeps within the same bounds, and the result has its `gap` and `gap_kind`.

        Parameters
        ----------
        X, y
            The data of the fit.
        gamma
            From 0 (the refit) to 1 (this fit).
        sample_weight, offset, strata
            Required where the fit had them.
        """
        rows = {"sample_weight": sample_weight, "offset": offset, "strata": strata}
        return Fit(relax(self._record, X, y, gamma, **rows))

    def summary(self) -> pandas.DataFrame:
        """A pandas frame: any intercept, then the selected features, the strongest first.

        `std_coef` is `coef` times the feature's weighted standard deviation in the training data,
        and its size decides the order. By family, `odds_ratio`, `rate_ratio` or `hazard_ratio` is
        `exp(coef)`. A multinomial fit has a row for each feature and class that is not zero.
        """
        return self._summarise().to_frame()

    def to_frame(self) -> pandas.DataFrame:
        """A pandas frame with the column `coef`, indexed by each feature's name or position.

        For the multinomial family it has a column for each class instead. For the binomial,
        `columns.name` gives the target class.
        """
        pandas = require("pandas", "to_frame")
        index = pandas.Index(self.feature_names or range(self.coef.shape[-1]), name="feature")
        if self._model.class_axis:
            columns = pandas.Index(self.classes, name="class")
            return pandas.DataFrame(self.coef.T, index=index, columns=columns, copy=True)
        return self._table({"coef": self.coef}, index)

    def plot(self, ax: Axes | None = None, *, n_labels: int = 20, standardize: bool = True) -> Axes:
        """Draw the strongest features' effects as bars, in the order of `summary`.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on and return. None makes a new figure.
        n_labels
            How many features to draw.
        standardize
            Whether a bar's length is `std_coef`, which compares features, or else `coef`.
        """
        return plot_fit(self._record, ax, n_labels, standardize)

    def _summarise(self) -> Summary:
        return summarise_fits({(): self._record})

    def __repr__(self) -> str:
        kind = "" if self.gap_kind == "bound" else f" ({self.gap_kind})"
        return (
            f"Fit(lam={self.lam:.4g}, {self._describe_penalty()}, "
            f"{self.n_nonzero} of {self._model.n_features} nonzero, "
            f"gap={self.gap:.2g}{kind}{'' if self.converged else ', not converged'})"
        )
