"""The threads of one computation, with their progress bar and the limit on BLAS."""

import copy
import logging
import mmap
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache, cached_property
from typing import Any, Self, TypeVar

import joblib
import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the limit covers it)
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from . import sizes
from .checks import check_count
from .log import log_level, logger
from .pool import Pool, is_in_task
from .typing import Array

Item = TypeVar("Item")
Out = TypeVar("Out")

#: Seconds of work before the progress bar shows.
PROGRESS_DELAY = 2.0

_controller = cache(ThreadpoolController)


def task_property(method: Callable[[Any], Out]) -> cached_property[Out]:
    """Return a cached property that threads can work out for several objects at once.

    In Python 3.11, all objects of a class wait for one lock.
    """
    cached = cached_property(method)
    vars(cached)["lock"] = nullcontext()
    return cached


def count_jobs(n_jobs: int | None) -> int:
    """Resolve ``n_jobs``: None and -1 are all usable cores, and -2 all but one."""
    count = -1 if n_jobs is None else check_count("n_jobs", n_jobs, -(2**16))
    if count == 0:
        raise ValueError("n_jobs cannot be 0. Use None for all cores, or 1 for one.")
    return count if count > 0 else max(1, joblib.cpu_count() + 1 + count)


class SharedContext:
    """A process-wide setting: the first call in makes it, and the last out lifts it."""

    def __init__(self, make: Callable[[], AbstractContextManager[Any]]) -> None:
        self._make, self._stack = make, ExitStack()
        self._lock, self._n_users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._stack.enter_context(self._make())
            self._n_users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._stack.close()


def _limit_blas() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")


@contextmanager
def _limit_blas_from_own_thread() -> Iterator[None]:
    # threadpoolctl lets only the thread that set OpenBLAS's limit lift it, and the
    # first caller's thread may be elsewhere when the last one ends.
    with ThreadPoolExecutor(1) as keeper:
        stack = ExitStack()
        try:
            keeper.submit(lambda: stack.enter_context(_limit_blas())).result()
            yield
        finally:
            keeper.submit(stack.close).result()


_shared_blas_limit = SharedContext(_limit_blas_from_own_thread)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread, until the last of any overlapping calls ends."""
    # The second is for limits that are per thread, or that this thread controls.
    with _shared_blas_limit, _limit_blas():
        yield


class Workers:
    """Threads for one computation, as a context manager.

    Inside it BLAS has one thread, and 0/0 gives NaN without a warning. Tasks should
    be short, so that Ctrl-C is prompt, and must be cut without regard to the number
    of threads, so that results do not depend on it.

    Parameters
    ----------
    n_jobs : int | None
        The number of threads, as for :func:`count_jobs`.
    title : str
        The label of the progress bar.
    total : float
        The amount of work, in the unit of the ``work`` given to :meth:`map`.
    """

    def __init__(self, n_jobs: int | None, title: str, total: float = 1.0) -> None:
        self.n_jobs = count_jobs(n_jobs)
        self._title, self._total = title, total

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(single_threaded_blas())
            stack.enter_context(np.errstate(divide="ignore", invalid="ignore"))
            self._bar = stack.enter_context(
                tqdm(
                    total=self._total,
                    desc=self._title,
                    delay=PROGRESS_DELAY,
                    disable=(log_level() or logger.getEffectiveLevel()) > logging.INFO,
                    leave=False,
                    bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
                )
            )
            # Inside another computation's task, the cores are already taken.
            self._pool = Pool(0 if is_in_task() else self.n_jobs - 1)
            stack.callback(self._pool.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def unseen(self) -> Self:
        """Return the same threads, for work that the progress bar does not count."""
        other = copy.copy(self)
        other._total = 0
        return other

    def advance(self, work: float) -> None:
        """Move the progress bar on."""
        self._bar.update(max(0, min(work, self._total * 0.999999 - self._bar.n)))

    def claim(self, array: Array) -> Array:
        """Return a new, empty array once the threads have shared out its first use.

        The system clears each page when it is first written. Tasks that write all over
        an array would all wait for the same pages.
        """
        if self.n_jobs > 1 and array.nbytes > sizes.TASK:
            pages = array.reshape(-1).view(np.uint8)[:: mmap.PAGESIZE]
            parts = sizes.chunks(len(pages), sizes.READ / mmap.PAGESIZE)
            self.map(lambda part: np.copyto(pages[part], 0), parts)
        return array

    def imap(
        self,
        task: Callable[[Item], Out],
        items: Iterable[Item],
        work: float = 0.0,
        held: int | None = None,
    ) -> Iterator[Out]:
        """Yield ``task(item)`` in order, with only a few results ``held`` at a time."""
        return self._results(task, list(items), work, held or 2 * self.n_jobs)

    def map(
        self, task: Callable[[Item], Out], items: Iterable[Item], work: float = 0.0
    ) -> list[Out]:
        """Return ``task(item)`` for each item, advancing the bar by ``work`` in all."""
        todo = list(items)
        return list(self._results(task, todo, work, len(todo)))

    def _results(
        self, task: Callable[[Item], Out], items: list[Item], work: float, ahead: int
    ) -> Iterator[Out]:
        is_shown = work and not is_in_task()  # the outer task's work includes this
        for result in self._pool.results(task, items, ahead):
            yield result
            del result  # so that it is not held while the next is made
            if is_shown:
                self.advance(work / len(items))
