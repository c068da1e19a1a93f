"""`Path`: the solutions at many lambdas."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Floats, Integers, read_only
from .._base.optional import require
from .._base.scalars import read_integer, read_real
from .._core.criteria import select
from .._core.score import score
from .._options.declarations import Metric
from .._plots.curves import plot_path
from .._predict.eager import Kind
from .._record import GAP_KINDS
from .base import Result
from .fit import Fit
from .spelling import spell_call
from .summary import Summary, summarise_path

if TYPE_CHECKING:
    import pandas
    import scipy.sparse
    from matplotlib.axes import Axes

# Lambdas that agree this closely are the same one, give or take the rounding of the user's sums.
_SAME_LAMBDA = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Path(Result, kind="path"):
    """The solutions at K lambdas, stored compressed. Indexing and iteration give each `Fit`.

    A slice gives a `Path`. It is immutable, and keeps no reference to the data.
    """

    @cached_property
    def coef(self) -> Floats:
        """(K, p), or (K, C, p) if multinomial, built on first use. See also `sparse_coef`."""
        return read_only(self._record.dense_coef())

    @property
    def sparse_coef(self) -> scipy.sparse.csr_array:
        """The (K, p) coefficients as a new SciPy CSR array; (K, C p), by class, if multinomial."""
        stored = self._solutions["values"], self._solutions["indices"], self._solutions["indptr"]
        shape = len(self), math.prod(self._model.class_axis) * self._model.n_features
        return require("scipy.sparse", "sparse_coef").csr_array(stored, shape=shape, copy=True)

    @property
    def lambdas(self) -> Floats:
        """The K lambdas: in the order given, or decreasing on an automatic grid."""
        return read_only(self._solutions["lambdas"])

    @property
    def intercept(self) -> Floats:
        """`Fit.intercept` at each lambda."""
        return read_only(self._solutions["intercept"])

    @property
    def gap(self) -> Floats:
        """`Fit.gap` at each lambda."""
        return read_only(self._solutions["gap"])

    @cached_property
    def gap_kind(self) -> NDArray[np.str_]:
        """`Fit.gap_kind` at each lambda."""
        return read_only(np.array(GAP_KINDS)[self._solutions["gap_kind"]])

    @property
    def converged(self) -> NDArray[np.bool_]:
        """`Fit.converged` at each lambda."""
        return read_only(self._solutions["converged"])

    @property
    def n_iter(self) -> Integers:
        """`Fit.n_iter` at each lambda."""
        return read_only(self._solutions["n_iter"])

    @property
    def deviance_ratio(self) -> Floats:
        """`Fit.deviance_ratio` at each lambda."""
        return read_only(self._solutions["deviance_ratio"])

    @cached_property
    def n_nonzero(self) -> Integers:
        """`Fit.n_nonzero` at each lambda."""
        return read_only(self._record.n_nonzero())

    @property
    def stop_reason(self) -> Literal["max_nonzero", "deviance"] | None:
        """Why the path is shorter than its grid; None if it is not."""
        return self._solutions["stop_reason"]

    def at(self, lam: float) -> Fit:
        """The fit at `lam`, which must be on the grid to a relative 1e-9. It never interpolates."""
        lam = read_real(lam, "lam")
        nearest = self[self._record.nearest(lam)] if len(self) else None
        if nearest is not None and math.isclose(nearest.lam, lam, rel_tol=_SAME_LAMBDA):
            return nearest
        beside = "" if nearest is None else f" (the nearest is {nearest.lam!r})"
        raise ValueError(
            f"lam={lam!r} is not on the path{beside}. For the exact solution there, call\n"
            f"    {spell_call(self._model, lam)}"
        )

    def select(
        self,
        criterion: Literal["aic", "bic", "ebic"],
        X: Any = None,
        *,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        noise_variance: float | None = None,
        ebic_gamma: float = 1.0,
    ) -> Fit:
        """The fit with the least information criterion; of equals, that at the largest lambda.

        Parameters
        ----------
        criterion
            With n rows of positive weight, p features and df degrees of freedom, "aic" charges
            `2 df`, "bic" `df log n`, and "ebic" `df log n + 2 ebic_gamma log C(p, df)`.
        X, y, sample_weight, offset, strata
            Those of the path. Only the elastic net's degrees of freedom need them, and y only for
            the Cox family.
        noise_variance
            For the Gaussian family. If it is given, the charge is added to `RSS / noise_variance`.
            If not, it is added to `n log(RSS / n)`, and solutions with `df > n / 2` are passed
            over. The other families add the charge to the deviance.
        ebic_gamma
            At least 0, where "ebic" is "bic".
        """
        data = {"X": X, "y": y, "sample_weight": sample_weight, "offset": offset, "strata": strata}
        return self[select(self._record, criterion, noise_variance, ebic_gamma, **data)]

    def predict(
        self, X: Any, kind: Kind = "response", offset: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Predict the n rows of X at each lambda, as (n, K) or (n, K, C). See `Fit.predict`."""
        return self._predict(X, kind, offset)

    def score(
        self,
        X: Any,
        y: ArrayLike,
        metric: Metric | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Floats:
        """The (K,) scores on new rows, one at each lambda. See `Fit.score`."""
        rows = {"y": y, "sample_weight": sample_weight, "offset": offset, "strata": strata}
        return score(self._model, self._predict, X, metric, **rows)

    def summary(self) -> pandas.DataFrame:
        """A pandas frame: any intercept, then the features in the order in which they enter.

        `enters_at` is the largest lambda at which a coefficient is not zero. The other columns are
        those of `Fit.summary` at the smallest lambda. For a row per lambda, see `to_frame`.
        """
        return self._summarise().to_frame()

    def to_frame(self) -> pandas.DataFrame:
        """A pandas frame with a row per lambda: `lam` and the other scalars of each `Fit`.

        Multinomial intercepts are the columns `intercept_<label>`. A last column, `gap_kind`, is
        there only if some gap is not a bound, so that the frame is otherwise all numbers.
        """
        names = "n_nonzero", "deviance_ratio", "intercept", "gap", "converged", "n_iter"
        columns: dict[str, Any] = {"lam": self.lambdas}
        for name in names:
            if (values := getattr(self, name)).ndim == 1:
                columns[name] = values
            elif self.classes is not None:
                labels = (f"{name}_{label}" for label in self.classes)
                columns.update(zip(labels, values.T, strict=True))
        if (self.gap_kind != "bound").any():
            columns["gap_kind"] = self.gap_kind
        return self._table(columns)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        against: Literal["lambda", "l1_norm", "deviance"] = "lambda",
        n_labels: int = 10,
        standardize: bool = True,
    ) -> Axes:
        """Draw each coefficient along the path, with the number of nonzeros on top.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on and return. None makes a new figure.
        against
            The horizontal axis: "lambda" (logarithmic, so without a lambda of 0), "l1_norm" (of
            `coef`) or "deviance" (`deviance_ratio`).
        n_labels
            How many curves to colour and name: those whose standardised effects are largest on
            average. The multinomial family has a curve for each feature and class.
        standardize
            Whether a curve's height is `std_coef`, which compares features, or else `coef`.
        """
        return plot_path(self._record, ax, against, n_labels, standardize)

    def _summarise(self) -> Summary:
        return summarise_path(self._record)

    def _remarks(self) -> list[str]:
        if not len(self):
            return []
        return [f"The coefficients are those at the smallest lambda, {self.lambdas.min():.4g}."]

    def __len__(self) -> int:
        return len(self.lambdas)

    def __iter__(self) -> Iterator[Fit]:
        return (self[k] for k in range(len(self)))

    @overload
    def __getitem__(self, index: SupportsIndex) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> Path: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Fit | Path:
        if isinstance(index, slice):
            return Path(self._record.take(index))
        k = read_integer(index, "a path's index")
        if not -len(self) <= k < len(self):
            raise IndexError(f"index {k} is out of range for a path of {len(self)} solutions")
        return Fit(self._record.take(k % len(self)))

    def __repr__(self) -> str:
        words = [f"{len(self)} lambdas", self._describe_penalty()]
        if len(self):
            words[0] += f" from {self.lambdas[0]:.4g} to {self.lambdas[-1]:.4g}"
            words.append(f"up to {self.n_nonzero.max()} of {self._model.n_features} nonzero")
            words.append(f"gap<={self.gap.max():.2g}" if self.gap.any() else "gap=0")
        if count := np.count_nonzero(self.gap_kind == "estimate"):
            words[-1] += f" (an estimate at {count} of the lambdas)"
        if not self.converged.all():
            words.append(f"{np.count_nonzero(~self.converged)} not converged")
        if self.stop_reason:
            words.append(f"stopped by {self.stop_reason}")
        return f"Path({', '.join(words)})"
