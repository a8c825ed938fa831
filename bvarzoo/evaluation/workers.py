"""Running origins here, in other processes, or on a Dask cluster."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, TypeVar

from bvarzoo._typing import Array
from bvarzoo.evaluation.origin import Origin, try_origin

Key = TypeVar("Key", bound=Hashable)


def results(
    origins: Mapping[Key, Origin], n_jobs: int, client: Any
) -> Iterator[tuple[Key, dict[str, Array] | str]]:
    """Each origin's result or error, as it is finished."""
    if client is not None:
        yield from _on_cluster(origins, client)
    elif n_jobs == 1 or not origins:
        yield from map(_labelled, origins.keys(), origins.values())
    else:
        from joblib import Parallel, delayed

        parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
        yield from parallel(delayed(_labelled)(*item) for item in origins.items())


def _labelled(key: Key, origin: Origin) -> tuple[Key, dict[str, Array] | str]:
    return key, try_origin(origin)


def _on_cluster(
    origins: Mapping[Key, Origin], client: Any
) -> Iterator[tuple[Key, dict[str, Array] | str]]:
    from distributed import as_completed

    # Each task carries its own rows, so the scheduler can give a lost worker's to any other.
    pending = {client.submit(try_origin, o, pure=False): key for key, o in origins.items()}
    try:
        for future in as_completed(pending):
            try:
                result = future.result()
            except Exception as error:
                result = f"{type(error).__name__}: {error}"
            yield pending.pop(future), result
            future.release()
    finally:
        for future in pending:
            future.release()
