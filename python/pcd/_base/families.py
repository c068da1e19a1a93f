"""The families, as the core's table describes them."""

import functools
from collections.abc import Callable
from typing import Literal, NamedTuple

from .arrays import Labels

DEFAULT_FAMILY = "gaussian"


class Family(NamedTuple):
    name: str
    response: Literal["numbers", "classes", "survival"]  # what y is
    has_class_axis: bool  # a vector of coefficients for each class
    is_least_squares: bool
    has_independent_rows: bool
    separates: str  # what features separate when no minimiser exists

    def class_axis(self, classes: Labels | None) -> tuple[int, ...]:
        """The shape that the family adds to an intercept: (C,) or ()."""
        return classes.shape if self.has_class_axis and classes is not None else ()


@functools.cache
def families() -> dict[str, Family]:
    table = [
        Family("gaussian", "numbers", False, True, True, ""),
        Family("binomial", "classes", False, False, True, "the classes"),
        Family("poisson", "numbers", False, False, True, "some zero counts from the other rows"),
        Family("multinomial", "classes", True, False, True, "the classes"),
        Family(
            "cox", "survival", False, False, False, "some events from the rows that outlive them"
        ),
    ]
    return {family.name: family for family in table}


def offer(is_fit: Callable[[Family], bool]) -> str:
    """Advice such as "family='a' or 'b'", which names the families that are fit for a purpose."""
    return "family=" + " or ".join(repr(each.name) for each in families().values() if is_fit(each))
