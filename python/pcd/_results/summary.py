"""The table behind `summary`, which needs no pandas until it is made a frame."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.arrays import Floats, Integers
from .._base.optional import require
from .._record import Model, Record

if TYPE_CHECKING:
    import pandas

# What stands for the intercept in `Summary.features`.
_INTERCEPT = -1


class Summary(NamedTuple):
    """A row for each intercept, and then one for each coefficient that is nonzero somewhere."""

    model: Model
    features: Integers
    classes: Integers  # positions along the class axis; 0 if there is none
    columns: dict[tuple[str, ...], Floats]  # a heading has two parts if fits stand side by side
    has_sd: bool

    def leading_rows(self, count: int) -> Integers:
        """The first rows, but for the intercepts of so many classes as would crowd out the rest."""
        rows = np.arange(len(self.features))
        if len(rows) <= count:
            return rows
        return np.flatnonzero((self.features != _INTERCEPT) | (rows < count // 2))[:count]

    def labels(self, rows: Integers | slice = slice(None)) -> dict[str, list[object]]:
        """The levels of the index. A feature of a bare array is known by its position."""
        model, intercept = self.model, "(intercept)"
        names = model.feature_names or range(model.n_features)
        while intercept in (model.feature_names or ()):
            intercept = f"({intercept})"
        features = [intercept if j == _INTERCEPT else names[j] for j in self.features[rows]]
        if model.classes is None or not model.class_axis:
            return {"feature": features}
        return {"feature": features, "class": list(model.classes[self.classes[rows]])}

    def to_frame(self) -> pandas.DataFrame:
        pandas, labels = require("pandas", "summary"), self.labels()
        # Levels in order of appearance, so that pandas sees a sorted index, and looks up quietly.
        codes, levels = zip(
            *(pandas.Index(each).factorize() for each in labels.values()), strict=True
        )
        index = pandas.MultiIndex(levels, codes, names=list(labels))
        frame = pandas.DataFrame(self.columns, index, copy=True)
        for name in ("index", "columns"):
            if (axis := getattr(frame, name)).nlevels == 1:
                setattr(frame, name, axis.get_level_values(0))
        if target := self.model.target:
            frame.columns.names = [*frame.columns.names[:-1], f"target={target}"]
        return frame


def summarise_fits(fits: Mapping[tuple[str, ...], Record]) -> Summary:
    """Fits of one model side by side, under these headings. The first decides the order."""
    records = list(fits.values())
    indices = np.unique(np.concatenate([fit.solutions["indices"] for fit in records]))
    indices = _order(records[0].model, indices, [_effects(fit, indices) for fit in records])
    columns = {
        (*heading, name): values
        for heading, fit in fits.items()
        for name, values in _describe(fit, indices).items()
    }
    return _with_rows(records[0], indices, columns)


def summarise_path(path: Record) -> Summary:
    """The solution at the least lambda, in the order in which the coefficients entered."""
    model, lambdas = path.model, path.solutions["lambdas"]
    indices, places = np.unique(path.solutions["indices"], return_inverse=True)
    entry = np.zeros(len(indices))
    np.maximum.at(entry, places, lambdas[path.locate()[0]])
    last = path.take(int(lambdas.argmin())) if len(path) else path
    ordered = _order(model, indices, [entry, _effects(last, indices)])
    columns = _describe(last, ordered)
    blank = np.full(len(_intercepts(last)), np.nan)
    columns["enters_at"] = np.append(blank, entry[np.searchsorted(indices, ordered)])
    return _with_rows(path, ordered, {(name,): values for name, values in columns.items()})


def _order(model: Model, indices: Integers, sizes: list[Floats]) -> Integers:
    """By falling size of each feature, in its largest class. Later `sizes` break ties."""
    features, places = np.unique(indices % model.n_features, return_inverse=True)
    largest = np.zeros((len(sizes), len(features)))
    for each, size in zip(largest, sizes, strict=True):
        np.maximum.at(each, places, size)
    return indices[np.lexsort((places, *-largest[::-1, places]))]


def _coef(fit: Record, indices: Integers) -> Floats:
    """At these indices, which include all of the fit's own."""
    coef, order = np.zeros(len(indices)), np.argsort(indices)
    coef[order[np.searchsorted(indices[order], fit.solutions["indices"])]] = fit.solutions["values"]
    return coef


def _effects(fit: Record, indices: Integers) -> Floats:
    return np.abs(_coef(fit, indices)) * fit.sd(indices % fit.model.n_features, unknown=1.0)


def _intercepts(fit: Record) -> Floats:
    return fit.solutions["intercept"].ravel() if fit.model.has_intercept else np.empty(0)


def _describe(fit: Record, indices: Integers) -> dict[str, Floats]:
    intercepts, coef = _intercepts(fit), _coef(fit, indices)
    scaled = coef * fit.sd(indices % fit.model.n_features)
    columns = {
        "coef": np.append(intercepts, coef),
        "std_coef": np.append(intercepts * np.nan, scaled),
    }
    if ratio := fit.model.family.ratio:
        with np.errstate(over="ignore", under="ignore"):
            columns[ratio] = np.exp(columns["coef"])
    return columns


def _with_rows(
    source: Record, indices: Integers, columns: dict[tuple[str, ...], Floats]
) -> Summary:
    classes, features = np.divmod(indices, source.model.n_features)
    intercepts = np.arange(len(next(iter(columns.values()))) - len(indices))
    features = np.append(np.full_like(intercepts, _INTERCEPT), features)
    return Summary(source.model, features, np.append(intercepts, classes), columns, source.has_sd)
