"""Bicoherence, its biphase and its threshold."""

import mne
import numpy as np
import pytest
import reference
from signals import make_epochs, make_raw, noise

import mne_tfsync as tfs
from mne_tfsync.utils import sizes

NORMS = ["kim-powers", "power", "threenorm", "magnitude"]


def cell(result, f1, f2):
    return tuple(np.abs(result.freqs - f).argmin() for f in (f1, f2))


@pytest.mark.parametrize("norm", NORMS)
def test_every_cell_follows_the_formula(norm, monkeypatch):
    monkeypatch.setattr(sizes, "TASK_SEGMENTS", 20)
    data = noise(2, 1500)
    data += 1e5 * data**2
    result = tfs.compute_bicoherence(
        make_raw(data), norm=norm, segment=0.4, fmin=5, n_fft=50
    )
    spectra = reference.segment_spectra(data[1], 40, 20, n_fft=50)
    np.testing.assert_allclose(result.freqs, np.arange(6, 51, 2))
    for row, column in np.ndindex(result.shape[1:]):
        f1, f2, at = row + 3, column + 3, (1, row, column)
        if f1 + f2 > 25:
            assert np.isnan(result.data[at]) and not result.valid[row, column]
            continue
        triples = spectra[:, f1] * spectra[:, f2] * spectra[:, f1 + f2].conj()
        assert result.data[at] == pytest.approx(
            reference.bicoherence(spectra, f1, f2, norm)
        )
        assert result.bispectrum[at] == pytest.approx(triples.mean(), rel=1e-8, abs=0)
        assert result.biphase[at] == pytest.approx(np.angle(triples.mean()))
        spread = 1 - np.abs(np.mean(triples / np.abs(triples)))
        assert result.biphase_variance[at] == pytest.approx(spread, abs=1e-6)


def test_lee_and_yoos_coupling_is_found_and_noise_hides_the_leakage():
    epochs = tfs.simulation.simulate_coupled_signals(rng=0)
    options = {"window": "hamming", "fmax": 45, "picks": [0]}
    noisy = tfs.compute_bicoherence(epochs, snr_db=10, rng=0, **options)
    assert noisy.data[0][cell(noisy, 6, 10)] == pytest.approx(0.995, abs=0.003)
    assert noisy.biphase_variance[0][cell(noisy, 6, 10)] < 0.01
    centres = (2, 6, 10, 20, 40)
    others = [(a, b) for a in centres for b in centres if a < b and a + b != 16]
    assert max(noisy.data[0][cell(noisy, *pair)] for pair in others) < 0.1
    clean = tfs.compute_bicoherence(epochs, **options)
    assert clean.data[0][cell(clean, 10, 20)] == pytest.approx(0.45, abs=0.12)


def test_rat_theta_is_coupled_to_its_harmonic(data_dir):
    raw = mne.io.read_raw(data_dir / "rat_lfp/ec3_raw.fif")
    result = tfs.compute_bicoherence(
        raw, segment=1, overlap=0, fmax=40, n_surrogates=199, rng=0
    )
    assert result.data[0][cell(result, 8, 8)] == np.nanmax(result.data)
    assert np.nanmax(result.data) == pytest.approx(0.5983, abs=5e-5)
    assert result.significant(0.01)[0][cell(result, 8, 8)]


def test_alpha_has_a_significant_harmonic_only_with_eyes_closed(read_run):
    for run, value, passes in ((2, 0.20, True), (1, 0.01, False)):
        result = tfs.compute_bicoherence(
            read_run(run), picks="O1..", fmin=10, fmax=10, n_surrogates=499, rng=0
        )
        assert result.data.item() == pytest.approx(value, abs=0.005)
        assert result.significant(correction=None).item() is passes


@pytest.mark.parametrize(("n", "level"), [(20, 0.146), (144, 0.0207)])
def test_the_threshold_is_the_papers(n, level):
    result = tfs.compute_bicoherence(make_epochs(noise(n, 1, 32)))
    assert result.threshold(0.05) == pytest.approx(level, rel=3e-3)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("overlap", [0, 0.5, 0.85])
def test_noise_gives_the_chance_level_and_passes_the_threshold_at_alpha(norm, overlap):
    result = tfs.compute_bicoherence(
        make_raw(noise(4, 4000)), norm=norm, segment=1, overlap=overlap, fmin=2, fmax=24
    )
    assert np.mean(result.data) == pytest.approx(np.mean(result.chance), rel=0.15)
    assert np.mean(result.data > result.threshold(0.05)) == pytest.approx(
        0.05, abs=0.025
    )
