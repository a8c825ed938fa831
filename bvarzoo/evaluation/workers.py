"""Running a backtest's tasks here, in other processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from bvarzoo._arguments import whole_number
from bvarzoo.errors import SpecificationError
from bvarzoo.evaluation.cluster import on_cluster
from bvarzoo.evaluation.processes import in_processes

Key = TypeVar("Key", bound=Hashable)


def check_workers(n_jobs: int, client: Any) -> None:
    """Refuse a number of processes, or a client, that cannot work."""
    if whole_number("n_jobs", n_jobs, minimum=-1, maximum=1024) == 0:
        raise SpecificationError(
            "n_jobs cannot be 0. Give a number of processes, or -1 for all cores."
        )
    if client is not None and (n_jobs != 1 or not hasattr(client, "submit")):
        raise SpecificationError("client must be a dask.distributed.Client, given without n_jobs.")


def results(
    tasks: Mapping[Key, Callable[[], Any]], n_jobs: int, client: Any
) -> Iterator[tuple[Key, Any]]:
    """Yield each task's result as it is finished; or a text, if it keeps killing its worker."""
    if not tasks:
        return
    if client is not None:
        yield from on_cluster(tasks, client)
    elif n_jobs == 1:
        yield from map(_labelled, tasks.keys(), tasks.values())
    else:
        from joblib import Parallel, delayed, effective_n_jobs
        from joblib.parallel import LokyBackend, get_active_backend

        count = effective_n_jobs(n_jobs)
        if count > 1 and isinstance(get_active_backend()[0], LokyBackend):
            yield from in_processes(tasks, count)
        else:
            # The user has chosen another of joblib's backends, or no process can be started.
            parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
            yield from parallel(delayed(_labelled)(*item) for item in tasks.items())


@contextmanager
def ending(running: Iterable[Any]) -> Iterator[None]:
    """Stop the workers behind ``results`` when the block ends, though a traceback holds them."""
    try:
        yield
    finally:
        if isinstance(running, Generator):
            running.close()


def _labelled(key: Key, task: Callable[[], Any]) -> tuple[Key, Any]:
    return key, task()
