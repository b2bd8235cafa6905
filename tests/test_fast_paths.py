"""The shortcuts that make analyses fast, each against the plain way."""

import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, pair_measure
from signals import annotate, make_epochs, make_raw, noise, pink

import mne_tfsync as tfs
from mne_tfsync.engine import surrogate_test, upsampling
from mne_tfsync.inference.surrogates import TrialShuffle
from mne_tfsync.measures.boxcar import Boxcar
from mne_tfsync.measures.catalogue import MEASURES
from mne_tfsync.measures.shifted_windows import ShiftedWindows
from mne_tfsync.stats import pair_terms
from mne_tfsync.stats.pooled import Terms
from mne_tfsync.transforms.convolution import _passed
from mne_tfsync.utils import sizes
from mne_tfsync.utils.arrays import to_planes
from mne_tfsync.utils.compiled import compiled
from mne_tfsync.utils.vectors import inverse_root, root


@compiled
def _roots(values, out):
    for k in range(len(values)):
        out[0, k], out[1, k] = root(values[k]), inverse_root(values[k])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_compiled_roots_are_right_to_the_last_bits(dtype):
    info = np.finfo(dtype)
    spread = np.geomspace(float(info.tiny), float(info.max) / 4, 5000)
    values = np.r_[0, np.nan, spread, np.linspace(1, 4, 5000)].astype(dtype)
    out = np.empty((2, len(values)), dtype)
    _roots(values, out)
    exact = np.sqrt(values[2:].astype(np.longdouble))
    assert np.abs(out[:, 2:] / [exact, 1 / exact] - 1).max() < 3 * info.eps
    np.testing.assert_array_equal(out[:, :2], [[0, np.nan], [np.nan, np.nan]])


@compiled
def _doubled_tail(values):
    return (2 * values[1:])[1:]


def test_a_compiled_loop_keeps_no_argument_and_returns_an_array_of_its_own():
    values = np.arange(1e5)
    result, watch = _doubled_tail(values), weakref.ref(values)
    del values
    assert watch() is None and result.base is not None
    np.testing.assert_array_equal(result, 2 * np.arange(2, 1e5))


@given(
    st.integers(1, 150), st.integers(1, 70), st.integers(1, 90), st.sampled_from([1, 6])
)
def test_a_boxcar_equals_the_plain_sums_of_a_smooth_signal(columns, width, hop, step):
    low = 5 + hop * np.arange(40)
    boxcar, phases = Boxcar(low, low + width, step), np.arange(columns)

    def signal(samples):
        return np.cos(0.02 * samples[:, None] + phases)

    terms = signal(boxcar.first + step * np.arange(boxcar.count))
    expected = [signal(np.arange(start, start + width)).sum(0) for start in low]
    assert np.abs(boxcar(terms[None])[0] - expected).max() < 2e-5 * max(width, step)


@pytest.mark.parametrize("method", ["coh", "imcoh", "wpli"])
@pytest.mark.parametrize("hop", [3, 40])
def test_shifted_windows_follow_the_formula(method, hop):
    c = noise(2, 200, 4, 2).view(complex)[..., 0] * 1e5
    c[:, 100:140, 3] = 0  # a flat span, which has no value wherever it is moved to
    slots, shifts = np.arange(150, 330) % 200, np.array([0, 7, 130, 199, 64])
    low, pairs = np.arange(0, 150, hop), np.array([[0, 1, 2], [3, 3, 3]])
    windows = ShiftedWindows(to_planes(c), slots, pairs, Boxcar(low, low + 20))
    index = slots[low[:, None] + np.arange(20)]
    a, b = c[:, index, :3, None], c[:, (index[..., None] + shifts) % 200, 3]
    with np.errstate(invalid="ignore", divide="ignore"):
        values = windows.values(MEASURES[method], shifts)
        expected = pair_measure(method, a, b[:, :, :, None], lambda x: x.mean(2), 20)
    assert np.isnan(expected).any()
    np.testing.assert_allclose(values, expected, rtol=1e-9, atol=0)


def with_surrogates(name, eyes):
    raw = annotate(eyes["closed"].copy().pick(["O1", "Oz", "Fz", "C3"]), 20, 1.5)
    options = {"freqs": [10, 25], "n_surrogates": 300, "rng": 0}
    if name == "shuffle":
        epochs = make_epochs(raw.get_data().reshape(4, 40, -1).swapaxes(0, 1), 160)
        return tfs.compute_wavelet_coherence(epochs, over="trials", decim=8, **options)
    if name == "segments":
        return tfs.compute_coherence(raw, fmax=30, n_surrogates=300, rng=0)
    if name == "long":  # enough for the shifts to keep to a grid
        raw = make_raw(pink(4, 86400), 160)
        options["freqs"] = [25, 60]
    function = tfs.compute_plv if name == "plv" else tfs.compute_wavelet_coherence
    return function(raw, over="time", smoothing_cycles=None, **options)


@pytest.mark.parametrize("name", ["shuffle", "segments", "plv", "coh", "long"])
def test_all_shifts_by_fft_give_the_p_values_of_one_at_a_time(name, eyes, monkeypatch):
    monkeypatch.setattr(surrogate_test, "_FFT_COST", 0)
    quick = with_surrogates(name, eyes)
    monkeypatch.setattr(surrogate_test, "_FFT_COST", np.inf)
    plain = with_surrogates(name, eyes)
    assert len(np.unique(plain.pvalues)) > 4
    np.testing.assert_array_equal(quick.pvalues, plain.pvalues)
    np.testing.assert_array_equal(quick.pvalues_corrected, plain.pvalues_corrected)


@pytest.mark.parametrize("n_trials", [5, 13, 40])
def test_under_the_null_the_data_take_any_rank_among_the_shuffles(n_trials):
    rng, own, ranks = np.random.default_rng(0), np.arange(n_trials), []
    for seed in range(2000):
        orders = TrialShuffle(19, seed).partners(n_trials)(own, slice(None))
        assert (orders[0] == own).all()
        a, b = np.exp(2j * np.pi * rng.random((2, n_trials)))
        values = np.abs(b[orders] @ a) + 1e-9 * rng.random(20)  # which breaks ties
        ranks.append((values > values[0]).sum())
    assert np.abs(np.bincount(ranks, minlength=20) - 100).max() < 35


def test_shuffles_find_a_steady_rhythm_in_consecutive_epochs():
    """In the order of time, every circular shift of these epochs is as locked."""
    data = 1e-5 * np.sin(2 * np.pi * 10.025 * np.arange(8000) / 100) + noise(2, 8000)
    epochs = make_epochs(data.reshape(2, 40, 200).swapaxes(0, 1))
    result = tfs.compute_plv(epochs, 10, decim=10, n_surrogates=99, rng=0)
    assert np.nanmax(result.pvalues_corrected) == 0.01


@pytest.mark.parametrize("n_first", [20, 7])
def test_permuted_plv_in_one_pass_equals_that_of_both_groups(
    n_first, squares, monkeypatch
):
    sides = squares[:n_first], squares[40:60]
    options = {"freqs": [6, 10], "picks": range(5), "decim": 16, "rng": 0}
    options |= {"n_cycles": 4, "n_permutations": 200}
    quick = tfs.compare_conditions("plv", *sides, **options)
    monkeypatch.setattr(pair_terms, "PhasorTerms", Terms)
    plain = tfs.compare_conditions("plv", *sides, **options)
    np.testing.assert_array_equal(quick.pvalues_corrected, plain.pvalues_corrected)
    np.testing.assert_allclose(quick.effect, plain.effect, rtol=1e-9, atol=0)


def test_bands_count_a_time_once_if_the_low_rate_stops_at_an_artefact(monkeypatch):
    data = pink(6, 3, 6000)
    data[..., 5000] += 1e-2
    options = {"mode": "morlet", "freqs": [8, 10], "bands": {"alpha": (7, 13)}}
    options |= {"over": "trials"}
    monkeypatch.setattr(upsampling, "MAX_RANGE", 1000)
    monkeypatch.setattr(sizes, "TASK", 2**12)
    result = tfs.compute_connectivity(make_epochs(data, 500), "coh", **options)
    monkeypatch.setattr(upsampling, "MAX_RANGE", 0)
    plain = tfs.compute_connectivity(make_epochs(data, 500), "coh", **options)
    assert_close(result.data, plain.data, 1e-4)


def test_a_flat_span_has_no_moving_coherence_and_spoils_no_other():
    data = pink(2, 6000)
    data[1, 2000:4000] = data[1].mean()
    result = tfs.compute_wavelet_coherence(make_raw(data), 10, decim=5)
    assert np.isnan(result.data[0, 0, 450:750]).all()
    assert np.isfinite(result.data[0, 0, np.r_[:400, 800:1200]]).all()


def test_a_test_of_bands_passes_over_the_frequencies_between_them(monkeypatch):
    epochs, bands = make_epochs(pink(20, 3, 200)), {"low": (4, 6), "high": (30, 34)}
    options = {"bands": bands, "n_surrogates": 50, "rng": 0}
    together = tfs.compute_connectivity(epochs, "imcoh", **options)
    monkeypatch.setattr(sizes, "NULL_VALUES", 1000)  # a few frequencies at a time
    apart = tfs.compute_connectivity(epochs, "imcoh", **options)
    assert np.isfinite(apart.pvalues).all()
    np.testing.assert_array_equal(apart.pvalues, together.pvalues)


@pytest.mark.parametrize("size", [3e2, 1e4, 1e5])
def test_decimated_moving_coherence_holds_beside_a_huge_artefact(size):
    data = pink(2, 5000)
    data[:, 2500] += size * data.std() * np.array([1, -0.5])
    options = {"freqs": [4, 10], "smoothing_cycles": 3}
    full = tfs.compute_wavelet_coherence(make_raw(data, 250), **options)
    sparse = tfs.compute_wavelet_coherence(make_raw(data, 250), decim=7, **options)
    assert np.abs(sparse.data - full.data[..., ::7]).max() < 0.01


@pytest.mark.parametrize("method", ["plv", "ppc"])
def test_the_rounding_between_duplicate_channels_is_no_difference(method):
    data = pink(40, 3, 200)
    data[:, 1] = 3 * data[:, 0]
    sides = make_epochs(data[:15]), make_epochs(data[15:])
    options = {"freqs": 10, "method": method, "n_permutations": 99, "rng": 0}
    every = tfs.compare_conditions("plv", *sides, **options)
    others = tfs.compare_conditions("plv", *sides, pairs=every.pairs[1:], **options)
    assert np.nanmin(every.pvalues[0]) == 1
    np.testing.assert_array_equal(every.pvalues_corrected[1:], others.pvalues_corrected)


@given(st.integers(0, 2**32 - 1), st.integers(1, 40), st.integers(-100, 100))
def test_a_kernels_band_spans_the_bins_above_the_floor(seed, n_bins, lowest):
    gain = 1j * 10 ** np.random.default_rng(seed).uniform(-6, 0, n_bins)
    in_order = np.abs(np.roll(gain, -lowest))
    above = lowest + np.flatnonzero(in_order > 0.1 * in_order.max())
    assert _passed(gain, lowest, 0.1) == (above[0], above[-1] + 1)


@pytest.mark.parametrize("frames", [{}, {"frame": 10, "step": 4}])
def test_the_effective_count_does_not_depend_on_the_tiles(
    frames, read_run, monkeypatch
):
    raw = annotate(read_run(5).pick(["Fz..", "C3..", "O1.."]).crop(0, 60), 31, 0.7)

    def counts():
        result = tfs.compute_connectivity(raw, "plv", mode="morlet", freqs=8, **frames)
        return result.to_data_frame().n_effective.to_numpy()

    expected = counts()
    assert len(np.unique(expected)) > 2  # so they are measured, not from the formula
    for length in (100, 333):
        monkeypatch.setattr(sizes, "TILE_SAMPLES", length)
        np.testing.assert_allclose(counts(), expected, rtol=1e-4)
