"""How often the tests find an effect that is there, beside what one would do by hand.

    python benchmarks/power.py [--runs 200]

Two strangers' channels are coupled in one condition, by adding a share of one to the
other. By hand is the same test after dropping to equal epochs that do not overlap. The
patch is a wide, weak difference across 16 subjects, whose peer is MNE's cluster test.
"""

import argparse
import warnings

import joblib
import mne
import numpy as np
import real_eeg as eeg
from calibration import FOURIER, N_DRAWS, WAVELETS, WHOLE
from harness import print_table

import mne_tfsync as tfs


def coupled(data, share):
    """Add a delayed share of the first channel to the second."""
    data = data / data.std(1, keepdims=True) * 1e-5
    return data + share * np.roll(data[0], 2) * (np.arange(len(data)) == 1)[:, None]


def balanced(a, b, rng):
    sides = (
        eeg.as_epochs(a, np.arange(0, 60, 2)),
        eeg.as_epochs(b, np.arange(60, 120, 2)),
    )
    return sides, None


def gaps(a, b, rng):
    sides = eeg.with_blinks(eeg.as_raw(a, 0, 60), rng), eeg.as_raw(b, 60, 120)
    cut = [mne.make_fixed_length_epochs(raw, 2, preload=True) for raw in sides]
    return sides, _equal_counts(cut)


def lengths(a, b, rng):
    short, onsets = eeg.as_epochs(a, np.arange(0, 60, 2)), np.arange(60, 120, 4)
    return (short, eeg.as_epochs(b, onsets, 4)), _equal_counts(
        [short, eeg.as_epochs(b, onsets)]
    )


def overlap(a, b, rng):
    sides = (
        eeg.as_epochs(a, np.arange(0, 58.1, 0.5)),
        eeg.as_epochs(b, np.arange(60, 118.1, 0.5)),
    )
    return sides, [epochs[::4] for epochs in sides]


def _equal_counts(sides):
    return [epochs[: min(map(len, sides))] for epochs in sides]


CASES = {
    "Balanced, PLV across trials": ("plv", WAVELETS, balanced, 0.45),
    "Balanced, Fourier coherence": ("coherence", FOURIER, balanced, 0.2),
    "Gaps, Fourier coherence": ("coherence", FOURIER, gaps, 0.2),
    "Gaps, PLV over the span": ("plv", WHOLE, gaps, 0.2),
    "2 and 4 s, Fourier coherence": ("coherence", FOURIER, lengths, 0.2),
    "2 and 4 s, PLV over the span": ("plv", WHOLE, lengths, 0.3),
    "75 % overlap, Fourier coherence": ("coherence", FOURIER, overlap, 0.2),
    "75 % overlap, PLV across trials": ("plv", WAVELETS, overlap, 0.45),
}


def conditions(name, rng):
    measure, options, design, share = CASES[name]
    data = eeg.strangers(rng)
    common = {"n_permutations": N_DRAWS, "rng": int(rng.integers(2**31)), "n_jobs": 1}
    return [
        np.nan
        if sides is None
        else tfs.compare_conditions(measure, *sides, **common, **options)
        .significant()[0]
        .any()
        for sides in design(coupled(data, share), coupled(data, 0), rng)
    ]


def patch(name, rng):
    """Each subject's PLV has a patch of d = 0.33, over 6 frequencies and 0.6 s."""
    options = {"freqs": np.arange(8, 24), "n_cycles": 4, "decim": 5, "n_jobs": 1}
    results = [
        tfs.compute_plv(
            eeg.as_epochs(eeg.strangers(rng, n_channels=2), 2 * np.arange(20)),
            **options,
        ).crop(0.3, 1.7)
        for _ in range(32)
    ]
    change = np.array(
        [a.data - b.data for a, b in zip(results[:16], results[16:], strict=True)]
    )
    inside = np.zeros(change.shape[1:], bool)
    inside[:, 4:10, 10:25] = True
    for result in results[:16]:
        result.data += 0.33 * change.std() * inside
    change = (change + 0.33 * change.std() * inside)[:, 0]
    common = {"n_permutations": N_DRAWS, "n_jobs": 1}
    ours = [
        (
            tfs.compare_subjects(
                results[:16], results[16:], correction=each, rng=0, **common
            ).significant()
            & inside
        ).any()
        for each in ("max", "tfce", "cluster")
    ]
    _, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        change, out_type="mask", seed=0, **common
    )
    return [
        *ours,
        any(
            p <= 0.05 and (mask & inside[0]).any()
            for mask, p in zip(clusters, pvalues, strict=True)
        ),
    ]


def one_run(run, name, seed):
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        return run(name, np.random.default_rng(seed))


def shares(run, name, n_runs):
    found = joblib.Parallel(-1)(
        joblib.delayed(one_run)(run, name, k) for k in range(n_runs)
    )
    return [f"{100 * x:.0f}" if np.isfinite(x) else "–" for x in np.mean(found, 0)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200, help="analyses of each kind")
    n_runs = parser.parse_args().runs
    print_table(
        ["Design", "As it is", "By hand"],
        [[name, *shares(conditions, name, n_runs)] for name in CASES],
    )
    print_table(
        ["Design", "Maximum", "TFCE", "Clusters", "MNE's clusters"],
        [["A wide, weak patch", *shares(patch, "patch", n_runs)]],
    )


if __name__ == "__main__":
    main()
