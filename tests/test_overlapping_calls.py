"""Calls that overlap on the user's threads leave the process as they found it."""

import logging
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import joblib
import mne
import numpy as np
import pytest
import threadpoolctl
from signals import make_epochs, noise

from mne_tfsync.decoding import BandPowerFeatures
from mne_tfsync.ica.container import build_ica
from mne_tfsync.utils import Workers, logger, verbose, warn


def blas_threads():
    pools = threadpoolctl.threadpool_info()
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


@verbose
def hold(started, release, message=None, *, verbose=None):
    with Workers(1, ""):
        started.set()
        assert release.wait(20)
        if message:
            warn(message)


def overlap(*calls):
    """Start calls of (message, level) one by one, and end them in the same order."""
    running = []
    with ThreadPoolExecutor(len(calls)) as pool:
        for message, level in calls:
            started, release = threading.Event(), threading.Event()
            future = pool.submit(hold, started, release, message, verbose=level)
            running.append((future, release))
            assert started.wait(20)
        for future, release in running:
            release.set()
            future.exception()
    for future, _ in running:
        future.result()


@pytest.mark.parametrize("levels", [("error", "error"), ("error", None, "debug")])
def test_the_log_level_is_restored_when_the_first_call_ends_first(levels):
    overlap(*[(None, level) for level in levels])
    assert logger.level == logging.WARNING


def overlap_with_an_ica():
    """Start a call while MNE's fit holds a BLAS limit of its own, and end it later."""
    started, release, held = threading.Event(), threading.Event(), []

    def fit(self, inst):
        with threadpoolctl.threadpool_limits(1, "blas"):
            held.append(pool.submit(hold, started, release))
            assert started.wait(20)

    with mock.patch("mne.preprocessing.ICA.fit", fit), ThreadPoolExecutor(1) as pool:
        build_ica({"unmixing_matrix_": np.eye(2)})
        release.set()
        held[0].result()


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="BLAS has one thread anyway")
def test_blas_is_restored_where_no_thread_has_limited_it_before(monkeypatch):
    # Here the tests' own limit makes threadpoolctl ignore all other threads.
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    done = subprocess.run(
        [sys.executable, __file__], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["{2}", "{1}", "{2}", "{2}"]


def test_each_call_warns_by_its_own_level():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        overlap(("a", None), ("b", "error"), ("c", None), ("d", "error"))
        overlap(("e", "error"), ("f", "warning"))
    assert [str(each.message) for each in caught] == ["a", "c", "f"]
    assert {each.filename for each in caught} == {__file__}


def test_transformers_under_joblibs_threads_restore_the_level_and_all_warn():
    data = noise(6, 2, 400)
    data[0, 0] = np.nan
    jobs = [
        joblib.delayed(BandPowerFeatures().fit_transform)(make_epochs(data))
        for _ in range(16)
    ]
    with mne.use_log_level("info"):
        with pytest.warns(RuntimeWarning, match="features are NaN") as caught:
            joblib.Parallel(4, backend="threading")(jobs)
        assert logger.level == logging.INFO
    assert len(caught) == len(jobs)


def test_an_ica_is_rebuilt_without_a_warning_at_another_threads_log_level():
    others_level = mock.Mock(return_value=mne.use_log_level("warning"))
    with mock.patch("mne_tfsync.ica.container.use_log_level", others_level):
        ica = build_ica({"unmixing_matrix_": np.eye(3)})
    assert np.array_equal(ica.unmixing_matrix_, np.eye(3))


if __name__ == "__main__":
    print(blas_threads())
    with Workers(1, ""):
        print(blas_threads())
    overlap((None, None), (None, None))
    print(blas_threads())
    overlap_with_an_ica()
    print(blas_threads())
