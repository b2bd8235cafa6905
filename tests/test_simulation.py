import mne
import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet
from scipy import signal, stats

from mne_tfsync import simulation as sim
from mne_tfsync.recording.positions import is_placed

MAKERS = [
    lambda **kw: sim.simulate_coupled_signals(n_epochs=4, **kw),
    sim.simulate_bursts,
    lambda **kw: sim.simulate_evoked_induced(n_epochs=3, exponent=1, **kw),
    lambda **kw: sim.simulate_mixed_sources(duration=5, **kw)[0],
    lambda **kw: sim.simulate_recording(duration=6, **kw),
]


def morlet(data, freqs, n_cycles=5):
    return tfr_array_morlet(data, 250.0, freqs, n_cycles, output="complex")


@pytest.mark.parametrize("make", MAKERS)
def test_simulations_are_seeded_placed_and_of_eeg_size(make):
    inst = make(rng=1)
    data = inst.get_data()
    assert np.array_equal(data, make(rng=1).get_data())
    assert not np.array_equal(data, make(rng=2).get_data())
    assert is_placed(inst.info).all()
    assert inst.get_montage().get_positions()["nasion"] is not None
    assert 2e-6 < data.std() < 5e-5
    assert make(sfreq=200.5, rng=np.random.default_rng(0)).info["sfreq"] == 200.5
    with pytest.raises(ValueError, match="sfreq must be above"):
        make(sfreq=2)


def test_coupled_signals_give_lee_and_yoos_values():
    data = sim.simulate_coupled_signals(snr_db=10, rng=0).get_data()
    assert data.shape == (144, 2, 1024)
    spectra = np.fft.rfft(data * signal.get_window("hamming", 1024))

    def at(freq):
        return spectra[..., round(freq * 1.024)].T

    def squared_coherence(x, y):
        power = np.mean(abs(x) ** 2) * np.mean(abs(y) ** 2)
        return abs(np.mean(x * y.conj())) ** 2 / power

    def bicoherence(f1, f2):
        third = spectra[:, 0, round(f1 * 1.024) + round(f2 * 1.024)]
        return squared_coherence(at(f1)[0] * at(f2)[0], third)

    assert bicoherence(6, 10) == pytest.approx(0.995, abs=0.003)
    assert max(bicoherence(2, 6), bicoherence(10, 20), bicoherence(20, 40)) < 0.1
    assert min(squared_coherence(*at(f)) for f in (6, 10)) > 0.98
    assert max(squared_coherence(*at(f)) for f in (2, 20, 40)) < 0.05


@pytest.mark.parametrize(
    ("freq", "time", "flipped"), [(3, 2, ["Fp1", "T3", "C4"]), (10.5, 4, ["Pz"])]
)
def test_bursts_are_out_of_phase_only_at_kims_electrodes(freq, time, flipped):
    raw = sim.simulate_bursts(rng=0)
    c = morlet(raw.get_data()[None], [freq])[0, :, 0, 250 * time]
    at = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    weights = np.exp(-np.linalg.norm(at - at[:, None], axis=-1) / 0.086) - np.eye(19)
    distance = abs(np.angle(c / c[:, None])) / np.pi
    local = 1 - (weights * distance).sum(1) / weights.sum(1)
    odd = np.isin(raw.ch_names, flipped)
    assert local[odd].max() < 0.15
    assert local[~odd].min() > 0.7


def test_alpha_burst_is_most_coherent_at_the_back():
    raw = sim.simulate_bursts(rng=0)
    back, front = (
        signal.coherence(*raw.get_data(pair, 500), 250, nperseg=50)[1][2]
        for pair in (["O1", "O2"], ["Fp1", "Fp2"])
    )
    assert back > front + 0.1


def test_only_the_evoked_burst_survives_averaging():
    epochs = sim.simulate_evoked_induced(n_epochs=100, rng=0)
    c = morlet(epochs.get_data(["Cz", "Pz"]), [6, 20])
    early, late = epochs.time_as_index([0.2, 0.6])
    evoked, induced = c[:, 0, 0, early], c[:, 1, 1, late]
    assert abs(evoked.mean()) > 0.95 * abs(evoked).mean()
    assert abs(induced.mean()) < 0.25 * abs(induced).mean()
    assert abs(induced).mean() > 4 * abs(c[:, 1, 1, 125]).mean()


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_noise_has_the_asked_size_and_slope(exponent):
    data = sim.simulate_evoked_induced(amplitude=0, exponent=exponent, rng=0).get_data()
    freqs, power = signal.welch(data, 250, nperseg=250)
    slope = np.polyfit(np.log(freqs[5:100]), np.log(power.mean((0, 1))[5:100]), 1)[0]
    assert slope == pytest.approx(-exponent, abs=0.05)
    assert data.std() == pytest.approx(5e-6, rel=0.03, abs=0)


@pytest.mark.parametrize(
    ("options", "shape", "n_sub"),
    [
        ({}, (19, 5), 2),
        ({"n_sub": 10, "n_super": 22}, (32, 32), 10),
        ({"mixing": [[0.4, 0.8], [0.9, 0.7]]}, (2, 2), 2),
        ({"mixing": np.eye(3), "n_super": 1}, (3, 3), 2),
    ],
)
def test_mixture_is_mixing_times_sources(options, shape, n_sub):
    raw, mixing, sources = sim.simulate_mixed_sources(duration=30, rng=0, **options)
    assert mixing.shape == shape
    assert np.linalg.cond(mixing) < 100
    np.testing.assert_allclose(raw.get_data(), mixing @ sources, atol=1e-14)
    np.testing.assert_allclose(np.cov(sources), np.eye(shape[1]), atol=0.06)
    kurtosis = stats.kurtosis(sources, axis=1)
    assert (kurtosis[:n_sub] < -1).all() and (kurtosis[n_sub:] > 1.5).all()
    assert raw.info["highpass"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mixing": [1, 2]}, "matrix"),
        ({"mixing": np.eye(2), "n_sub": 2, "n_super": 1}, "add up to 2"),
        ({"mixing": np.eye(2), "n_channels": 3}, "2 rows"),
        ({"n_sub": 0, "n_super": 0}, "at least 1"),
        ({"n_channels": 1000}, "too few"),
        ({"noise": -1}, "0 or more"),
    ],
)
def test_impossible_mixtures_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sim.simulate_mixed_sources(**options)


def test_recording_holds_what_each_analysis_should_find():
    raw = sim.simulate_recording(rng=0)
    assert raw.annotations.count() == {"standard": 22, "target": 22}
    x = np.fft.rfft(raw.get_data("O1").reshape(90, 250) * np.hanning(250))
    assert (abs(x) ** 2).mean(0)[5:].argmax() + 5 == 10
    triple = x[:, 10] ** 2 * x[:, 20].conj()
    assert abs(triple.mean()) > 0.9 * abs(triple).mean()

    epochs = mne.Epochs(raw, tmin=-1, tmax=1.5, baseline=None, preload=True)
    c = morlet(epochs.get_data(["Cz", "Fz", "Pz"]), [6, 28])
    c /= abs(c)
    before, early, late = epochs.time_as_index([-0.4, 0.3, 0.6])
    assert abs(c[:, 0, 0, early].mean()) > 0.8 > 2 * abs(c[:, 0, 0, before].mean())
    locking = np.mean(c[:, 1, 1] * c[:, 2, 1].conj(), 0)
    assert abs(locking[late]) > 0.7 > 2 * abs(locking[before])
    assert np.angle(locking[late]) == pytest.approx(np.pi / 2, abs=0.3)
    assert abs(c[:, 1, 1, late].mean()) < 0.35
    assert stats.kurtosis(raw.get_data("Fp1")[0]) > 5
