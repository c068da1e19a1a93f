"""The warnings about a fit: it did not converge, has no minimiser, or hangs on the units of X."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.arrays import Floats, Integers
from .._base.families import Family
from .._base.warn import ScaleWarning, warn
from .._base.wording import name_columns

if TYPE_CHECKING:
    from .._extension import Solutions, Solved

# Columns whose standard deviations differ by more than this factor are seldom in like units.
_UNLIKE_SPREADS = 1000


def warn_of_failures(
    solutions: Solved,
    family: Family,
    gamma: float,
    names: Sequence[str] | None,
    category: type[Warning],
) -> None:
    """Also takes out of `solutions` what only these warnings need."""
    separated, separating = solutions.pop("separated"), solutions.pop("separating")
    if np.count_nonzero(solutions["converged"]) == len(separated):
        return
    if separated.any():
        cause = describe_separation(separating, family, names)
        warn(_explain_separated(solutions["lambdas"][separated], cause, gamma), category)
    if len(failed := np.flatnonzero(~(solutions["converged"] | separated))):
        warn(_explain_unconverged(solutions, failed), category)


def warn_of_scales(spreads: tuple[int, float, int, float], names: Sequence[str] | None) -> None:
    narrowest, least, widest, most = spreads
    if most > _UNLIKE_SPREADS * least:
        warn(
            f"the standard deviation of {name_columns([widest], names)} is {most:.3g}, and that "
            f"of {name_columns([narrowest], names)} is {least:.3g}, so their units will decide "
            "which features are selected. Pass standardize=True to penalise all columns alike, or "
            "standardize=False to keep their units.",
            ScaleWarning,
        )


def describe_separation(columns: Integers, family: Family, names: Sequence[str] | None) -> str:
    """A clause such as "separate the classes (column 'rare')"."""
    return f"separate {family.separated} ({name_columns(columns.tolist(), names)})"


def _explain_separated(lambdas: Floats, cause: str, gamma: float) -> str:
    extent = f" and {len(lambdas) - 1} more" if len(lambdas) > 1 else ""
    if gamma < 1:
        return (
            f"no refit exists at lam={lambdas.max():.6g}{extent}: the selected features "
            f"{cause}. Use a larger lam, gamma=1, or bounds."
        )
    remedy = "lam > 0" if lambdas.max() == 0 else "a penalty on every feature"
    return (
        f"no minimiser exists at lam={lambdas.max():.6g}{extent}: unpenalised features {cause}, "
        f"so the loss falls for ever as their coefficients grow. Use {remedy}, or bounds."
    )


def _explain_unconverged(solutions: Solutions, failed: Integers) -> str:
    worst = failed[solutions["gap"][failed].argmax()]
    total = len(solutions["lambdas"])
    extent = f" at {len(failed)} of {total} lambdas, the worst being" if total > 1 else ""
    return (
        f"no convergence{extent} at lam={solutions['lambdas'][worst]:.6g}: the gap is "
        f"{solutions['gap'][worst]:.3g} after {solutions['n_iter'][worst]} iterations. "
        "Raise max_iter or tol."
    )
