"""Whether Dask has moved a collection's rows, so that their positions mean nothing elsewhere."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .scheduler import is_dask

# How Dask's names for the steps of a table begin.
_ON_DISK = "diskshuffle-"
_SHUFFLES = (
    _ON_DISK,
    "taskshuffle-",
    "simpleshuffle-",
    "p2pshuffle-",
    "hashjoinp2p-",
    "broadcastjoin-",
)
_SORT = "set_partitions_pre-"
_SAMPLE = "sample-"
FILES: tuple[str, ...] = ("read_parquet", "readparquet")
_JOINED_FILES = ("read_parquet-fused", "readparquetfsspec-fused", "readparquetpyarrowfs-fused")
# A groupby's names do not tell it from a sum, so they are given these: for one key, and for more.
GROUPS, CROSSED_GROUPS = "groups-", "crossed-groups-"


class Reordering(NamedTuple):
    steps: frozenset[str] = frozenset()  # the names of those that move rows
    is_random: bool = False  # each computation gives another order
    is_steady: bool = True  # every computation, of any of the columns, gives the same order

    @classmethod
    def of(cls, values: Any) -> Reordering:
        if not is_dask(values):
            return cls()
        if hasattr(values, "expr"):
            from .expressions import open_steps

            names, joined = open_steps(values), FILES  # any plan may join the files
        else:
            names, joined = set(_task_names(values.__dask_graph__())), _JOINED_FILES

        def named(*prefixes: str) -> frozenset[str]:
            return frozenset(name for name in names if name.startswith(prefixes))

        # Dask may choose to shuffle crossed groups. A sample, and the order of any groups, change
        # when files are joined.
        steps = named(*_SHUFFLES, CROSSED_GROUPS, *((_SAMPLE, GROUPS) if named(*joined) else ()))
        is_steady = not (steps and named(_ON_DISK, _SORT, CROSSED_GROUPS, *joined))
        return cls(steps, bool(named(_ON_DISK)), is_steady)

    @property
    def is_open(self) -> bool:
        """Whether the collection's own columns may come out in different orders."""
        return not (self.is_steady or all(step.startswith(_SAMPLE) for step in self.steps))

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
