"""From the arrays of a file to a result, trusting none of them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Integers, Labels, read_only
from .._base.families import families
from .._record import GAP_KINDS, Candidate, Model, Record, Scores
from .archive import Archive
from .header import UPGRADE, Header, expect, read_header
from .schema import COLUMN_OPTIONS, KINDS, PER_SOLUTION, PER_UPDATE, ROW_OPTIONS, SCALES, Parts
from .table import read_encoding, read_roles

if TYPE_CHECKING:
    from .._extension import Baseline, Deviations, Solutions, Trace

# No array has to be this long, so the file's size cannot vouch for these two.
_MOST_FEATURES = 2**32
_MOST_SAMPLES = 2**48


def read_result(archive: Archive, objects: dict[str, Labels]) -> tuple[str, Parts]:
    header = read_header(archive)
    kind = header.choice("kind", KINDS)
    model = _read_model(archive, header, objects)
    solutions = _read_solutions(archive, header, model, 1 if kind == "fit" else None)
    record = Record(model, solutions)
    return kind, (record, _read_scores(archive, header, record)) if kind == "cv_path" else (record,)


def _read_model(archive: Archive, header: Header, objects: dict[str, Labels]) -> Model:
    family = families()[header.choice("family", families())]
    is_survival = family.response == "survival"
    n = header.integer("n_samples", 1, _MOST_SAMPLES)
    p = header.integer("n_features", 1, _MOST_FEATURES)
    null_deviance = float(archive.read("null_deviance", np.float64))
    expect(null_deviance >= 0, "its array 'null_deviance' is negative or NaN")
    names, encoding = header.names("feature_names"), None
    header.check("feature_names", names is None or (len(names) == p and "encoding" not in header))
    if "encoding" in header:
        encoding = read_encoding(archive, header, p)

    tol = header.get("tol", float, int, type(None))
    header.check("tol", tol is None or tol > 0)
    options = {
        "fit_intercept": header.get("fit_intercept", bool, type(None)),
        "standardize": header.choice("standardize", (None, *SCALES)),
        "tol": tol,
    }
    if is_survival and header.choice("ties", ("efron", "breslow")) == "breslow":
        options["ties"] = "breslow"
    given = header.get("given", list)
    header.check("given", is_survival or "strata" not in given)
    header.check("given", all(name in ROW_OPTIONS + COLUMN_OPTIONS for name in given))
    for name in COLUMN_OPTIONS:
        if name in given:
            options[name] = values = read_only(archive.read(name, np.float64, None))
            fits = len(values) == p or (len(values) == 1 and name != "penalty_factor")
            expect(fits, f"its array {name!r} has {len(values)} entries for {p} features")
            signed = -values if name == "lower" else values
            expect((signed >= 0).all(), f"its array {name!r} has a NaN or the wrong sign")
    classes = None
    if family.response == "classes":
        classes = _read_labels(archive, objects, "classes", None if family.has_class_axis else 2)
        expect(len(classes) >= 2, "it has fewer than 2 classes")
    return Model(
        family=family,
        classes=classes,
        strata=_read_labels(archive, objects, "strata", None) if "strata" in given else None,
        l1_ratio=header.share("l1_ratio"),
        gamma=header.share("gamma"),
        null_deviance=null_deviance,
        n_samples=n,
        n_observations=header.integer("n_observations", 1, n),
        n_features=p,
        feature_names=names if encoding is None else encoding.feature_names,
        options={name: value for name, value in options.items() if value is not None},
        row_options=tuple(name for name in given if name in ROW_OPTIONS),
        encoding=encoding,
        roles=read_roles(header),
    )


def _read_labels(
    archive: Archive, objects: dict[str, Labels], name: str, count: int | None
) -> Labels:
    if name in objects:
        return read_only(objects[name])
    labels = archive.read(name, None, count)
    expect((labels[:-1] < labels[1:]).all(), f"its array {name!r} is out of order")
    return read_only(labels)


def _read_solutions(archive: Archive, header: Header, model: Model, count: int | None) -> Solutions:
    p, axis = model.n_features, model.class_axis
    count = len(archive.read("lambdas", np.float64, count))
    fields: Any = {name: archive.read(name, dtype, count) for name, dtype in PER_SOLUTION.items()}
    fields["intercept"] = archive.read("intercept", np.float64, count, *axis)
    indptr = _read_indptr(archive, "indptr", count)
    indices = archive.read("indices", np.int64, int(indptr[-1]))
    values = archive.read("values", np.float64, len(indices))

    expect((fields["lambdas"] >= 0).all(), "its array 'lambdas' has a negative value or a NaN")
    expect(np.isfinite(fields["intercept"]).all(), "its array 'intercept' is not finite")
    expect(np.isfinite(values).all() and values.all(), "its array 'values' is 0 or not finite")
    _expect_columns(indices, "indices", math.prod(axis) * p)
    restarts = np.flatnonzero(np.diff(indices) <= 0) + 1
    expect(np.isin(restarts, indptr).all(), "its array 'indices' is out of order")

    is_survival = model.family.response == "survival"
    solutions: Solutions = fields | {
        "gap_kind": _read_gap_kind(archive, header, model, fields["lambdas"]),
        "indptr": indptr,
        "indices": indices,
        "values": values,
        "baseline": _read_baseline(archive, model, count) if is_survival else None,
        "deviations": _read_deviations(archive, indices % p) if header.flag("has_sd") else None,
        "stop_reason": header.choice("stop_reason", (None, "max_nonzero", "deviance")),
        "traces": _read_traces(archive, p, count) if header.get("traced", bool) else [],
        "counts": {},
    }
    return solutions


def _read_gap_kind(
    archive: Archive, header: Header, model: Model, lambdas: Floats
) -> NDArray[np.uint8]:
    if header.get("version", int) == 1:
        # Its writer had a dual point for least squares, and where all features were penalised.
        is_penalised = model.gamma == 1 and np.all(model.options.get("penalty_factor", 1))
        is_bound = model.family.is_least_squares | ((lambdas > 0) & is_penalised)
        kinds = np.where(is_bound, GAP_KINDS.index("bound"), GAP_KINDS.index("estimate"))
        return kinds.astype(np.uint8)
    codes = archive.read("gap_kind", np.uint8, len(lambdas))
    is_known = (codes < len(GAP_KINDS)).all()
    expect(is_known, f"its array 'gap_kind' has a code that this release does not know; {UPGRADE}")
    return codes


def _read_deviations(archive: Archive, features: Integers) -> Deviations:
    used = np.unique(features)
    sd = archive.read("sd", np.float64, len(used))
    expect((np.isfinite(sd) & (sd >= 0)).all(), "its array 'sd' is negative or not finite")
    return {"features": used, "sd": sd}


def _read_baseline(archive: Archive, model: Model, count: int) -> Baseline:
    stratum = archive.read("baseline_stratum", np.int64, None)
    time = archive.read("baseline_time", np.float64, len(stratum))
    log_hazard = archive.read("baseline_log_hazard", np.float64, count, len(stratum))
    n_strata = 1 if model.strata is None else len(model.strata)
    is_known = ((stratum >= 0) & (stratum < n_strata)).all()
    expect(is_known, f"its array 'baseline_stratum' points outside the {n_strata} strata")
    is_sorted = np.array_equal(np.lexsort((time, stratum)), np.arange(len(time)))
    expect(is_sorted and np.isfinite(time).all(), "its baseline's times are out of order")
    expect(not np.isnan(log_hazard).any(), "its array 'baseline_log_hazard' has a NaN")
    return {"stratum": stratum, "time": time, "log_hazard": log_hazard}


def _read_traces(archive: Archive, p: int, count: int) -> list[Trace]:
    starts = archive.read("trace_start", np.float64, count, p)
    indptr = _read_indptr(archive, "trace_indptr", count)
    coordinate, value, objective = (
        archive.read(f"trace_{name}", dtype, int(indptr[-1])) for name, dtype in PER_UPDATE.items()
    )
    _expect_columns(coordinate, "trace_coordinate", p)
    return [
        {
            "start": start,
            "coordinate": coordinate[at],
            "value": value[at],
            "objective": objective[at],
        }
        for start, at in zip(starts, map(slice, indptr, indptr[1:]), strict=True)
    ]


def _read_scores(archive: Archive, header: Header, path: Record) -> Scores:
    candidates = []
    for c, settings in enumerate(map(Header, header.get("candidates", list))):
        lambdas = archive.read(f"cv{c}_lambdas", np.float64, None)
        counts = None
        if header.flag("has_n_nonzero"):
            counts = archive.read(name := f"cv{c}_n_nonzero", np.int64, len(lambdas))
            is_valid = ((counts >= 0) & (counts <= path.model.n_features)).all()
            expect(is_valid, f"its array {name!r} is not from 0 to the number of features")
        candidates.append(
            Candidate(
                l1_ratio=settings.share("l1_ratio"),
                gamma=settings.share("gamma"),
                lambdas=lambdas,
                mean=archive.read(f"cv{c}_mean", np.float64, len(lambdas)),
                se=archive.read(f"cv{c}_se", np.float64, len(lambdas)),
                fold_scores=archive.read(f"cv{c}_fold_scores", np.float64, None, len(lambdas)),
                n_nonzero=counts,
            )
        )
    winner = header.integer("winner", 0, len(candidates) - 1)
    expect(
        candidates[winner].l1_ratio == path.model.l1_ratio
        and candidates[winner].gamma == path.model.gamma
        and np.array_equal(candidates[winner].lambdas, path.solutions["lambdas"]),
        "its path is not that of the winning candidate",
    )
    return Scores(
        tuple(candidates),
        header.choice("metric", ("deviance", "mse", "mae", "auc", "error", "concordance")),
        winner,
        header.integer("index_min", 0, len(path) - 1),
        header.integer("index_1se", 0, len(path) - 1),
    )


def _read_indptr(archive: Archive, name: str, count: int) -> Integers:
    indptr = archive.read(name, np.int64, count + 1)
    is_valid = indptr[0] == 0 and (indptr[1:] >= indptr[:-1]).all()
    expect(is_valid, f"its array {name!r} does not rise from 0")
    return indptr


def _expect_columns(columns: Integers, name: str, p: int) -> None:
    is_valid = ((columns >= 0) & (columns < p)).all()
    expect(is_valid, f"its array {name!r} points outside the {p} features")
