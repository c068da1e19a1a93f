"""Whether Dask has moved a collection's rows, so that their positions mean nothing elsewhere."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .scheduler import is_collection
from .steps import CROSSED_GROUPS, FILES, GROUPS, JOINED_FILES, ON_DISK, SAMPLE, SHUFFLES, SORT


class Reordering(NamedTuple):
    steps: frozenset[str] = frozenset()  # the names of those that move rows
    is_random: bool = False  # each computation gives another order
    is_steady: bool = True  # every computation, of any of the columns, gives the same order

    @classmethod
    def of(cls, values: Any) -> Reordering:
        if not is_collection(values):
            return cls()
        if hasattr(values, "expr"):
            from .expressions import open_steps

            names, joined = open_steps(values), FILES  # any plan may join the files
        else:
            names, joined = set(_task_names(values.__dask_graph__())), JOINED_FILES

        def named(*prefixes: str) -> frozenset[str]:
            return frozenset(name for name in names if name.startswith(prefixes))

        # Dask may choose to shuffle crossed groups. A sample, and the order of any groups, change
        # when files are joined.
        steps = named(*SHUFFLES, CROSSED_GROUPS, *((SAMPLE, GROUPS) if named(*joined) else ()))
        is_steady = not (steps and named(ON_DISK, SORT, CROSSED_GROUPS, *joined))
        return cls(steps, bool(named(ON_DISK)), is_steady)

    @property
    def is_open(self) -> bool:
        """Whether the collection's own columns may come out in different orders."""
        return not (self.is_steady or all(step.startswith(SAMPLE) for step in self.steps))

    def agrees_with(self, other: Reordering) -> bool:
        """Whether rows that started in line are still so, if each side is computed by itself."""
        if self.steps == other.steps:
            return not (self.is_random or other.is_random)
        return bool(self.steps and other.steps) and self.is_steady and other.is_steady


def _task_names(graph: Mapping[Any, Any]) -> Iterator[str]:
    for key, task in graph.items():
        name = str(key[0] if isinstance(key, tuple) else key)
        function = getattr(task, "func", None)
        is_grouping = str(getattr(function, "__module__", None)).endswith("groupby")
        yield GROUPS + name if is_grouping else name
        if getattr(function, "__name__", None) == "_execute_subgraph":  # tasks that Dask has fused
            yield from _task_names(task.args[0])
