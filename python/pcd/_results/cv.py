"""`CVPath`: the held-out scores of every candidate, and the path that won."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Floats, Labels, read_only
from .._options.declarations import Metric
from .._plots.curves import plot_cv
from .._predict.eager import Kind
from .._record import Record, Scores
from .display import Displayed
from .fit import Fit
from .path import Path
from .savable import Savable
from .summary import Summary, summarise_fits

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class CVPath(Savable, Displayed, kind="cv_path"):
    """The result of `cv_path`. It is immutable, and keeps no reference to the data.

    Every attribute refers to the winning `l1_ratio` and `gamma`; `to_frame` lists the others too.
    """

    _record: Record  # of the winning path
    _scores: Scores

    @cached_property
    def path(self) -> Path:
        """The path on all the data, relaxed by `gamma`."""
        return Path(self._record)

    @property
    def metric(self) -> str:
        """The name of the score. Higher is better for "auc" and "concordance", else lower."""
        return self._scores.metric

    @property
    def classes(self) -> Labels | None:
        """A classifier's sorted labels; otherwise None."""
        return self.path.classes

    @property
    def l1_ratio(self) -> float:
        """The L1 share of the penalty that scored best."""
        return self._scores.best.l1_ratio

    @property
    def gamma(self) -> float:
        """The penalised fit's share in the relaxed one that scored best; 1 without `relax`."""
        return self._scores.best.gamma

    @property
    def lambdas(self) -> Floats:
        """The K lambdas of `path`."""
        return self.path.lambdas

    @property
    def mean(self) -> Floats:
        """The mean held-out score at each lambda."""
        return read_only(self._scores.best.mean)

    @property
    def se(self) -> Floats:
        """The standard error of `mean`."""
        return read_only(self._scores.best.se)

    @property
    def fold_scores(self) -> Floats:
        """The (folds, K) held-out scores. Under "alo", each row of positive weight is a fold."""
        return read_only(self._scores.best.fold_scores)

    @property
    def lambda_min(self) -> float:
        """The lambda with the best mean score."""
        return float(self.lambdas[self._scores.index_min])

    @property
    def lambda_1se(self) -> float:
        """The largest lambda whose mean score is within one standard error of the best."""
        return float(self.lambdas[self._scores.index_1se])

    @property
    def best(self) -> Fit:
        """The fit on all the data at `lambda_min`."""
        return self.path[self._scores.index_min]

    @property
    def best_1se(self) -> Fit:
        """The fit on all the data at `lambda_1se`."""
        return self.path[self._scores.index_1se]

    def predict(
        self, X: Any, kind: Kind = "response", offset: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Predict the n rows of X with `best`. See `Fit.predict`."""
        return self.best.predict(X, kind, offset)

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
        """`Fit.score` of `best`, by default in this result's own `metric`."""
        metric = cast("Metric", self.metric) if metric is None else metric
        return self.best.score(
            X, y, metric, sample_weight=sample_weight, offset=offset, strata=strata
        )

    def summary(self) -> pandas.DataFrame:
        """`Fit.summary` of `best` beside that of `best_1se`, for the features that either uses."""
        return self._summarise().to_frame()

    def to_frame(self) -> pandas.DataFrame:
        """A pandas frame with a row per `l1_ratio`, `gamma` and `lam`: `mean`, `se`, `n_nonzero`.

        `n_nonzero` is that of the fit on all the data. A file of version 1 has it only for the
        winner, and it is NaN for the other candidates.
        """
        tables = []
        for each in self._scores.candidates:
            counts = self.path.n_nonzero if each is self._scores.best else each.n_nonzero
            scores = each.l1_ratio, each.gamma, each.lambdas, each.mean, each.se
            tables.append(np.broadcast_arrays(*scores, np.nan if counts is None else counts))
        names = ["l1_ratio", "gamma", "lam", "mean", "se", "n_nonzero"]
        columns = map(np.concatenate, zip(*tables, strict=True))
        return self.path._table(dict(zip(names, columns, strict=True)))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw `mean` and `se` by lambda, and both chosen lambdas, on `ax` or a new figure."""
        return plot_cv(self._record, self._scores, ax)

    def _summarise(self) -> Summary:
        return summarise_fits({("best",): self.best._record, ("best_1se",): self.best_1se._record})

    def __repr__(self) -> str:
        return (
            f"CVPath(lambda_min={self.lambda_min:.4g} with {self.best.n_nonzero} nonzero, "
            f"lambda_1se={self.lambda_1se:.4g} with {self.best_1se.n_nonzero}, "
            f"{self.path._describe_penalty()}, {self.metric}="
            f"{self.mean[self._scores.index_min]:.4g} +/- {self.se[self._scores.index_min]:.2g})"
        )
