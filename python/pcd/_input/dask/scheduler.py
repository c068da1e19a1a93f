"""Running tasks on whichever of Dask's schedulers is in force."""

import inspect
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from ..._base.memory import memory_limit
from ..._base.optional import require

Lazy = Any  # a value that `compute` can work out

# Seconds between two heartbeats, while a cluster works.
_HEARTBEAT = 0.2
# Dask pauses a worker at this share of its memory.
_PAUSE_SHARE = 0.8
# Dask's configuration is global: two threads that set it at once would not restore it.
_CONFIGURING = threading.Lock()


def is_collection(X: Any) -> bool:
    return hasattr(type(X), "__dask_graph__") and hasattr(type(X), "to_delayed")


def import_dask(module: str = "dask") -> Any:
    return require(module, "A Dask array or DataFrame")


def defer(function: Callable[..., Any], *arguments: Any) -> Lazy:
    return import_dask().delayed(function, pure=False)(*arguments)


def share(value: Any) -> Lazy:
    return import_dask().delayed(value, pure=False, traverse=False)


def compute(values: Sequence[Lazy], heartbeat: Callable[[], object] | None = None) -> list[Any]:
    """Calls `heartbeat` on this thread now and then."""
    if (client := _client()) is not None:
        return _compute_on(client, values, heartbeat)
    if heartbeat is None:
        return list(import_dask().compute(*values))
    hooks = import_dask("dask.callbacks").Callback
    ours = None, None, None, lambda *_: heartbeat(), None  # the fourth follows each task
    return list(import_dask().compute(*values, callbacks=[*hooks.active, ours]))


def task_memory() -> float:
    """Of the worker that has least for each thread, short of where Dask would pause it."""
    if (client := _client()) is None:
        threads = import_dask().config.get("num_workers", None)
        return memory_limit() / int(threads or import_dask("dask.system").CPU_COUNT)
    # Some versions list only five workers, unless they are asked for all.
    is_limited = "n_workers" in inspect.signature(client.scheduler_info).parameters
    info = client.scheduler_info(n_workers=-1) if is_limited else client.scheduler_info()
    shares = [
        w["memory_limit"] / w["nthreads"] for w in info["workers"].values() if w["memory_limit"]
    ]
    return _PAUSE_SHARE * float(min(shares, default=math.inf))


def _compute_on(
    client: Any, values: Sequence[Lazy], heartbeat: Callable[[], object] | None
) -> list[Any]:
    distributed = import_dask("dask.distributed")
    # Vectors travel in the graph, since what is scattered is lost with the worker that has it.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
    with _CONFIGURING, import_dask().config.set(quiet):
        futures = client.compute(list(values))
    try:
        with _giving_way(distributed):
            while heartbeat and not all(future.done() for future in futures):
                heartbeat()
                with suppress(distributed.TimeoutError):
                    distributed.wait(futures, _HEARTBEAT)
            return list(client.gather(futures))
    finally:
        client.cancel(futures)


def _giving_way(distributed: Any) -> AbstractContextManager[Any]:
    """A task that waits for other tasks has to leave them its place on the worker."""
    try:
        distributed.get_worker()
    except ValueError:  # this is no task
        return nullcontext()
    context: AbstractContextManager[Any] = distributed.worker_client()
    return context


def _client() -> Any:
    """The distributed client that is in force, or None."""
    client = getattr(import_dask().base.get_scheduler(), "__self__", None)
    return client if hasattr(client, "scheduler_info") else None
