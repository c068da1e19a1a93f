"""From a result to the arrays of its file."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .._record import Model, Record, Scores
from .schema import COLUMN_OPTIONS, FORMAT, PER_SOLUTION, PER_UPDATE, VERSION
from .table import write_encoding

if TYPE_CHECKING:
    from .._extension import Solutions


def to_arrays(kind: str, record: Record, scores: Scores | None = None) -> dict[str, Any]:
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "kind": kind}
    arrays: dict[str, Any] = {}
    if scores is not None:
        _write_scores(scores, header, arrays)
    _write_model(record.model, header, arrays)
    _write_solutions(record.solutions, header, arrays)
    if record.has_sd:
        header["has_sd"], arrays["sd"] = True, record.sd(record.support())
    return {"header": np.bytes_(json.dumps(header)), **arrays}


def _write_model(model: Model, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    options = model.options
    columns = {name: options[name] for name in COLUMN_OPTIONS if name in options}
    arrays.update(columns, null_deviance=np.float64(model.null_deviance))
    header.update(
        family=model.family.name,
        l1_ratio=model.l1_ratio,
        gamma=model.gamma,
        n_samples=model.n_samples,
        n_observations=model.n_observations,
        n_features=model.n_features,
        feature_names=model.feature_names if model.encoding is None else None,
        fit_intercept=options.get("fit_intercept"),
        standardize=options.get("standardize"),
        tol=options.get("tol"),
        given=[*model.row_options, *columns],
    )
    if model.encoding is not None:
        write_encoding(model.encoding, header, arrays)
    if model.roles:
        header["roles"] = model.roles
    if model.family.response == "survival":
        header["ties"] = options.get("ties", "efron")
    labels = {"classes": model.classes, "strata": model.strata}
    arrays.update({name: values for name, values in labels.items() if values is not None})


def _write_solutions(solutions: Solutions, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    fields: dict[str, Any] = dict(solutions)
    for name in (*PER_SOLUTION, "gap_kind", "intercept", "indptr", "indices", "values"):
        arrays[name] = fields[name]
    if (baseline := solutions["baseline"]) is not None:
        arrays["baseline_stratum"] = baseline["stratum"].astype(np.int64)
        arrays.update(baseline_time=baseline["time"], baseline_log_hazard=baseline["log_hazard"])
    traces = fields["traces"]
    header.update(stop_reason=solutions["stop_reason"], traced=bool(traces))
    if traces:
        arrays["trace_start"] = np.stack([trace["start"] for trace in traces])
        arrays["trace_indptr"] = np.cumsum([0, *(len(t["value"]) for t in traces)], dtype=np.int64)
        for name in PER_UPDATE:
            arrays[f"trace_{name}"] = np.concatenate([trace[name] for trace in traces])


def _write_scores(cv: Scores, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    header.update(
        metric=cv.metric,
        candidates=[{"l1_ratio": each.l1_ratio, "gamma": each.gamma} for each in cv.candidates],
        winner=int(cv.winner),
        index_min=int(cv.index_min),
        index_1se=int(cv.index_1se),
    )
    for c, candidate in enumerate(cv.candidates):
        for name in ("lambdas", "mean", "se", "fold_scores"):
            arrays[f"cv{c}_{name}"] = getattr(candidate, name)
        if candidate.n_nonzero is not None:
            header["has_n_nonzero"], arrays[f"cv{c}_n_nonzero"] = True, candidate.n_nonzero
