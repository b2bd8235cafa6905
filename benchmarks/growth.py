"""How time and working memory grow with the data, and what a second thread gives.

    python benchmarks/growth.py [--size full|tiny] [WORD ...]

Working memory is the peak that a call allocates beyond its input and its result.
The gain from two processes, each with a whole analysis on one thread, shows what the
machine's second core can give at that moment. Words choose the rows whose title
contains one of them.
"""

import argparse
import gc
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache, partial

import mne
import numpy as np
from harness import best_time, make_noise, peak_allocated, print_table

import mne_tfsync as tfs

FREQS = np.arange(4.0, 44)
WAVELETS = {"freqs": FREQS, "n_cycles": FREQS / 2}
# A title, a function, and the shape of its data, whose first long axis grows tenfold.
CASES = [
    ("PLV across trials", partial(tfs.compute_plv, **WAVELETS), (100, 64, 1000)),
    ("Power and ITC", partial(tfs.compute_activity, **WAVELETS), (100, 64, 1000)),
    ("Bicoherence", partial(tfs.compute_bicoherence, fmin=1, fmax=50), (144, 64, 1000)),
    (
        "Fourier coherence",
        partial(tfs.compute_coherence, fmin=3, fmax=100),
        (200, 128, 1000),
    ),
    (
        "Wavelet power of a Raw",
        partial(tfs.compute_tfr, decim=10, **WAVELETS),
        (32, 150_000),
    ),
    (
        "Time-resolved wavelet coherence",
        partial(tfs.compute_wavelet_coherence, decim=20, **WAVELETS),
        (19, 150_000),
    ),
    ("Band power in frames", partial(tfs.compute_band_power, frame=10), (32, 900_000)),
]
TEST = {"n_surrogates": 200, "rng": 0}
ALPHA = {"mode": "hilbert", "bands": {"alpha": (8, 13)}}
SPAN = {"over": "time", "smoothing_cycles": None}
PAC = {"phase_freqs": np.arange(4.0, 13), "amp_freqs": np.arange(60.0, 200, 10)}


def general(method, **options):
    return partial(tfs.compute_connectivity, method=method, **options)


CONTRAST = partial(
    tfs.compare_conditions, "plv", freqs=[10, 20], n_cycles=5, decim=40, rng=0
)
CASES += [
    ("Multitaper wPLI", general("wpli", fmin=4, fmax=45), (200, 64, 1000)),
    (
        "Multitaper power and ITC",
        partial(tfs.compute_activity, method="multitaper", decim=5, **WAVELETS),
        (100, 16, 1000),
    ),
    ("Granger causality", general("granger"), (200, 32, 1000)),
    ("Orthogonalised envelopes", general("aec_orth", **ALPHA), (68, 150_000)),
    (
        "Cross-bicoherence",
        partial(tfs.compute_bicoherence, pairs="all", fmin=1, fmax=50),
        (288, 16, 1000),
    ),
    ("Comodulogram, 200 shifts", partial(tfs.compute_pac, **PAC, **TEST), (8, 30_000)),
    (
        "PLV, 200 shuffles",
        partial(tfs.compute_plv, freqs=[10, 20], **TEST),
        (100, 19, 1000),
    ),
    (
        "Whole-span PLV, 200 shifts",
        partial(tfs.compute_plv, freqs=[5, 10, 20], **SPAN, **TEST),
        (19, 150_000),
    ),
    (
        "Moving coherence, 200 shifts",
        partial(tfs.compute_wavelet_coherence, freqs=10, decim=40, **TEST),
        (19, 150_000),
    ),
    ("PLV contrast, 1,000 permutations", CONTRAST, (100, 64, 1000)),
]


@lru_cache(1)
def make_call(index, shape):
    function, inst = CASES[index][1], make_noise(shape, 500.0)
    inputs = (inst[::2], inst[1::2]) if function is CONTRAST else (inst,)
    return partial(function, *inputs, verbose="error")


def cost(call, most):
    """Return the seconds and the working megabytes."""
    return best_time(call, 25, most)[0], peak_allocated(call, False) / 1e6


def once(index, shape, n_jobs, not_before=0.0):
    call = partial(make_call(index, shape), n_jobs=n_jobs)
    gc.collect()
    time.sleep(max(0, not_before - time.time()))
    start = time.perf_counter()
    result = call()  # noqa: F841  (so that freeing it is not timed)
    return time.perf_counter() - start


def gains(index, shape, other, n_rounds):
    """Return the median gains of two threads and of two processes over one thread.

    The three take turns, since the speed of a shared machine drifts.
    """
    other.submit(once, index, shape, 1).result()
    rounds = []
    for _ in range(n_rounds):
        alone, threads = once(index, shape, 1), once(index, shape, 2)
        together = index, shape, 1, time.time() + 0.3
        theirs = other.submit(once, *together)
        processes = (once(*together) + theirs.result()) / 4
        rounds.append((alone / threads, alone / processes))
    return np.median(rounds, 0)


def measure(index, tiny, other):
    """Return a case's row."""
    (title, _, shape), most = CASES[index], 1 if tiny else 9
    if tiny:
        shape = (12, 2, 1000) if len(shape) == 3 else (2, 5000)
    seconds, memory = cost(make_call(index, shape), most)
    both = gains(index, shape, other, 1 if tiny else 11)
    larger = list(shape)
    larger[0 if len(shape) == 3 else 1] *= 10
    longer, more = cost(make_call(index, tuple(larger)), most)
    size = " × ".join(map(str, shape))
    growth = f"{longer / seconds:.1f}", f"{memory:.0f} / {more:.0f}"
    return [title, size, f"{seconds:.3g}", *growth, "{:.2f} / {:.2f}".format(*both)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", choices=("full", "tiny"), default="full")
    parser.add_argument("words", nargs="*", metavar="WORD")
    arguments = parser.parse_args()
    tiny, words = arguments.size == "tiny", arguments.words or [""]
    mne.set_log_level("error")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        rows = [
            measure(index, tiny, other)
            for index, (title, *_) in enumerate(CASES)
            if any(word in title for word in words)
        ]
    if not arguments.words:
        shape = (3, 8, 1000) if tiny else (100, 256, 1000)
        seconds, memory = cost(partial(make_call(0, shape), decim=5), 1)
        title, size = "PLV across trials, decim=5", " × ".join(map(str, shape))
        rows.append([title, size, f"{seconds:.3g}", "", f"{memory:.0f}", ""])
    header = ["Work", "Data", "Seconds", "Time at 10×", "Working MB, 1× / 10×"]
    print_table([*header, "Gain from 2 threads / processes"], rows)


if __name__ == "__main__":
    main()
