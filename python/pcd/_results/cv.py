"""`CVPath`: the held-out scores of every candidate, and the path that won."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._arrays import Floats, read_only
from .._plots import plot_cv
from .fit import Fit
from .path import Path
from .savable import Savable

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike, NDArray

    from .._labels import Labels
    from .._predict import Kind


class Candidate(NamedTuple):
    """The scores of one `l1_ratio` and one `gamma`, at each of K lambdas."""

    l1_ratio: float
    gamma: float
    lambdas: Floats
    mean: Floats
    se: Floats
    fold_scores: Floats  # (folds, K)


@dataclass(frozen=True, eq=False, repr=False)
class CVPath(Savable):
    """The result of `cv_path`. It is immutable, and keeps no reference to the data.

    Every attribute refers to the winning `l1_ratio` and `gamma`; `to_frame` lists the others too.
    """

    _path: Path
    _candidates: tuple[Candidate, ...]
    _metric: str
    _winner: int  # indexes the candidates
    _index_min: int  # these two index the path
    _index_1se: int

    def __post_init__(self) -> None:
        for candidate in self._candidates:
            for value in candidate:
                if isinstance(value, np.ndarray):
                    read_only(value)

    @property
    def path(self) -> Path:
        """The path on all the data, relaxed by `gamma`."""
        return self._path

    @property
    def metric(self) -> str:
        """The name of the score. Higher is better for "auc" and "concordance", else lower."""
        return self._metric

    @property
    def classes(self) -> Labels | None:
        """A classifier's sorted labels; otherwise None."""
        return self._path.classes

    @property
    def l1_ratio(self) -> float:
        """The L1 share of the penalty that scored best."""
        return self._candidates[self._winner].l1_ratio

    @property
    def gamma(self) -> float:
        """The penalised fit's share in the relaxed one that scored best; 1 without `relax`."""
        return self._candidates[self._winner].gamma

    @property
    def lambdas(self) -> Floats:
        """The K lambdas of `path`."""
        return self._path.lambdas

    @property
    def mean(self) -> Floats:
        """The mean held-out score at each lambda."""
        return self._candidates[self._winner].mean

    @property
    def se(self) -> Floats:
        """The standard error of `mean`."""
        return self._candidates[self._winner].se

    @property
    def fold_scores(self) -> Floats:
        """The (folds, K) held-out scores. Under "alo", each row of positive weight is a fold."""
        return self._candidates[self._winner].fold_scores

    @property
    def lambda_min(self) -> float:
        """The lambda with the best mean score."""
        return float(self.lambdas[self._index_min])

    @property
    def lambda_1se(self) -> float:
        """The largest lambda whose mean score is within one standard error of the best."""
        return float(self.lambdas[self._index_1se])

    @property
    def best(self) -> Fit:
        """The fit on all the data at `lambda_min`."""
        return self._path[self._index_min]

    @property
    def best_1se(self) -> Fit:
        """The fit on all the data at `lambda_1se`."""
        return self._path[self._index_1se]

    def predict(
        self, X: Any, kind: Kind = "response", offset: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Predict the n rows of X with `best`. See `Fit.predict`."""
        return self.best.predict(X, kind, offset)

    def to_frame(self) -> pandas.DataFrame:
        """A pandas frame with a row per `l1_ratio`, `gamma` and `lam`, and its `mean` and `se`."""
        tables = [
            np.broadcast_arrays(each.l1_ratio, each.gamma, each.lambdas, each.mean, each.se)
            for each in self._candidates
        ]
        names = ["l1_ratio", "gamma", "lam", "mean", "se"]
        return self._path._table(dict(zip(names, np.hstack(tables), strict=True)))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw `mean` and `se` by lambda, and both chosen lambdas, on `ax` or a new figure."""
        return plot_cv(self, ax)

    def __repr__(self) -> str:
        return (
            f"CVPath(lambda_min={self.lambda_min:.4g} with {self.best.n_nonzero} nonzero, "
            f"lambda_1se={self.lambda_1se:.4g} with {self.best_1se.n_nonzero}, "
            f"{self.path._describe_penalty()}, {self.metric}="
            f"{self.mean[self._index_min]:.4g} +/- {self.se[self._index_min]:.2g})"
        )
