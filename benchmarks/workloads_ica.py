"""ICA against MNE's extended Infomax, and correlation sums against NeuroKit2."""

import os
from pathlib import Path

import mne
import numpy as np
from harness import Case, workload
from scipy.integrate import odeint
from scipy.optimize import linear_sum_assignment

import mne_tfsync as tfs

INFOMAX = "MNE ICA, extended Infomax"


def fit_infomax(raw, n_components):
    ica = mne.preprocessing.ICA(
        n_components,
        method="infomax",
        fit_params={"extended": True},
        random_state=0,
        verbose="error",
    )
    return ica.fit(raw, verbose="error")


def recovery(ica, raw, sources):
    """Return how well each true source is found, as |r| with its own component."""
    found = ica.get_sources(raw).get_data()
    r = np.abs(np.corrcoef(sources, found)[: len(sources), len(sources) :])
    return r[linear_sum_assignment(r, maximize=True)]


def log_likelihood(ica, raw):
    """Return the extended Infomax objective a sample, which both solvers maximise."""
    sources = ica.get_sources(raw).get_data()
    spread = sources.std(1, keepdims=True)
    volume = np.linalg.slogdet(ica.unmixing_matrix_ / spread)[1]
    volume -= len(sources) * np.log(ica.pre_whitener_[0, 0])
    # Each source takes the density and the scale that suit it best.
    grid, fits = np.linspace(-12, 12, 4801), []
    for sign in (1, -1):
        area = np.trapezoid(np.exp(-(grid**2) / 2) / np.cosh(grid) ** sign, grid)
        for gain in np.geomspace(0.5, 2, 57):
            u = gain * sources / spread
            cost = (u**2 / 2 + sign * np.log(np.cosh(u))).mean(1)
            fits.append(np.log(gain / area) - cost)
    return volume + np.max(fits, axis=0).sum()


@workload("ica", "ICA, 32 channels × 60,000 samples", peer=INFOMAX, floor=5)
def ica_on_mixed_sources(size):
    count, duration = {"tiny": (4, 8), "quick": (16, 80), "full": (32, 240)}[size]
    raw, _, sources = tfs.simulation.simulate_mixed_sources(
        n_sub=count // 2, n_super=count // 2, n_channels=count, duration=duration, rng=0
    )

    def compare(maps, ica):
        ours, peer = (recovery(fit, raw, sources) for fit in (maps.ica, ica))
        # At one optimum the two differ only by where each solver stops.
        assert 1 - ours.mean() <= 1.05 * (1 - peer.mean()), (ours.mean(), peer.mean())
        return f"mean |r| with the sources {ours.mean():.5f}, peer {peer.mean():.5f}"

    return Case(
        ours=lambda: tfs.compute_ica_maps(raw, rng=0, verbose="error"),
        peer=lambda: fit_infomax(raw, count),
        compare=compare,
    )


def ica_on_motor_runs(size):
    folder = Path(os.environ["MNE_TFSYNC_TEST_DATA"]) / "MNE-eegbci-data/files"
    runs, count = {"tiny": ([5], 4), "quick": ([5], 12), "full": ([5, 9, 13], 20)}[size]
    with mne.use_log_level("error"):
        paths = [folder / f"eegmmidb/1.0.0/S001/S001R{run:02}.edf" for run in runs]
        raw = mne.concatenate_raws([mne.io.read_raw(p, preload=True) for p in paths])
        raw.crop(tmax=15 if size == "tiny" else None)
        raw.filter(1.0, None).set_eeg_reference()

    def compare(maps, ica):
        ours, peer = (log_likelihood(fit, raw) for fit in (maps.ica, ica))
        assert ours >= peer - 0.005, (ours, peer)
        return f"log-likelihood {ours - peer:+.4f} a sample against the peer's"

    return Case(
        ours=lambda: tfs.compute_ica_maps(raw, count, rng=0, verbose="error"),
        peer=lambda: fit_infomax(raw, count),
        compare=compare,
    )


if os.environ.get("MNE_TFSYNC_TEST_DATA"):
    title = "ICA, 20 components of real EEG, 64 channels × 60,000 samples"
    workload("ica-real", title, peer=INFOMAX, floor=1)(ica_on_motor_runs)


@workload(
    "dimension",
    "Correlation sums, embeddings 2–10, 5,000 samples",
    peer="NeuroKit2 fractal_correlation, for each embedding",
    floor=10,
)
def correlation_sums_of_lorenz(size):
    import neurokit2

    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    length = {"tiny": 600, "quick": 2000, "full": 5000}[size]
    signal = odeint(flow, (1, 1, 1), 0.05 * np.arange(length + 200))[200:, 0]
    raw = mne.io.RawArray([signal], mne.create_info(1, 20, "eeg"), verbose="error")
    dims, lag = range(2, 11), 3

    def compare(result, peer):
        # The peer returns only a slope, so fit our sums over its radii.
        differences = []
        for sums, (slope, info) in zip(result.correlation_sums[0], peer, strict=True):
            x, some = np.log(info["Radius"] / signal.std()), sums > 0
            y = np.interp(x, np.log(result.radii[some]), np.log(sums[some]))
            differences.append(abs(np.polyfit(x, y, 1)[0] - slope))
        # Our embeddings share their vectors; the peer's lower ones have a few more.
        assert max(differences) < 30 / length, differences
        return f"max difference in slope {max(differences):.1g}"

    return Case(
        ours=lambda: tfs.compute_correlation_dimension(
            raw, dims=dims, lag=lag, theiler=0, verbose="error"
        ),
        peer=lambda: [
            neurokit2.fractal_correlation(signal, delay=lag, dimension=m) for m in dims
        ],
        compare=compare,
    )
