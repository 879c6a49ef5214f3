"""Independent pieces of work, on this machine's cores or on a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from .arrays import Ints
from .cluster import Cluster, in_use

_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")


def cores() -> int:
    """Cores to use: `INVENTORY_MIP_THREADS`, else all that this process may run on."""
    wanted = os.environ.get("INVENTORY_MIP_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def batches(items: Ints, size: int) -> list[Ints]:
    """Cut `items` into runs of at most `size`. The cut never depends on the number of cores."""
    return np.array_split(items, max(-(-len(items) // max(size, 1)), 1))


def in_threads(work: Callable[[_Task], _Answer], tasks: Iterable[_Task]) -> Iterator[_Answer]:
    """Answers in the order of `tasks`, always from this machine. For kernels: they hold no GIL."""
    waiting = list(tasks)
    if len(waiting) < 2 or cores() == 1:
        yield from map(work, waiting)
        return
    pool = ThreadPoolExecutor(cores())
    try:
        yield from pool.map(work, waiting)
    finally:
        pool.shutdown(cancel_futures=True)


def spread(work: Callable[[_Task], _Answer], tasks: Iterable[_Task]) -> Iterator[_Answer]:
    """Like `in_threads`, but on the cluster where one is in use.

    `work` is a pure function that can be pickled. Bind what all tasks share with
    `functools.partial`: it is sent to each worker once, and a `Clock` in it runs out there when it
    does here.
    """
    cluster = in_use()
    if cluster is None:
        return in_threads(work, tasks)
    return _on_cluster(cluster, work, list(tasks))


def _on_cluster(
    cluster: Cluster, work: Callable[[_Task], _Answer], tasks: list[_Task]
) -> Iterator[_Answer]:
    done = 0
    for answer in cluster.answers(work, tasks):
        done += 1
        yield answer
    yield from in_threads(work, tasks[done:])  # what a lost cluster left undone
