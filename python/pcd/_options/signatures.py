"""The options of a call: shown to `help` and `inspect`, checked by name, and read."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .._base.hints import guess, suggest
from .declarations import CV_OPTIONS, PATH_OPTIONS, Option

Function = TypeVar("Function", bound=Callable[..., Any])


def takes(table: Mapping[str, Option]) -> Callable[[Function], Function]:
    """Spell out a function's `**options` in its signature and docstring, and refuse all others."""

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        *parameters, _ = signature.parameters.values()
        lines = [inspect.getdoc(function) or "", "", "Other Parameters", "----------------"]
        for name, option in table.items():
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
            )
            lines.append(f"{name} : default {option.default!r}")
            lines.append(textwrap.indent(textwrap.fill(option.description, 88), "    "))
        known = [parameter.name for parameter in parameters]

        # Ahead of the call, where `alpha=` for `lam` would only be told that `lam` is missing.
        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords:
                if name not in known:
                    raise TypeError(_explain_unknown(name, known, table))
            return function(*arguments, **keywords)

        vars(checked)["__signature__"] = signature.replace(parameters=parameters)
        checked.__doc__ = "\n".join(lines)
        return checked

    return decorate


def read_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options converted by their readers. Those left at their default are omitted.

    `standardize=False` is kept, because passing it silences a warning.
    """
    return {
        name: CV_OPTIONS[name].read(value, name)
        for name, value in given.items()
        if value is not (None if name == "standardize" else CV_OPTIONS[name].default)
    }


def _explain_unknown(name: str, known: list[str], table: Mapping[str, Option]) -> str:
    if name in ("alpha", "alphas"):
        hint = (
            "scikit-learn's alpha is lam here (lambdas for a path), and glmnet's alpha is "
            "l1_ratio, in fit_enet and enet_path. "
        )
    elif name == "C":
        hint = "On n rows, scikit-learn's C is 1 / (n lam). "
    else:
        names = [*known, *CV_OPTIONS, "l1_ratio"]  # this function's own come first
        meant = guess(name, names)
        hint = "" if meant == name else suggest(name, names)
        if meant is not None and meant not in known:
            hint += _explain_scope(meant)
    return f"{name!r} is not an option here. {hint}The options are {', '.join(table)}."


def _explain_scope(name: str) -> str:
    if name == "l1_ratio":
        return "For the elastic net, call fit_enet or enet_path. "
    if name in PATH_OPTIONS:
        return "It applies only to lasso_path and enet_path, and to cv_path. "
    return "It applies only to cv_path. "
