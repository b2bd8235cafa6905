"""Threads that share out lists of tasks, also those that a task itself starts."""

import atexit
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextvars import ContextVar, copy_context
from typing import Any

import numpy as np

_SIGNAL_INTERVAL = 0.1  # seconds; on some systems Ctrl-C does not end a wait

#: The batches whose tasks the running code is part of, with each item's number.
_within: ContextVar[tuple[tuple["_Batch", int], ...]] = ContextVar("within", default=())


class _Batch:
    """One task for some items, with each one's result or error by number."""

    def __init__(self, task: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self._task, self._n_items = task, len(items)
        self.waiting = deque(enumerate(items))
        #: Items from this number on must wait, so that few results are held.
        self.limit = 0
        self.done: dict[int, Any] = {}
        self.errors: dict[int, BaseException] = {}
        self.outer = dict(_within.get())
        self._context = copy_context()  # carries the call's log level

    @property
    def n_ready(self) -> int:
        """How many items can be started."""
        return max(0, len(self.waiting) - (self._n_items - self.limit))

    def run(self, index: int, item: Any) -> None:
        """Do the task for one item, and keep its result."""
        self.done[index] = self._context.copy().run(self._run, index, item)

    def _run(self, index: int, item: Any) -> Any:
        _within.set((*self.outer.items(), (self, index)))
        with np.errstate(divide="ignore", invalid="ignore"):  # each thread has its own
            return self._task(item)


def is_in_task() -> bool:
    """Tell whether the caller is a task of some pool."""
    return bool(_within.get())


class Pool:
    """The caller's thread and up to ``n_helpers`` more.

    The caller works too, since waking a thread takes as long as a short task. A thread
    with nothing left to start takes items of the batches that the others' tasks opened,
    so a few long tasks keep all threads busy to the end.
    """

    def __init__(self, n_helpers: int) -> None:
        self._n_helpers, self._closed = n_helpers, False
        self._helpers: list[threading.Thread] = []
        self._batches: list[_Batch] = []
        self._lock = threading.RLock()
        self._for_helpers = threading.Condition(self._lock)
        self._for_callers = threading.Condition(self._lock)

    def close(self) -> None:
        """Drop the items that have not started, and wait for the others."""
        with self._lock:
            self._closed = True
            self._for_helpers.notify_all()
            self._for_callers.notify_all()
        try:
            for helper in self._helpers:
                helper.join()
        except KeyboardInterrupt:
            # Python aborts if it shuts down while a thread is in compiled code.
            atexit.register(self._outlast_helpers)
            raise

    def _outlast_helpers(self) -> None:
        # After an interrupted join, another one may return at once.
        while set(self._helpers) & set(threading.enumerate()):
            time.sleep(_SIGNAL_INTERVAL)

    def results(
        self, task: Callable[[Any], Any], items: Sequence[Any], ahead: int
    ) -> Iterator[Any]:
        """Yield ``task(item)`` in order, with at most ``ahead`` started or held.

        An error leaves the later items undone, and the first item's is raised.
        """
        for index, item in enumerate(items):
            if index < len(items) - 1 and self._has_room():
                yield from self._shared(task, items[index:], ahead)
                return
            self._check_open()
            yield task(item)

    def _has_room(self) -> bool:
        """Tell whether the other threads will soon have done the outer batches."""
        return sum(batch.n_ready for batch, _ in _within.get()) < 2 * self._n_helpers

    def _shared(
        self, task: Callable[[Any], Any], items: Sequence[Any], ahead: int
    ) -> Iterator[Any]:
        batch = _Batch(task, items)
        with self._lock:
            self._batches.append(batch)
        try:
            for index in range(len(items)):
                self._release(batch, min(index + ahead, len(items)))
                while index not in batch.done:
                    self._work_for(batch, index)
                yield batch.done.pop(index)
        finally:
            with self._lock:
                self._batches.remove(batch)

    def _check_open(self) -> None:
        """End a task that Ctrl-C, or an earlier item's error, is waiting for."""
        if self._closed or any(
            batch.errors and min(list(batch.errors)) < index
            for batch, index in _within.get()
        ):
            raise CancelledError

    def _release(self, batch: _Batch, limit: int) -> None:
        """Let the items before ``limit`` start, and wake threads for them."""
        if limit == batch.limit:
            return
        with self._lock:
            self._check_open()
            n_wanted, batch.limit = limit - max(batch.limit, 1), limit
            self._for_callers.notify_all()
            self._for_helpers.notify(n_wanted)
            for _ in range(min(n_wanted, self._n_helpers - len(self._helpers))):
                helper = threading.Thread(target=self._help, daemon=True)
                helper.start()
                self._helpers.append(helper)

    def _work_for(self, batch: _Batch, index: int) -> None:
        """Do an item that brings a batch on, or else wait for the other threads."""
        with self._lock:
            self._check_open()
            if index in batch.errors:
                raise batch.errors[index]
            if index in batch.done:
                return
            # Other work could be long, or could itself be waiting for this batch.
            own = (x for x in self._batches if x is batch or batch in x.outer)
            if (ready := next((x for x in own if x.n_ready), None)) is None:
                self._for_callers.wait(_SIGNAL_INTERVAL)
                return
            taken = ready.waiting.popleft()
        self._do(ready, *taken, Exception)  # Ctrl-C leaves at once

    def _help(self) -> None:
        while not self._closed:
            self._help_once()

    def _help_once(self) -> None:
        with self._lock:
            if (ready := next((x for x in self._batches if x.n_ready), None)) is None:
                if not self._closed:
                    self._for_helpers.wait()
                return
            taken = ready.waiting.popleft()
        self._do(ready, *taken, BaseException)

    def _do(
        self, batch: _Batch, index: int, item: Any, kept: type[BaseException]
    ) -> None:
        try:
            batch.run(index, item)
        except kept as error:
            with self._lock:
                batch.errors[index] = error
                batch.waiting.clear()
        with self._lock:
            self._for_callers.notify_all()
