"""How often each test passes on noise, where every finding is false.

    python benchmarks/calibration.py [--runs 400] [KEY ...]

Each run is a whole analysis of new noise at alpha = 0.05, with 199 surrogates or
permutations. The table gives the share of cells that pass uncorrected, and the share
of analyses with any corrected finding.
"""

import argparse

import joblib
import mne
import numpy as np
from harness import make_inst, print_table

import mne_tfsync as tfs

N_DRAWS, SFREQ, ALPHA = 199, 100.0, 0.05
FREQS = [6, 10, 25]


def surrogates(function, shape, *args, **options):
    def run(draw, seed):
        return function(
            draw(shape), *args, n_surrogates=N_DRAWS, rng=seed, n_jobs=1, **options
        )

    return run


def conditions(measure, first, second, gain=1, **options):
    def run(draw, seed):
        common = {"n_permutations": N_DRAWS, "rng": seed, "n_jobs": 1}
        return tfs.compare_conditions(
            measure, draw(first, gain), draw(second), **common, **options
        )

    return run


def subjects(n_a, n_b, paired):
    def run(draw, seed):
        powers = tfs.compute_band_power(draw((n_a + n_b, 4, 400)), n_jobs=1).log()
        each = [powers[k] for k in range(n_a + n_b)]
        return tfs.compare_subjects(
            each[:n_a],
            each[n_a:],
            paired=paired,
            n_permutations=N_DRAWS,
            rng=seed,
            n_jobs=1,
        )

    return run


EPOCHS, RAW, FEW, MANY = (30, 4, 200), (4, 6000), (10, 4, 200), (50, 4, 200)
WHOLE = {"over": "time", "smoothing_cycles": None}
TESTS = {
    "plv": ("Trial shuffle, PLV", surrogates(tfs.compute_plv, EPOCHS, FREQS, decim=5)),
    "wpli": (
        "Trial shuffle, wPLI",
        surrogates(tfs.compute_phase_lag, EPOCHS, FREQS, decim=10),
    ),
    "shuffle-fourier": (
        "Trial shuffle, Fourier coherence",
        surrogates(tfs.compute_coherence, EPOCHS, segment=1, fmin=2, fmax=30),
    ),
    "shift-whole": (
        "Circular shift, PLV over 60 s",
        surrogates(tfs.compute_plv, RAW, FREQS, **WHOLE),
    ),
    "shift-short": (
        "Circular shift, PLV over each 4 s epoch",
        surrogates(tfs.compute_plv, (5, 4, 400), FREQS, **WHOLE),
    ),
    "shift-moving": (
        "Circular shift, moving wavelet coherence",
        surrogates(tfs.compute_wavelet_coherence, (3, 3000), FREQS, decim=20),
    ),
    "shift-fourier": (
        "Circular shift, Fourier coherence",
        surrogates(tfs.compute_coherence, (4, 6050), segment=1, fmin=2, fmax=30),
    ),
    "biphase": (
        "Random biphase, half overlap",
        surrogates(tfs.compute_bicoherence, (2, 6000), segment=1, fmin=2, fmax=24),
    ),
    "biphase-overlap": (
        "Random biphase, 80 % overlap",
        surrogates(
            tfs.compute_bicoherence, (2, 3000), segment=1, overlap=0.8, fmin=2, fmax=24
        ),
    ),
    "contrast-plv": (
        "Contrast of 10 and 50 trials, PLV",
        conditions("plv", FEW, MANY, freqs=FREQS, decim=5),
    ),
    "contrast-wpli": (
        "The same, wPLI",
        conditions("phase-lag", FEW, MANY, freqs=FREQS, decim=5),
    ),
    "contrast-bands": (
        "The same, coherence in bands",
        conditions("coherence", FEW, MANY, bands="sleep"),
    ),
    "contrast-bicoherence": (
        "The same, bicoherence",
        conditions("bicoherence", FEW, MANY, segment=1, fmin=2, fmax=12),
    ),
    "contrast-activity": (
        "The same, activity",
        conditions("activity", FEW, MANY, freqs=FREQS, decim=5),
    ),
    "louder-wpli": (
        "The same with 9 times the power, wPLI",
        conditions("phase-lag", FEW, MANY, 3, freqs=FREQS, decim=5),
    ),
    "louder-coherence": (
        "The same with 9 times the power, coherence",
        conditions("coherence", FEW, MANY, 3, fmin=2, fmax=30),
    ),
    "louder-bicoherence": (
        "The same with 9 times the power, bicoherence",
        conditions("bicoherence", FEW, MANY, 3, segment=1, fmin=2, fmax=12),
    ),
    "blocks-coherence": (
        "Contrast of 40 and 120 s of Raw, coherence",
        conditions("coherence", (4, 4000), (4, 12000), fmin=2, fmax=30),
    ),
    "blocks-power": (
        "The same, band power",
        conditions("band-power", (4, 4000), (4, 12000)),
    ),
    "paired": ("12 subjects, paired", subjects(12, 12, True)),
    "unpaired": ("6 and 14 subjects, unpaired", subjects(6, 14, False)),
}


def one_run(key, exponent, seed):
    """Return the share of cells that pass, and whether any passes when corrected."""
    rng = np.random.default_rng([seed, exponent])

    def draw(shape, gain=1):
        spectrum = np.fft.rfft(rng.standard_normal(shape))
        spectrum[..., 1:] /= np.fft.rfftfreq(shape[-1], 1 / SFREQ)[1:] ** (exponent / 2)
        return make_inst(gain * 1e-5 * np.fft.irfft(spectrum, shape[-1]), SFREQ)

    with mne.use_log_level("warning"):
        result = TESTS[key][1](draw, seed)
    pvalues = result.pvalues[np.isfinite(result.pvalues)]
    return np.mean(pvalues <= ALPHA), result.significant(ALPHA).any()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("keys", nargs="*", metavar="KEY", help=", ".join(TESTS))
    parser.add_argument("--runs", type=int, default=400, help="analyses of each kind")
    arguments = parser.parse_args()
    rows = []
    with joblib.Parallel(-1) as parallel:
        for key in arguments.keys or TESTS:
            rows.append([TESTS[key][0]])
            for exponent in (0, 1):
                runs = (
                    joblib.delayed(one_run)(key, exponent, k)
                    for k in range(arguments.runs)
                )
                rows[-1] += [
                    f"{100 * share:.1f} %" for share in np.mean(parallel(runs), 0)
                ]
    print_table(
        ["Test", "Cells, white", "Analyses, white", "Cells, 1/f", "Analyses, 1/f"], rows
    )


if __name__ == "__main__":
    main()
