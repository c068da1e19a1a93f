"""The warnings of cross-validation: about its folds, and about the ends of its grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._base.warn import warn
from .._record import Model, Record, Scores
from .diagnostics import describe_separation

if TYPE_CHECKING:
    from .._extension import Selection


def warn_of_folds(selection: Selection, model: Model, metric: str, category: type[Warning]) -> None:
    """`category` is that for a fit that does not converge."""
    family, names, omissions = model.family, model.feature_names, selection["omissions"]
    if lacking := [(fold, lack) for fold, is_whole, lack, _ in omissions if is_whole and lack]:
        fold, lack = lacking[0]
        cause = f"fold {fold} has no {lack}"
        warn(_explain_left_out(len(lacking), cause), UserWarning)
    if partial := [(fold, lack) for fold, is_whole, lack, _ in omissions if not is_whole]:
        fold, lack = partial[0]
        warn(
            f"fold {fold} of cv has no {lack}. Such a fold is fitted "
            "on the other classes, and its test rows of that class are left out of the mean.",
            UserWarning,
        )
    if separated := [(fold, columns) for fold, _, _, columns in omissions if len(columns)]:
        fold, columns = separated[0]
        cause = (
            f"no minimiser exists in fold {fold}, where unpenalised features "
            f"{describe_separation(columns, family, names)}"
        )
        warn(_explain_left_out(len(separated), cause), category)
    if selection["is_pooled"]:
        warn(
            f"the folds of cv are too small for each to have its own {metric}, so their "
            "held-out predictions are pooled into one score, which has no standard error.",
            UserWarning,
        )

    count, gap, lam, n_separated, columns = selection["shortfall"]
    if n_separated:
        warn(
            f"no minimiser exists for {n_separated} of the fits that were scored: unpenalised "
            f"features {describe_separation(columns, family, names)}. Use lam > 0 and a penalty "
            "on every feature, or bounds.",
            category,
        )
    if count:
        warn(
            f"no convergence in {count} of the fits that were scored, the worst being at "
            f"lam={lam:.6g}: the gap is {gap:.3g}. Raise max_iter or tol.",
            category,
        )


def warn_at_the_limit(path: Record, scores: Scores) -> None:
    """For a grid that was free to go lower, and whose score still improves at its end."""
    _warn_of_smallest(path, scores, "it was lowered to its limit, so pass lambdas to go further")


def warn_at_the_end(path: Record, scores: Scores, *, is_automatic: bool, was_lowered: bool) -> None:
    lambdas = scores.best.lambdas
    best, smallest, largest = lambdas[scores.index_min], lambdas.min(), lambdas.max()
    if smallest == largest:
        return
    if best == smallest > 0 and not was_lowered:
        _warn_of_smallest(
            path, scores, "lower lambda_min_ratio" if is_automatic else "add smaller lambdas"
        )
    elif best == largest and _can_shrink(path, scores, is_automatic):
        warn(
            f"the best lambda, {best:.6g}, is the largest on the grid; add larger lambdas",
            UserWarning,
        )


def _warn_of_smallest(path: Record, scores: Scores, advice: str) -> None:
    if path.solutions["stop_reason"] == "max_nonzero":
        advice = "raise max_nonzero"
    elif path.solutions["stop_reason"] == "deviance":
        advice = "it ended at 99.9% of the deviance, so pass lambdas to go further"
    best = scores.best.lambdas[scores.index_min]
    warn(f"the best lambda, {best:.6g}, is the smallest on the grid; {advice}", UserWarning)


def _explain_left_out(count: int, cause: str) -> str:
    if count == 1:
        return f"1 fold of cv is left out of the mean, with scores of NaN: {cause}."
    return f"{count} folds of cv are left out of the mean, with scores of NaN: for one, {cause}."


def _can_shrink(path: Record, scores: Scores, is_automatic: bool) -> bool:
    """Whether a larger lambda would give another model."""
    if is_automatic and path.model.l1_ratio > 0:
        return False
    factor = path.model.options.get("penalty_factor")
    support = path.take(scores.index_min).support()
    return bool(len(support) if factor is None else factor[support].any())
