"""Whole batches, on local processes and on a Dask cluster on the loopback address."""

import functools
import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import joblib
import mne
import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import make_epochs, make_raw, noise
from threadpoolctl import threadpool_info

import mne_tfsync as tfs
from mne_tfsync.batch import executors
from mne_tfsync.batch.records import occupy
from mne_tfsync.cli import main


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            # Even with no dashboard, the scheduler serves its health over HTTP.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def study(tmp_path):
    """Four recordings of one name, whose first samples tell them apart."""
    for k in range(4):
        (folder := tmp_path / "study" / f"sub-{k}").mkdir(parents=True)
        make_raw(noise(3, 1000, seed=k), first_samp=k).save(folder / "rest_raw.fif")
    return tmp_path / "study"


@pytest.fixture
def run(study, client):
    return functools.partial(tfs.run_batch, out_dir=study / "out", client=client)


def seeded(raw, rng):
    return tfs.compute_coherence(raw, snr_db=0, rng=rng)


def dies(raw, mark=None):
    """Kill the worker at the second recording: always, or once if there is a mark."""
    if raw.first_samp == 1 and not (mark and mark.exists()):
        if mark:
            mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return tfs.compute_band_power(raw)


def within_limits(raw, rng, n_jobs):
    assert n_jobs == joblib.cpu_count() == 1
    assert {pool["num_threads"] for pool in threadpool_info()} == {1}
    return seeded(raw, rng)


def statuses(table):
    return " ".join(table.status)


def test_dask_and_local_results_are_identical_wherever_the_study_lives(study, client):
    moved = shutil.copytree(study, study.with_name("moved"))
    local = tfs.run_batch(study, within_limits, study / "out", n_jobs=2)
    backwards = sorted(moved.rglob("*.fif"), reverse=True)
    remote = tfs.run_batch(backwards, within_limits, moved / "out", client=client)
    assert statuses(local) == statuses(remote) == "done done done done"
    assert local.seed.tolist() == remote.seed.tolist() and local.seed.nunique() == 4
    for row, [theirs] in zip(local.itertuples(), remote.results, strict=True):
        direct = seeded(mne.io.read_raw(row.file), row.seed).data
        assert_array_equal(tfs.read_result(row.results[0]).data, direct)
        assert_array_equal(tfs.read_result(theirs).data, direct)
    first, second = ((top / "out/summary.csv").read_bytes() for top in (study, moved))
    assert first == second and first.count(b"\n") == 1 + 4 * 3 * 5


def test_second_run_redoes_only_what_changed(study, run):
    files = sorted(study.rglob("*.fif"))
    alone = run(files[1], seeded)
    table = run(study, seeded)
    assert statuses(table) == "done skipped done done"
    assert (table.results[1], table.seed[1]) == (alone.results[0], alone.seed[0])
    before = files[0].stat()
    make_raw(noise(3, 1000, seed=9)).save(files[0], overwrite=True)
    os.utime(files[0], ns=(before.st_atime_ns, before.st_mtime_ns))
    files[1].touch()
    table.results[2][0].unlink()
    assert statuses(run(study, seeded)) == "done skipped done skipped"
    assert len(pd.read_csv(study / "out/summary.csv")) == 4 * 3 * 5
    moved = study.rename(study.with_name("moved"))
    again = functools.partial(run, moved / "sub-3", out_dir=moved / "out")
    assert statuses(again(seeded)) == "skipped"
    assert statuses(again(seeded, overwrite=True)) == "done"
    assert statuses(again(seeded, rng=1)) == "done"
    assert statuses(again({"seeded": tfs.compute_coherence}, rng=1)) == "done"
    assert len(pd.read_csv(moved / "out/summary.csv")) == 3 * 5


def test_a_changed_file_of_samples_is_a_changed_input(tmp_path, run):
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        "DataFile=samples.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "MarkerFile=a.vmrk\nNumberOfChannels=1\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,uV\n"
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    )
    powers = []
    for gain, status in ((1, "done"), (1, "skipped"), (2, "done")):
        (gain * noise(500)).astype("<f4").tofile(tmp_path / "samples.eeg")
        table = run(tmp_path / "a.vhdr", tfs.compute_band_power)
        assert statuses(table) == status
        powers.append(tfs.read_result(table.results[0][0]).data)
    assert_allclose(powers[2], 4 * powers[0])


def test_dicts_and_mne_tfrs_are_saved_and_labels_stay_text(tmp_path, study, run):
    epochs = make_epochs(noise(3, 2, 300), metadata=pd.DataFrame({"rt": [1, 2, 3]}))
    epochs.rename_channels({"Fz": "=1+1", "Cz": "x,<$A1"})
    epochs.save(tmp_path / "@a-epo.fif", fmt="double")

    def several(epochs, keys):
        results = {
            "ours": tfs.compute_tfr(epochs, [10]),
            "mne": epochs.compute_tfr("morlet", [10.0], n_cycles=3, average=True),
            "activity": tfs.compute_activity(epochs, [10]),
        }
        return {key: results[key] for key in keys}

    keys = ["ours", "mne", "activity"]
    [paths] = run(tmp_path / "@a-epo.fif", several, options={"keys": keys}).results
    assert [path.name for path in paths] == [f"several.{key}.h5" for key in keys]
    for path, expected in zip(paths, several(epochs, keys).values(), strict=True):
        assert_allclose(tfs.read_result(path).data, expected.data)
    summary = pd.read_csv(study / "out/summary.csv")
    assert set(summary.channel) == {"'=1+1", "x,<$A1"}
    run(tmp_path / "@a-epo.fif", several, options={"keys": keys[:1]})
    assert [path.exists() for path in paths] == [True, False, False]
    with pytest.warns(RuntimeWarning, match="must return a result .* not ndarray"):
        run(tmp_path / "@a-epo.fif", lambda epochs: epochs.get_data())


def test_files_of_others_are_never_replaced_and_edits_only_if_asked(study, run):
    out, one = study / "out", study / "sub-0"
    out.mkdir()
    for name in ("summary.csv", "batch.json"):
        (out / name).write_text("mine")
        with pytest.raises(FileExistsError, match="did not write it"):
            run(one, seeded, overwrite=True)
        assert (out / name).read_text() == "mine"
        (out / name).rename(out / f".partial-{name}")
    [result] = run(one, seeded).results[0]
    (theirs := result.with_name("band_power.h5")).write_text("mine")
    with pytest.warns(RuntimeWarning, match="did not write it"):
        run(one, tfs.compute_band_power, overwrite=True)
    result.write_text("edited")
    with pytest.warns(RuntimeWarning, match="has changed since"):
        run(one, seeded)
    assert result.read_text() == "edited"
    assert statuses(run(one, seeded, overwrite=True)) == "done"
    assert tfs.read_result(result).dims == ("pair", "freq")
    assert [p.read_text() for p in (theirs, *out.glob(".partial-*"))] == ["mine"] * 3
    with occupy(out), pytest.raises(OSError, match="Another batch"):
        run(one, seeded)
    (out / "batch.json").write_text(
        '{"format": "mne-tfsync-batch", "format_version": 2}'
    )
    with pytest.raises(ValueError, match="from a newer mne-tfsync"):
        run(one, seeded)


def test_command_names_failures_and_keeps_all_else(study, client, capsys):
    (study / "broken.edf").write_text("not a recording")
    make_raw(noise(1, 1000)).save(study / "single_raw.fif")
    words = ["batch", str(study), "--out", str(study / "out"), "--measure", "plv"]
    words += ["band-power", "--scheduler", client.scheduler.address]
    words += ["--bands", "alpha=8-13", "--freqs"]
    with mne.use_log_level("info"):
        assert main([*words, "8:12:2"]) == 1
    said = capsys.readouterr()
    assert "9 done, 0 skipped, 3 failed" in said.out and "12/12" in said.err
    assert "broken.edf (plv): ValueError" in said.err
    assert "single_raw.fif (plv): ValueError: Connectivity needs" in said.err
    record = json.loads((study / "out/batch.json").read_text())
    assert (record["format_version"], record["complete"]) == (1, True)
    entry = record["entries"][4]
    assert entry["settings"]["options"]["freqs"] == [8, 10, 12]
    assert entry["versions"]["mne"] == mne.__version__
    plv = tfs.read_result(study / "out" / entry["recording"] / "plv.h5")
    rows = pd.read_csv(study / "out/summary.csv").query("measure == 'plv'")
    assert_allclose(rows.value[rows.recording == entry["recording"]], plv.data.mean(1))
    for name in ("broken.edf", "single_raw.fif"):
        (study / name).unlink()
    assert main([*words, "10"]) == 0
    assert "4 done, 4 skipped, 0 failed" in capsys.readouterr().out


def test_workers_warnings_reach_the_caller(tmp_path, run):
    make_raw(np.vstack([noise(500), np.zeros(500)])).save(tmp_path / "flat_raw.fif")
    with pytest.warns(RuntimeWarning, match="flat_raw.fif: Flat channels: Cz"):
        table = run(tmp_path / "flat_raw.fif", tfs.compute_band_power)
    assert "Flat channels" in table.warnings[0][0]


def test_an_unreachable_scheduler_gives_one_line(study, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "CONNECT_TIMEOUT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        words = ["batch", str(study), "--measure", "plv", "--out", str(study / "out")]
        assert main([*words, "--scheduler", address]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert f"No Dask scheduler answers at {address}" in line


def test_a_killed_dask_worker_does_not_stop_the_batch(study, run):
    table = run(study, dies, options={"mark": study / "killed"})
    assert (study / "killed").exists()
    assert statuses(table) == "done done done done"


def test_a_file_that_always_kills_its_local_worker_fails_alone(study):
    with pytest.warns(RuntimeWarning, match=r"sub-1.rest_raw.fif \(dies\): .* died"):
        table = tfs.run_batch(study, dies, study / "out", n_jobs=1)
    assert statuses(table) == "done failed done done"


SCRIPT = """
import os, sys, time
import mne_tfsync as tfs

def analysis(raw):
    power = tfs.compute_band_power(raw)
    if raw.first_samp == 2 and "STALL" in os.environ:
        power.save = lambda path: (path.write_bytes(b"half"), time.sleep(100))
    return power

if __name__ == "__main__":
    study = sys.argv[1]
    print(*tfs.run_batch(study, analysis, study + "/out", n_jobs=1).status)
"""


def test_a_batch_killed_while_writing_is_finished_by_a_second_run(study):
    (script := study / "script.py").write_text(SCRIPT)
    command, out = [sys.executable, script, study], study / "out"
    with subprocess.Popen(command, env=os.environ | {"STALL": "1"}) as batch:
        done, half = "*/.analysis.csv", "*/.partial-*.h5"
        while len(list(out.glob(done))) < 2 or not list(out.glob(half)):
            assert batch.poll() is None
            time.sleep(0.05)
        children = psutil.Process(batch.pid).children()
        batch.kill()
    assert not json.loads((out / "batch.json").read_text())["complete"]
    assert len([tfs.read_result(path) for path in out.glob("*/analysis.h5")]) == 2
    assert subprocess.check_output(command).split() == [b"skipped"] * 2 + [b"done"] * 2
    assert not list(out.rglob(".partial-*"))
    assert len(pd.read_csv(out / "summary.csv")) == 4 * 3 * 5
    assert not [c for c in children if c.is_running() and c.status() != "zombie"]
