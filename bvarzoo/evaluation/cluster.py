"""Running tasks on a Dask cluster, whose workers must have this release of the package."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from bvarzoo.errors import SpecificationError
from bvarzoo.evaluation.processes import packed
from bvarzoo.evaluation.release import release

Key = TypeVar("Key", bound=Hashable)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yield a client of the scheduler at this address. The cluster stays up afterwards."""
    remedy = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    if not address.strip():
        raise SpecificationError(f"The scheduler's address is empty. {remedy}")
    try:
        from distributed import Client
    except ImportError:
        raise SpecificationError(
            "A scheduler needs Dask. Install it with: pip install distributed"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpecificationError(
            f"No Dask scheduler answers at {address!r}: {str(error).rstrip('.')}. {remedy}"
        ) from None
    with client:
        yield client


def on_cluster(tasks: Mapping[Key, Callable[[], Any]], client: Any) -> Iterator[tuple[Key, Any]]:
    """Yield each task's result as it comes; or, if the cluster has given up on it, the reason."""
    from distributed import KilledWorker

    # A worker that is just leaving cannot answer, and each task checks its own worker anyway.
    answers = client.run(_worker_functions()[0], on_error="ignore")
    _check_releases({f"The Dask worker {address}": own for address, own in answers.items()})
    suspects = []
    for key, result in _submitted(tasks, client):
        if isinstance(result, KilledWorker):
            suspects.append(key)
        else:
            yield key, _as_text_if_error(result)
    # Dask blames a death on all the tasks that the worker held, so each gets a run of its own.
    for suspect in suspects:
        for key, result in _submitted({suspect: tasks[suspect]}, client):
            yield key, _as_text_if_error(result)


def _submitted(tasks: Mapping[Key, Callable[[], Any]], client: Any) -> Iterator[tuple[Key, Any]]:
    """Yield each task's result or error. Tasks that are left when this ends are withdrawn."""
    from distributed import as_completed

    run, pending = _worker_functions()[1], {}
    try:
        # Each task carries its own rows, so the scheduler can give a lost worker's to any other.
        for key, task in tasks.items():
            pending[client.submit(run, packed(task), _ours(), pure=False)] = key
        for future in as_completed(pending, loop=client.loop):
            try:
                found, result = future.result()
            except Exception as error:
                found, result = _ours(), error
            _check_releases({"A Dask worker that has joined the cluster": found})
            key = pending.pop(future)
            future.release()
            yield key, result
    finally:
        for future in pending:
            with suppress(Exception):
                future.release()


def _worker_functions() -> tuple[Callable[[], str], Callable[[bytes, str], tuple[str, Any]]]:
    """Return functions that name a worker's release, and that run a task only in the right one.

    Inner functions are sent whole, so they work where the package is another release or missing.
    """

    def installed() -> str:
        try:
            import bvarzoo
        except ImportError:
            return "no bvarzoo"
        try:
            from bvarzoo.evaluation.release import release
        except ImportError:
            return f"an earlier bvarzoo {bvarzoo.__version__}"
        return f"bvarzoo {release()}"

    def backtest(task: bytes, wanted: str) -> tuple[str, Any]:
        import pickle

        found = installed()
        return found, pickle.loads(task)() if found == wanted else None

    return installed, backtest


def _check_releases(installed: Mapping[str, str]) -> None:
    """Refuse workers whose code is not this process's, since their numbers could differ."""
    for worker, found in installed.items():
        if found != _ours():
            raise SpecificationError(
                f"{worker} has {found}, and this process has {_ours()}. Install the same release "
                "on every machine, and start the workers again."
            )


def _ours() -> str:
    return f"bvarzoo {release()}"


def _as_text_if_error(result: Any) -> Any:
    return f"{type(result).__name__}: {result}" if isinstance(result, Exception) else result
