"""The call that would make a fit, as text."""

from typing import Any

from .._base.families import DEFAULT_FAMILY
from .._record import Model


def spell_call(model: Model, lam: float) -> str:
    """The call that fits this model at `lam`. Arrays appear as variables named like the option."""
    options, y = model.options, _spell_vector(model, "y")
    rows = [f"{name}={_spell_vector(model, name)}" for name in model.row_options]
    if model.l1_ratio == 1:
        words = [f"pcd.fit_lasso(X, {y}, {lam!r}"]
    else:
        words = [f"pcd.fit_enet(X, {y}, {lam!r}", f"l1_ratio={model.l1_ratio!r}"]
    if model.family.name != DEFAULT_FAMILY:
        words.append(f"family={model.family.name!r}")
    if (scale := options.get("standardize", "none")) != "none":
        words.append(f"standardize={True if scale == 'population' else scale!r}")
    scalars = ("ties", "fit_intercept", "tol")
    words += [f"{name}={options[name]!r}" for name in scalars if name in options]
    if model.encoding is not None and model.encoding.imputes:
        words.append("missing='impute'")
    words += rows
    if "penalty_factor" in options:
        words.append("penalty_factor=penalty_factor")
    if "lower" in options or "upper" in options:
        words.append(f"bounds=({_spell_bound(options, 'lower')}, {_spell_bound(options, 'upper')})")
    call = ", ".join([*words, "start=path)"])
    if model.gamma != 1:
        call += f".relax({', '.join(['X', y, repr(model.gamma), *rows])})"
    if "groups" in model.roles:  # a single fit has no such option, and would take it for a feature
        call += f"  # X without the column {_spell_vector(model, 'groups')}"
    return call


def _spell_vector(model: Model, role: str) -> str:
    if (names := model.roles.get(role)) is None:
        return role
    return repr(names if len(names) > 1 else names[0])


def _spell_bound(options: dict[str, Any], side: str) -> str:
    if side in options and len(options[side]) > 1:
        return side
    bound = options[side].item() if side in options else float("inf")
    return "None" if abs(bound) == float("inf") else repr(bound)
