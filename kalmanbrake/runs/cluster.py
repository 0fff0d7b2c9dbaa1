"""Run many independent tasks on Dask, a few at a time, and hand back each as it ends."""

import logging
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ..errors import InputError
from .isolation import Failure, call_isolated, stop_children

Task = tuple[Any, tuple[Any, ...]]  # a label, which stays with the client, and the function's arguments

# By default Dask's own timers take 5% of a core, and its logs hold the arguments of 1000 finished tasks.
_LEAN = {
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 10,
}


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # local workers; by default one for each core
    scheduler: str | None = None  # or the address of a running cluster
    time_limit: float = 1800.0  # s for each task

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs must be 1 or more, not {self.jobs}.")
        if self.jobs and self.scheduler:
            raise InputError("Give --jobs or --scheduler, but not both.")
        if not 0 < self.time_limit < 1e8:
            raise InputError(f"The time limit must be a positive number of seconds, not {self.time_limit}.")


def check_scheduler(workers: Workers) -> None:
    """For a caller that is about to discard something, and should first know that the work can start."""
    if workers.scheduler:
        with ExitStack() as stack:
            _connect(workers, stack)


def run_tasks(
    function: Callable[..., Any], tasks: Iterable[Task], workers: Workers, files: Mapping[str, bytes] | None = None
) -> Iterator[tuple[Any, Any]]:
    """Yield each task's label with its value or its `Failure`, in the order in which they end.

    Workers need share no file system with the client: `files` are copied to each, and a task finds them by their
    relative paths. Tasks are drawn only as workers come free, so memory does not grow with their number.
    """
    tasks = iter(tasks)
    if (first := next(tasks, None)) is None:
        return
    from distributed import KilledWorker, as_completed

    tasks, name = chain([first], tasks), f"kalmanbrake-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        client = _connect(workers, stack)
        client.register_plugin(_workspace(name, dict(files or {})), name=name)
        stack.callback(_unregister, client, name)
        labels, running = dict[Any, Any](), as_completed(loop=client.loop)
        while True:
            window = 2 * sum(client.nthreads().values()) + 2  # a cluster may grow while we run
            for label, arguments in islice(tasks, max(0, window - len(labels))):
                future = client.submit(_on_worker, name, workers.time_limit, _Sealed(function, arguments), pure=False)
                labels[future] = label
                running.add(future)
            if not labels:
                return
            future = next(running)
            try:
                value = future.result()
            except KilledWorker:
                value = Failure("Each worker that took it died.")
            yield labels.pop(future), value
            future.release()


class _Sealed:
    """Keeps Dask from searching the arguments for tasks of its own."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.call = function, arguments


def _on_worker(name: str, time_limit: float, sealed: _Sealed) -> Any:
    from distributed import get_worker

    return call_isolated(str(Path(get_worker().local_directory, name)), time_limit, *sealed.call)


def _connect(workers: Workers, stack: ExitStack) -> Any:
    import dask
    from distributed import Client, LocalCluster
    from distributed.comm import get_address_host_port

    if workers.scheduler:
        try:
            get_address_host_port(workers.scheduler)  # a Client hangs, and then fails badly, on a malformed address
            return stack.enter_context(Client(workers.scheduler, timeout=20, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {workers.scheduler}: {error}") from None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    stack.enter_context(dask.config.set(_LEAN))
    # The work itself runs in each worker's child process, so the workers can be threads that end with this process.
    cluster = LocalCluster(
        n_workers=workers.jobs or cores,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
    return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def _workspace(name: str, files: dict[str, bytes]) -> Any:
    """A plugin, so that workers that join later get the files too."""
    from distributed import WorkerPlugin

    class Workspace(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            folder = Path(worker.local_directory, name)
            folder.mkdir(parents=True, exist_ok=True)
            for relative, data in files.items():
                (folder / relative).parent.mkdir(exist_ok=True)
                (folder / relative).write_bytes(data)

        def teardown(self, worker: Any) -> None:
            folder = Path(worker.local_directory, name)
            shutil.rmtree(folder, ignore_errors=True)
            stop_children(str(folder))

    return Workspace()


def _unregister(client: Any, name: str) -> None:
    with suppress(OSError, ValueError):  # the cluster may already be gone
        client.unregister_worker_plugin(name)
