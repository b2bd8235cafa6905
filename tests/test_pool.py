"""Threads share out tasks, also the ones that a task starts."""

import mmap
import subprocess
import sys
import threading
import time
import weakref

import numpy as np
import pytest

from mne_tfsync.utils import Workers
from mne_tfsync.utils.threads import task_property


def test_threads_keep_the_order_and_raise_the_first_items_error():
    started = []

    def task(number):
        started.append(number)
        time.sleep(0.05 * (number == 3))
        if number in (3, 4):
            raise ValueError(f"item {number}")
        return -number

    with Workers(2, "") as workers:
        assert workers.map(task, range(5, 500)) == list(range(-5, -500, -1))
        started.clear()
        with pytest.raises(ValueError, match="item 3"):
            workers.map(task, range(500))
    assert max(started) < 10


def test_an_idle_thread_joins_in_the_tasks_of_a_task():
    meeting = threading.Barrier(2, timeout=20)
    for long in (0, 1):
        with Workers(2, "") as workers:

            def outer(number, long=long, workers=workers):
                return workers.map(
                    lambda _: meeting.wait(), range(2 * (number == long))
                )

            assert sorted(workers.map(outer, range(2))[long]) == [0, 1]


def test_a_task_keeps_its_tasks_while_the_other_thread_has_plenty():
    started, ended = threading.Event(), threading.Event()

    def outer(number):
        if number == 0:
            assert started.wait(20)
            n_open = workers.map(lambda _: len(workers._pool._batches), range(5))
            ended.set()
            return n_open
        started.set()
        return ended.wait(20)

    with Workers(2, "") as workers:
        assert workers.map(outer, range(20))[0] == [1] * 5


@pytest.mark.parametrize("n_jobs", [1, 2, 7])
def test_nested_tasks_give_their_results_in_order_on_at_most_n_jobs_threads(n_jobs):
    seen = set()

    def tree(depth, name):
        seen.add(threading.get_ident())
        if not depth:
            time.sleep(1e-4 * (hash(name) % 5))
            return [name]
        run = workers.imap if depth % 2 else workers.map
        parts = run(lambda k: tree(depth - 1, (*name, k)), range(depth + 1))
        return [leaf for part in parts for leaf in part]

    with Workers(n_jobs, "") as workers:
        assert tree(4, ()) == list(np.ndindex(5, 4, 3, 2))
    assert min(n_jobs, 2) <= len(seen) <= n_jobs


def test_an_inner_error_ends_all_tasks_and_threads():
    with Workers(1, ""):  # the first progress bar starts tqdm's own lasting thread
        pass
    before, done = threading.active_count(), []

    def inner(number):
        time.sleep(0.01)
        done.append(1 / number)

    def outer(number):
        workers.map(inner, range(number - 3, 1000) if number == 0 else range(1, 1000))

    with pytest.raises(ZeroDivisionError), Workers(3, "") as workers:
        workers.map(outer, range(10))
    assert len(done) < 500
    assert threading.active_count() == before


def test_a_computation_inside_a_task_starts_no_threads_of_its_own():
    def threads_used(_):
        with Workers(4, "") as own:
            each = own.map(
                lambda _: time.sleep(0.01) or threading.get_ident(), range(8)
            )
        return len(set(each))

    with Workers(2, "") as workers:
        assert workers.map(threads_used, range(2)) == [1, 1]


def test_few_results_are_held_at_a_time_and_none_afterwards():
    made = []

    def task(_):
        made.append(weakref.ref(result := np.ones(1)))
        return result

    with Workers(2, "") as workers:
        for _ in workers.imap(task, range(40)):
            time.sleep(0.002)
            assert sum(each() is not None for each in made) <= 4
        del _
        assert len(made) == 40
        assert not any(each() for each in made)


def test_threads_touch_each_page_of_a_large_array_and_keep_its_place():
    array = np.full((3, 700_001), 255 * 0x0101010101010101, np.uint64)
    with Workers(2, "") as workers:
        assert workers.claim(array) is array
    touched = np.flatnonzero(array.reshape(-1).view(np.uint8) == 0)
    assert np.array_equal(touched, np.arange(0, array.nbytes, mmap.PAGESIZE))


def test_two_threads_work_out_the_same_property_of_two_objects_at_once():
    meeting = threading.Barrier(2, timeout=20)

    class Costly:
        @task_property
        def value(self):
            return meeting.wait()

    objects = [Costly(), Costly()]
    with Workers(2, "") as workers:
        values = workers.map(lambda each: each.value, objects)
    assert sorted(values) == [0, 1]
    assert [each.value for each in objects] == values


def test_an_error_ends_the_later_tasks_that_have_started():
    meeting, done = threading.Barrier(2, timeout=20), []

    def outer(number):
        if number == 1:
            meeting.wait()
            time.sleep(0.02)
            raise ValueError("the second")
        if number == 0:
            meeting.wait()
        else:
            workers.map(lambda _: done.append(time.sleep(0.005)), range(1000))

    for _ in range(3):
        with pytest.raises(ValueError, match="second"), Workers(2, "") as workers:
            workers.map(outer, range(3))
    assert len(done) < 500


INTERRUPTED_TWICE = """
import signal, threading, time
from mne_tfsync.utils.pool import Pool

signal.signal(signal.SIGINT, signal.default_int_handler)
main, started, pool = threading.get_ident(), threading.Event(), Pool(1)

def task(_):
    if threading.get_ident() == main:
        started.wait()
        raise KeyboardInterrupt
    started.set()
    time.sleep(0.3)
    signal.pthread_kill(main, signal.SIGINT)
    time.sleep(0.3)
    print("the task ended")

try:
    list(pool.results(task, range(2), 2))
finally:
    pool.close()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal to one thread")
def test_python_does_not_shut_down_under_a_task_after_a_second_interrupt():
    command = [sys.executable, "-c", INTERRUPTED_TWICE]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.stderr.splitlines().count("KeyboardInterrupt") == 2
    assert done.stdout == "the task ended\n"
