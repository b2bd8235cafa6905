"""Spectra over time, band power, scalp synchrony and periods."""

import mne
import numpy as np
import pytest
import scipy.signal
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, morlet, segment_spectra
from signals import annotate, make_epochs, make_raw, noise, rhythm

import mne_tfsync as tfs


def sines(*freqs, seconds=20, sfreq=200):
    times = np.arange(seconds * sfreq) / sfreq
    return make_raw([sum(10e-6 * np.sin(2 * np.pi * f * times) for f in freqs)], sfreq)


@pytest.fixture(scope="module")
def nap(data_dir):
    samples = np.loadtxt(data_dir / "sleep/excerpt4.txt", skiprows=1)
    return make_raw([1e-6 * samples], 200)


@given(
    frame=st.integers(50, 900),
    step=st.integers(40, 1500),
    segment=st.floats(0.1, 1),
    overlap=st.sampled_from([0, 0.5, 0.75]),
    window=st.sampled_from(["hann", "boxcar", ("tukey", 0.3)]),
    padding=st.integers(0, 9),
)
def test_each_frame_is_scipys_welch(frame, step, segment, overlap, window, padding):
    data, length = noise(12, 30000), round(segment * frame)
    options = {
        "segment": length / 100,
        "overlap": overlap,
        "window": window,
        "n_fft": length + padding,
    }
    tfr = tfs.compute_spectrogram(
        make_raw(data), frame / 100, step=step / 100, **options
    )
    frames = np.lib.stride_tricks.sliding_window_view(data[-1], frame)[::step]
    freqs, expected = scipy.signal.welch(
        frames, 100, window, length, int(overlap * length), length + padding
    )
    assert_close(tfr.data[-1], expected.T, 1e-10)
    np.testing.assert_allclose(tfr.freqs, freqs)
    np.testing.assert_allclose(
        tfr.times, (np.arange(len(frames)) * step + frame / 2) / 100
    )
    assert tfr.info["sfreq"] == pytest.approx(100 / step)


def test_epochs_give_a_short_time_fourier_transform_each():
    data = noise(5, 2, 300)
    tfr = tfs.compute_spectrogram(make_epochs(data, tmin=-1), 0.5, step=0.1)
    _, times, expected = scipy.signal.spectrogram(data, 100, "hann", 50, 40)
    assert isinstance(tfr, mne.time_frequency.EpochsTFR)
    assert_close(tfr.data, expected, 1e-10)
    np.testing.assert_allclose(tfr.times, times - 1, atol=1e-12)


def test_a_step_of_no_whole_samples_does_not_drift():
    tfr = tfs.compute_spectrogram(make_raw(noise(1, 25600), 256), 1, step=0.1, fmax=5)
    np.testing.assert_allclose(tfr.times, 0.5 + 0.1 * np.arange(991))


def test_smoothing_is_a_moving_average_that_cropping_does_not_change():
    raw = make_raw(noise(2, 2000))
    plain = tfs.compute_spectrogram(raw, 10).data
    smooth = tfs.compute_spectrogram(raw, 10, smoothing=1, fmin=5, fmax=10)
    assert_close(
        smooth.data, (plain[:, 9:20] + 2 * plain[:, 10:21] + plain[:, 11:22]) / 4, 1e-12
    )


def test_a_sine_gives_half_its_squared_amplitude_and_bands_add_up():
    power = tfs.compute_band_power(sines(10))
    assert power.get_band("alpha") * 1e12 == pytest.approx(50)
    noisy = tfs.compute_band_power(make_raw(noise(2, 4000), 200), "pharmaco", frame=5)
    assert_close(noisy.data.sum(1), noisy.total, 1e-12)
    assert list(noisy.bands) == [
        "delta",
        "theta",
        "alpha",
        "beta-low",
        "beta-high",
        "gamma",
    ]
    relative = tfs.compute_band_power(sines(6, 10)).relative()
    np.testing.assert_allclose(relative.data, [[0, 0.5, 0.5, 0, 0]], atol=1e-12)


def test_frames_count_the_segments_that_a_gap_leaves():
    data = noise(2, 4000)
    data[1, 3500] = np.inf
    raw = annotate(make_raw(data), 10, 14.5)
    power = tfs.compute_band_power(raw, {"all": (0, 50)}, frame=10)
    assert power.n_segments.tolist() == [[9, 0, 4, 9], [9, 0, 4, 7]]
    assert np.isnan(power.data[..., 1]).all()
    density = scipy.signal.welch(data[:, 2500:3000], 100, nperseg=200)[1]
    assert_close(power.data[:, 0, 2], density[:, :-1].sum(1) / 2, 1e-10)


def test_the_unit_follows_each_step_and_wrong_orders_are_refused():
    power = tfs.compute_band_power(make_raw(noise(2, 6000)), frame=10)
    logged = power.log()
    assert (power.unit, logged.unit) == ("V²", "log10(V²)")
    change = logged.copy().apply_baseline((0, 20))
    assert change.unit == "dimensionless"
    assert_close(
        change.data, logged.data - logged.data[..., :2].mean(-1, keepdims=True), 1e-12
    )
    ratio = power.copy().apply_baseline((None, 15), "ratio")
    assert_close(
        ratio.total, power.total / power.total[..., :2].mean(-1, keepdims=True), 1e-12
    )
    for wrong, message in [
        (lambda: ratio.apply_baseline((None, 15)), "applied already"),
        (logged.log, "cannot follow log"),
        (logged.relative, "cannot follow log"),
        (lambda: logged.apply_baseline((0, 20), "ratio"), "After log"),
        (lambda: power.average("time").apply_baseline((0, 20)), "time axis"),
    ]:
        with pytest.raises(ValueError, match=message):
            wrong()


def test_a_band_that_cannot_be_covered_is_named():
    raw = make_raw(noise(1, 1600), 80)
    with pytest.warns(
        RuntimeWarning, match=r"gamma \(30–50 Hz\) reaches above Nyquist"
    ):
        power = tfs.compute_band_power(raw)
    assert np.isnan(power.data[0]).tolist() == [False] * 4 + [True]
    assert np.nansum(power.relative().data) == pytest.approx(1)
    with pytest.warns(RuntimeWarning, match="delta .* needs segments of 1 s"):
        tfs.compute_band_power(raw, "sleep", segment=0.5)
    with pytest.raises(ValueError, match="thin .* needs segments of 10 s"):
        tfs.compute_band_power(raw, {"thin": (10, 10.1)})


def test_occipital_alpha_with_eyes_open_and_closed(read_run):
    for run, expected in ((1, 266.4), (2, 3403.1)):
        power = tfs.compute_band_power(read_run(run), picks=["O1..", "Oz..", "O2.."])
        assert power.get_band("alpha").mean() * 1e12 == pytest.approx(
            expected, abs=0.05
        )


def test_delta_rises_and_alpha_falls_across_a_real_sleep_onset(nap):
    periods = {"wake": (-340, -40), "asleep": (100, 400)}
    result = tfs.compare_periods(nap, 340, periods=periods)
    assert result.measures == ["relative power"] and result.pvalues is None
    np.testing.assert_allclose(
        result.data[0, 0, [0, 2]], [[0.406, 0.620], [0.193, 0.132]], atol=5e-4
    )
    assert result.tests["pvalues"].isna().all()


def test_propofol_raises_delta_with_the_gaps_skipped(data_dir):
    raw = mne.io.read_raw(data_dir / "propofol/induction_raw.fif")
    late, early = (
        tfs.compute_band_power(raw, tmin=a, tmax=b).get_band("delta")
        for a, b in ((310, 360), (0, 90))
    )
    assert late / early == pytest.approx(17, rel=0.1)
    framed = tfs.compute_band_power(raw, "pharmaco", frame=10)
    np.testing.assert_allclose(framed.times, np.arange(5, 360, 10))
    assert framed.n_segments.max() == 9 > framed.n_segments.min()
    assert np.nanmax(tfs.compute_spectrogram(raw, 10, fmax=40).data) > 0


def weights_of(info, r0=0.086):
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    return np.exp(-np.linalg.norm(positions[:, None] - positions, axis=2) / r0) * (
        1 - np.eye(len(positions))
    )


def test_phase_synchrony_follows_the_formula():
    data = noise(3, 6, 300) + noise(3, 1, 300, seed=1)
    result = tfs.compute_synchrony(make_epochs(data), [8, 20])
    c, w = morlet(data, 100, [8, 20], 7), weights_of(result.info)
    distance = np.abs(np.angle(c[:, :, None] * c[:, None].conj())) / np.pi
    local = 1 - np.einsum("xy,exyft->exft", w, distance) / w.sum(1)[:, None, None]
    assert np.percentile(np.abs(result.local.data - local), 99) < 1e-5
    assert_close(result.global_mean, local.mean(1), 1e-4)
    assert_close(result.order_parameter, np.abs((c / np.abs(c)).mean(1)), 1e-4)
    assert isinstance(result.local, mne.time_frequency.EpochsTFR)
    np.testing.assert_array_equal(tfs.valid_cells(result.local), result.valid)


def test_local_coherence_follows_the_formula():
    data = noise(4, 1000) + noise(1000, seed=1)
    result = tfs.compute_synchrony(
        make_raw(data), [8, 20.5], method="coherence", frame=5
    )
    x = np.array(
        [
            segment_spectra(row[500:], 100, 50, "hamming", 200)[:, [16, 41]]
            for row in data
        ]
    )
    cross = np.einsum("xsf,ysf->xyf", x, x.conj())
    own, w = np.einsum("xxf->xf", cross).real, weights_of(result.info)
    msc = np.abs(cross) ** 2 / (own[:, None] * own)
    assert_close(
        result.data[..., 1], np.einsum("xy,xyf->xf", w, msc) / w.sum(1)[:, None], 1e-10
    )


def test_phase_finds_the_reversed_electrodes_and_coherence_cannot():
    raw = tfs.simulation.simulate_bursts(rng=0)
    phase = tfs.compute_synchrony(raw, [3, 10.5], n_cycles=5)
    coherence = tfs.compute_synchrony(raw, [3, 10.5], method="coherence")
    for row, (time, names) in enumerate([(2, ["Fp1", "T3", "C4"]), (4, ["Pz"])]):
        local = phase.copy().crop(time - 0.25, time + 0.25).average().data[:, row]
        turned = np.isin(phase.ch_names, names)
        assert local[turned].max() < 0.2 and local[~turned].min() > 0.7
        assert coherence.data[turned, row].min() > 0.8
    assert phase.local.plot_topomap(tmin=1.5, tmax=2.5, fmax=4, show=False).axes


def test_bad_and_unplaced_channels_stay_out_of_synchrony():
    raw = make_raw(noise(8, 500))
    expected = tfs.compute_synchrony(raw.copy().pick(range(6)), 10)
    raw.rename_channels({"F3": "mystery"}).info["bads"] = ["F4"]
    with pytest.warns(RuntimeWarning, match="mystery"):
        found = tfs.compute_synchrony(raw, 10)
    assert found.ch_names == expected.ch_names
    assert_close(found.global_mean, expected.global_mean, 1e-12)


def test_real_alpha_is_more_synchronous_than_chance_at_every_site(read_run):
    result = tfs.compute_synchrony(read_run(2), 10, decim=16).average("time")
    assert (result.data > result.chance).all()


def falling_asleep(seed):
    data, awake = noise(4, 12000, seed=seed), np.arange(12000) < 6000
    data += np.where(
        awake,
        rhythm(12000, seed=seed + 100),
        rhythm(12000, freq=2.5, width=1, seed=seed + 200),
    ).real
    return make_raw(data)


def test_periods_are_compared_by_paired_t_tests_with_holms_correction():
    result = tfs.compare_periods([falling_asleep(seed) for seed in range(5)], [60] * 5)
    assert result.shape == (5, 3, 4, 3) and len(result.to_data_frame()) == 180
    tests = result.tests.set_index(["measure", "band", "earlier", "later"])
    expected = scipy.stats.ttest_rel(result.data[:, 1, 2, 2], result.data[:, 1, 2, 0])
    row = tests.loc["coherence", "alpha", "before", "after"]
    np.testing.assert_allclose([row["t"], row["pvalues"]], expected)
    assert tests["pvalues_corrected"].min() == pytest.approx(
        36 * tests["pvalues"].min()
    )
    change = tests.xs(("before", "after"), level=[2, 3])
    for measure in result.measures:
        assert (
            change.loc[measure, "delta"]["difference"]
            > 0
            > change.loc[measure, "alpha"]["difference"]
        )
    assert result.significant()[:, [0, 2], 1].all()
    assert not result.significant()[1, 3].any()


def test_a_period_outside_the_recording_is_refused():
    with pytest.raises(ValueError, match="'before' has 0 s of recording 0"):
        tfs.compare_periods(falling_asleep(0), 10)
