"""The X of one call: how its columns are encoded, and the matrix that the core reads."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Floats, Mask
from .._base.encoding import PLAIN, Encoding
from .._input.arrays import as_storage, find_blank_rows, is_ready
from .._input.dask.table import Table
from .._input.finite import find_non_finite, not_finite
from .._input.frames import Frame, is_frame, label_columns
from .._input.gaps import Matrix, Tally, expose_gaps, fill, tally
from .._input.levels import choose_levels
from .._input.matrix import read_matrix
from .._input.sparse import Compressed
from .._out_of_core.dask_grid import survey_partitions
from .._out_of_core.passes import ChunkedMatrix, open_chunks


class Features:
    """Clean data costs no pass of its own: gaps are looked for only once the core has met one."""

    matrix: Matrix | ChunkedMatrix

    def __init__(
        self, X: Any, y: Any, weight: Floats | None, encoding: Encoding, *, is_known: bool
    ) -> None:
        """Unless the `encoding` is a model's, a frame's levels and any means are added to it."""
        self.encoding, self.weight, self._is_known = encoding, weight, is_known
        self._source, self._is_clean, self._has_gaps = X, False, False
        self._is_frame = type(X) is not np.ndarray and (isinstance(X, Table) or is_frame(X))
        self.has_empty_rows = False
        if self._is_frame:
            self._survey(X, y)

    @property
    def counted(self) -> Mask | None:
        """The rows of positive weight; None if that is all. The core refuses a bad weight."""
        return None if self.weight is None or self.weight.all() else self.weight != 0

    @property
    def is_sparse(self) -> bool:
        """Whether the user's X is."""
        if isinstance(self.matrix, ChunkedMatrix):
            return self.matrix.grid.entry_bytes is None and not self.encoding.levels
        return isinstance(self.matrix, Compressed)

    def read(self, y: Floats) -> None:
        """Make `matrix`, once y has passed."""
        X, self._source = self._source, None
        if self.encoding is PLAIN and is_ready(X, 2):
            self.matrix = X
            return
        counted, context = self.counted, f"y has shape {y.shape}"
        if chunks := open_chunks(X, context, self.encoding, counted):
            self.matrix = chunks
        else:
            matrix = read_matrix(
                expose_gaps(X, self.encoding.imputes, counted), context, self.encoding
            )
            self.matrix = as_storage(matrix) if isinstance(matrix, np.ndarray) else matrix
        n, p = self.matrix.shape
        each = self.encoding.feature_names or self.encoding.fills
        if each is not None and len(each) != p:
            if self._is_known:
                return  # the model words the error
            raise ValueError(f"feature_names has {len(each)} names, but X has {p} columns")
        if self.encoding.imputes and not self._is_known and n and p:
            self._keep_fills(self._tally().means())
        self._fill(None)
        if self._has_gaps:
            self.clean()

    def clean(self) -> bool:
        """Blank the rows of weight 0 and a frame's empty columns, and refuse any other gap.

        Returns whether this is new, so that the core may now take what it has refused.
        """
        if self._is_clean:
            return False
        self._is_clean = True
        if self._is_frame and self.encoding.fills is None and not self._is_known:
            is_empty = self._tally().weight == 0
            self._keep_fills(np.where(is_empty, 0, np.nan))
        counted = self.counted
        self._fill(
            counted if counted is not None and len(counted) == self.matrix.shape[0] else None
        )
        X = self.matrix
        if found := X.find_non_finite() if isinstance(X, ChunkedMatrix) else find_non_finite(X):
            raise not_finite("X", found, self.encoding) from None
        return True

    def _survey(self, X: Any, y: Any) -> None:
        candidates, weight = find_blank_rows(y), self.weight
        if weight is not None and candidates is not None and len(candidates) != len(weight):
            candidates = None  # the core words the error
        columns = self.encoding.columns
        if isinstance(X, Table):
            survey = survey_partitions(X, self.counted, candidates)
            names = tuple(label_columns(X.frame))
        else:
            self._source = frame = Frame(X, columns, self.counted)
            survey, names = frame.survey(candidates), frame.names
        if survey.empty_rows is not None and survey.empty_rows.any():
            self.has_empty_rows = True
            self.weight = np.where(survey.empty_rows, 0.0, 1 if weight is None else weight)

        levels, imputes = self.encoding.levels, self.encoding.imputes
        if not self._is_known:
            chosen = {k: choose_levels(k, own, imputes) for k, own in survey.profiles.items()}
            levels = {name: own for name, own in chosen.items() if own}
        self.encoding = replace(
            self.encoding, columns=names if columns is None else columns, levels=levels
        )
        self._has_gaps = not imputes and any(
            None in profile.counts for name, profile in survey.profiles.items() if name in levels
        )

    def _tally(self) -> Tally:
        X, weight, n = self.matrix, self.weight, self.matrix.shape[0]
        if weight is None or len(weight) != n or not (weight.min() >= 0 < weight.max() < np.inf):
            weight = np.ones(n)  # the core refuses a bad one
        share = weight / weight.max() / n
        return X.tally(share) if isinstance(X, ChunkedMatrix) else tally(X, share)

    def _keep_fills(self, by_feature: Floats) -> None:
        encoding, fills = self.encoding, by_feature
        if encoding.levels:
            fills = by_feature[[features[0] for _, features in encoding.spans()]]
            fills[[name in encoding.levels for name in encoding.columns or ()]] = np.nan
        if not np.isnan(fills).all():
            self.encoding = replace(encoding, fills=fills)

    def _fill(self, counted: Mask | None) -> None:
        if isinstance(self.matrix, ChunkedMatrix):
            self.matrix.grid.prepare(self.encoding, counted)
        else:
            self.matrix = fill(self.matrix, self.encoding.feature_fills, counted)
