"""What a result remembers of the call that made it."""

from typing import Any, TypedDict

from ._arrays import read_only
from ._labels import Labels, list_labels


class Model(TypedDict):
    """Plain scalars, strings and arrays only, and nothing with an entry per row of X."""

    family: str
    classes: Labels | None  # a classifier's sorted labels
    strata: Labels | None  # the sorted labels, which a Cox baseline's codes index
    l1_ratio: float
    gamma: float  # the penalised fit's share in a relaxed one; otherwise 1
    null_deviance: float  # the weighted total deviance with no features
    n_samples: int
    n_observations: int  # the rows of positive weight
    n_features: int
    feature_names: tuple[str, ...] | None
    # Those of the core's options that were given and that decide the answer.
    options: dict[str, Any]
    # Which of "sample_weight", "offset" and "strata" were given.
    row_options: tuple[str, ...]


def class_axis(model: Model) -> tuple[int, ...]:
    """The shape that the family adds to an intercept: (C,) for the multinomial, else ()."""
    classes = model["classes"]
    return classes.shape if classes is not None and model["family"] == "multinomial" else ()


def name_target(model: Model) -> str | None:
    """The class whose log odds a binomial model gives, as shown to people; otherwise None."""
    classes = model["classes"]
    return None if classes is None or class_axis(model) else list_labels(classes[1:])


def remember_options(options: Any) -> tuple[dict[str, Any], tuple[str, ...]]:
    """A model's `options` and `row_options`, from the options that went to the core."""
    kept, row_options = {}, []
    for name, value in options.items():
        if name in ("fit_intercept", "standardize", "tol", "ties"):
            kept[name] = value
        elif name in ("penalty_factor", "lower", "upper"):
            kept[name] = read_only(value.copy())  # the user may go on to change theirs
        elif name in ("sample_weight", "offset", "strata"):
            row_options.append(name)
    return kept, tuple(row_options)


def spell_call(model: Model, lam: float) -> str:
    """The call that fits this model at `lam`. Arrays appear as variables named like the option."""
    options = model["options"]
    if model["l1_ratio"] == 1:
        words = [f"pcd.fit_lasso(X, y, {lam!r}"]
    else:
        words = [f"pcd.fit_enet(X, y, {lam!r}", f"l1_ratio={model['l1_ratio']!r}"]
    if model["family"] != "gaussian":
        words.append(f"family={model['family']!r}")
    if (scale := options.get("standardize", "none")) != "none":
        words.append(f"standardize={True if scale == 'population' else scale!r}")
    scalars = ("ties", "fit_intercept", "tol")
    words += [f"{name}={options[name]!r}" for name in scalars if name in options]
    words += [f"{name}={name}" for name in model["row_options"]]
    if "penalty_factor" in options:
        words.append("penalty_factor=penalty_factor")
    if "lower" in options or "upper" in options:
        words.append(f"bounds=({_spell_bound(options, 'lower')}, {_spell_bound(options, 'upper')})")
    call = ", ".join([*words, "start=path)"])
    if model["gamma"] == 1:
        return call
    rows = "".join(f", {name}={name}" for name in model["row_options"])
    return f"{call}.relax(X, y, {model['gamma']!r}{rows})"


def _spell_bound(options: dict[str, Any], side: str) -> str:
    if side in options and len(options[side]) > 1:
        return side
    bound = options[side].item() if side in options else float("inf")
    return "None" if abs(bound) == float("inf") else repr(bound)
