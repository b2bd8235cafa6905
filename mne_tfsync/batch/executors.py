"""Handing tasks to joblib's processes or to Dask, and outliving a worker that dies."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import contextmanager
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from tqdm import tqdm

from ..utils import one_line
from .task import Entry, Task, describe_error

#: Seconds to wait for a scheduler to answer.
CONNECT_TIMEOUT = 10.0

_DIED = (
    "The worker process died each time it ran this, by a crash or for lack of memory. "
    "Use fewer workers at once, or settings that need less memory."
)
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


def run_locally(tasks: dict[int, Task], n_cores: int) -> Iterator[tuple[int, Entry]]:
    """Yield each task's number and entry as it ends."""
    n_workers = min(n_cores, len(tasks))
    # One death breaks a whole pool. With a pool for each process, it costs one task.
    pools = [_start_pool() for _ in range(n_workers)]
    todo, retried = deque(tasks), set[int]()
    running: dict[Any, tuple[int, int]] = {}
    try:
        while todo or running:
            for slot in set(range(n_workers)) - {slot for slot, _ in running.values()}:
                if todo:
                    number = todo.popleft()
                    call = (tasks[number].run, n_cores // n_workers)
                    try:
                        future = pools[slot].submit(*call)
                    except BrokenProcessPool:
                        pools[slot].shutdown()
                        pools[slot] = _start_pool()
                        future = pools[slot].submit(*call)
                    running[future] = slot, number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, number = running.pop(future)
                if (error := future.exception()) is None:
                    yield number, future.result()
                elif not isinstance(error, BrokenProcessPool):
                    yield number, tasks[number].fail(describe_error(error))
                elif number in retried:
                    yield number, tasks[number].fail(_DIED)
                else:  # the memory killer may have chosen it for another's sake
                    retried.add(number)
                    todo.append(number)
    finally:
        busy = {slot for slot, _ in running.values()}
        for slot, pool in enumerate(pools):
            pool.shutdown(kill_workers=slot in busy)


def _start_pool() -> Any:
    return ProcessPoolExecutor(
        1, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the batch, and end with it, so that no orphan goes on writing."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a kill leaks
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def connect(client: Any) -> Iterator[Any]:
    """Yield None or the caller's client as it is, or a client for an address."""
    if client is None or hasattr(client, "submit"):
        yield client
        return
    if not isinstance(client, str):
        raise TypeError(
            "client must be a distributed.Client or a scheduler's address, not "
            f"{type(client).__name__}. For a cluster, pass Client(cluster)."
        )
    try:
        import distributed
    except ImportError:
        raise ImportError(
            "Running on Dask needs distributed: pip install 'mne-tfsync[distributed]'."
        ) from None
    try:
        opened = distributed.Client(
            client, timeout=CONNECT_TIMEOUT, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {client} ({one_line(error)}). Check the "
            "address, such as tcp://HOST:8786, and that the scheduler is running."
        ) from None
    try:
        yield opened
    finally:
        opened.close()


def run_on_dask(tasks: dict[int, Task], client: Any) -> Iterator[tuple[int, Entry]]:
    """Yield each task's number and entry as it ends."""
    from distributed import KilledWorker, as_completed

    # Dask blames a death on all that a worker held, so suspects run again alone.
    rounds = [list(tasks)]
    for numbers in rounds:
        futures = client.map(_run_on_worker, [tasks[k] for k in numbers], pure=False)
        pending = dict(zip(futures, numbers, strict=True))
        try:
            for future in as_completed(futures, loop=client.loop):
                number = pending.pop(future)
                try:
                    entry = future.result()
                except KilledWorker:
                    if len(numbers) > 1:
                        rounds.append([number])
                        continue
                    entry = tasks[number].fail(_DIED)
                except Exception as error:  # such as a lost scheduler
                    entry = tasks[number].entry("failed", error=describe_error(error))
                finally:
                    # If a worker dies, Dask computes again the results that it held.
                    future.release()
                yield number, entry
        finally:
            if pending and client.status == "running":
                client.cancel(list(pending))


def _run_on_worker(task: Task) -> Entry:
    from distributed import get_worker

    return task.run(get_worker().state.nthreads)
