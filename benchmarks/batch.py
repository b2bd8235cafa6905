"""A batch on one and on two workers, and its memory as the study grows.

python benchmarks/batch.py [--size tiny]
"""

import argparse
import tempfile
import time
from pathlib import Path

import mne
from harness import ResidentPeak, print_table

import mne_tfsync as tfs
from mne_tfsync.batch.measures import make_measures

# The seconds of a recording, and the numbers of files.
SIZES = {"tiny": (10, (2, 4)), "full": (120, (10, 100))}
MEASURES = ("band-power", "plv", "coherence")


def timed(files, out, n_jobs, status):
    """Return the seconds and the growth in resident memory, workers included."""
    with ResidentPeak() as peak:
        start = time.perf_counter()
        table = tfs.run_batch(files, make_measures(MEASURES, {}), out, n_jobs=n_jobs)
        seconds = time.perf_counter() - start
    assert set(table.status) == {status}, table.error.dropna().tolist()
    return seconds, peak.bytes


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", choices=SIZES, default="full")
    duration, counts = SIZES[parser.parse_args().size]
    mne.set_log_level("warning")
    rows = []
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, f"sub-{k:03}_raw.fif") for k in range(max(counts))]
        for seed, path in enumerate(files):
            raw = tfs.simulation.simulate_recording(duration=duration, rng=seed)
            raw.save(path)
        for count in counts:
            summaries = set()
            for n_jobs in (1, 2):
                out = Path(name, f"out-{count}-{n_jobs}")
                seconds, peak = timed(files[:count], out, n_jobs, "done")
                again, _ = timed(files[:count], out, n_jobs, "skipped")
                summaries.add((out / "summary.csv").read_bytes())
                times = f"{seconds:.1f} s", f"{again:.2f} s"
                rows.append((str(count), str(n_jobs), *times, f"{peak / 1e6:.0f} MB"))
            assert len(summaries) == 1, "the number of workers changed the results"
    print(
        f"{', '.join(MEASURES)} of {len(raw.ch_names)} channels, {duration} s at "
        f"{raw.info['sfreq']:g} Hz\n"
    )
    print_table(("Files", "Workers", "Time", "Second run", "Peak memory"), rows)


if __name__ == "__main__":
    main()
