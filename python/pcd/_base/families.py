"""The families, as the core's table describes them."""

import functools
from collections.abc import Callable
from typing import Literal, NamedTuple

from .. import _build
from .arrays import Labels

DEFAULT_FAMILY = "gaussian"


class Family(NamedTuple):
    name: str
    response: Literal["numbers", "classes", "survival"]  # what y is
    has_class_axis: bool  # a vector of coefficients for each class
    is_least_squares: bool
    is_diagonal: bool  # its Hessian couples neither rows nor classes
    separated: str  # what features separate when no minimiser exists
    ratio: str  # the name of exp(coef) in a summary; empty if it has no meaning

    def class_axis(self, classes: Labels | None) -> tuple[int, ...]:
        """The shape that the family adds to an intercept: (C,) or ()."""
        return classes.shape if self.has_class_axis and classes is not None else ()


@functools.cache
def families() -> dict[str, Family]:
    return {name: Family(name, **row) for name, row in _build.extension.families().items()}


def offer(suits: Callable[[Family], bool]) -> str:
    """Advice such as "family='a' or 'b'", which names the families that suit a purpose."""
    return "family=" + " or ".join(repr(each.name) for each in families().values() if suits(each))
