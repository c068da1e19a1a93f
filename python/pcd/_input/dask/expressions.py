"""Plans for a Dask table that give the same rows in the same order, whichever columns they take.

Dask's own do not. It joins Parquet files, the more so the fewer columns are taken; it draws the
boundaries of a sort anew for each choice of columns; and its shuffle on disk leaves rows in the
order in which tasks happened to run. This module imports Dask, so import it only on first use.
"""

# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Sequence
from typing import Any

from dask.dataframe.dask_expr import new_collection
from dask.dataframe.dask_expr._expr import (
    Projection,
    Sample,
    Split,
    are_co_aligned,
    optimize_blockwise_fusion,
    plain_column_projection,
)
from dask.dataframe.dask_expr._groupby import GroupByChunk
from dask.dataframe.dask_expr._repartition import Repartition
from dask.dataframe.dask_expr._shuffle import (
    DiskShuffle,
    SetIndex,
    SortValues,
    SortValuesBlockwise,
    _SetIndexPost,
)
from dask.dataframe.dask_expr.io.io import FromPandas

from .scheduler import Lazy
from .steps import CROSSED_GROUPS, FILES, GROUPS

_SOURCE = "__pcd_source_partition__"


def share_partitions(X: Any, vector: Any) -> bool:
    """Whether both are made from one table, partition by partition."""
    return bool(are_co_aligned(X.expr, vector.expr) and X.npartitions == vector.npartitions)


def plan_partitions(X: Any, vectors: Sequence[Any]) -> tuple[list[Lazy], list[Lazy]]:
    """Each partition as a tuple of X and the vectors. Then the same with only X's first column.

    Where Dask cannot leave out columns, the second list is the first.
    """
    together = _zip(X, *vectors)
    if any(getattr(step, "partition_size", None) for step in together.find_operations(Repartition)):
        # Dask measures the partitions of its own plan, so any other would lose rows.
        parts = _to_delayed(together.optimize(fuse=False), may_simplify=False)
        return parts, parts
    try:
        logical = _keep_draw(together.simplify())
        whole = logical.lower_completely()
        parts = _to_delayed(whole)
    except KeyError:  # Dask fails to take some of the columns of groupby(...)[columns].sum()
        parts = _to_delayed(together.lower_completely(), may_simplify=False)
        return parts, parts
    # Lowering draws the boundaries of a sort, so both plans have to start from its result.
    sorts = _top_down(whole, (SortValuesBlockwise, _SetIndexPost))
    source = whole if sorts else logical
    for sort in sorts:
        kind = _Sort if isinstance(sort, SortValuesBlockwise) else _Index
        source = source.substitute(sort, kind(*sort.operands))
    frame, *rest = map(new_collection, source.args)
    narrow = _zip(frame[list(X.columns[:1])] if X.ndim == 2 else frame, *rest)
    try:
        return parts, _to_delayed(narrow.simplify().lower_completely())
    except KeyError:
        return parts, parts


def open_steps(X: Any) -> set[str]:
    """The names of the steps that make X, but for those of a sort that leaves no ties."""
    steps = _steps(X.expr)
    for sort in _top_down(X.expr, (SortValues, SetIndex)):
        keys = sort.other if isinstance(sort, SetIndex) else sort.frame[sort.by]
        if not new_collection(keys).compute().duplicated().any():
            return steps - {step for step in _steps(sort) if not step.startswith(FILES)}
    return steps


def was_sorted_on_entry(X: Any) -> bool:
    """Whether `from_pandas` has changed the order of the rows, as it does by default."""
    return any(
        source.sort and not source.operand("frame").index.is_monotonic_increasing
        for source in X.expr.find_operations(FromPandas)
    )


def _steps(expr: Any) -> set[str]:
    def name(step: Any) -> str:
        if not isinstance(step, GroupByChunk):
            return str(step._name)
        return f"{GROUPS if len(step.by) == 1 else CROSSED_GROUPS}{step._name}"

    return set(map(name, expr.lower_completely().walk()))


def _keep_draw(zipped: Any) -> Any:
    """Each partition is sampled by itself, so join files first wherever Dask would."""
    draws = _top_down(zipped, (Sample, Split))
    if len(draws) == 1 and all(_top_down(part, (Sample, Split)) for part in zipped.args):
        return zipped.substitute(draws[0], draws[0].optimize(fuse=False))
    return zipped


def _zip(*collections: Any) -> Any:
    first, *rest = collections
    options = {"meta": first._meta, "enforce_metadata": False, "clear_divisions": True}
    return first.map_partitions(_as_tuple, *rest, **options).expr


def _as_tuple(*parts: Any) -> tuple[Any, ...]:
    return parts


def _to_delayed(lowered: Any, *, may_simplify: bool = True) -> list[Lazy]:
    """The rest of Dask's optimisation. Its tuning, which joins files, has been left out."""
    plan = lowered.simplify() if may_simplify else lowered
    for shuffle in _top_down(plan, DiskShuffle):
        plan = plan.substitute(shuffle, _make_stable(shuffle))
    return list(new_collection(optimize_blockwise_fusion(plan)).to_delayed(optimize_graph=False))


def _top_down(expr: Any, kinds: Any) -> list[Any]:
    """In an order in which replacing one step renames none of those that follow."""
    return sorted(expr.find_operations(kinds), key=lambda step: -len(list(step.walk())))


def _make_stable(shuffle: Any) -> Any:
    """Rows keep the order that they had, as in Dask's other shuffles, which need more memory."""
    frame = new_collection(shuffle.frame)
    meta = _mark(frame._meta, {"number": 0})
    marked = frame.map_partitions(_mark, meta=meta, enforce_metadata=False)
    shuffled = new_collection(shuffle.substitute_parameters({"frame": marked.expr}))
    return shuffled.map_partitions(_restore, meta=shuffle._meta, enforce_metadata=False).expr


def _mark(part: Any, partition_info: Any = None) -> Any:
    return part.assign(**{_SOURCE: partition_info["number"]})


def _restore(part: Any) -> Any:
    return part.sort_values(_SOURCE, kind="stable").drop(columns=_SOURCE)


class _Sort(SortValuesBlockwise):
    """Unlike Dask's own, this and the next do not read the columns that nobody takes."""

    def _simplify_up(self, parent: Any, dependents: Any) -> Any:
        return _take_columns(self, parent, dependents, list(self.operand("sort_kwargs")["by"]))


class _Index(_SetIndexPost):
    def _simplify_up(self, parent: Any, dependents: Any) -> Any:
        return _take_columns(self, parent, dependents, [self.operand("set_name")])


def _take_columns(step: Any, parent: Any, dependents: Any, keys: list[Any]) -> Any:
    if isinstance(parent, Projection):
        return plain_column_projection(step, parent, dependents, keys)
    return None
