"""Epochs that share samples, in chance levels, surrogates and contrasts."""

import mne
import numpy as np
import pytest
import real_eeg as eeg
from reference import assert_close
from signals import make_raw, noise, rhythm

import mne_tfsync as tfs
from mne_tfsync.recording.reader import Recording
from mne_tfsync.stats.separate import separate_epochs

leaves_out = pytest.mark.filterwarnings("ignore:The (surrogate )?test uses")


def test_chance_counts_overlapping_epochs_as_the_raw_would(data_dir):
    data = eeg.strangers(np.random.default_rng(0))
    raw = eeg.as_raw(data)
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=1.5, preload=True)
    cut, whole = (tfs.compute_coherence(x, overlap=0.75) for x in (epochs, raw))
    assert_close(cut.chance, whole.chance, 0.02)
    assert cut.threshold() == pytest.approx(whole.threshold(), rel=0.02)
    with pytest.warns(RuntimeWarning, match="uses 60 of 237"):
        tfs.compute_coherence(epochs, fmax=5, n_surrogates=19, rng=0)


def test_fast_stimuli_make_no_bicoherence_of_white_noise(data_dir):
    p300 = mne.io.read_raw(data_dir / "p300/bi2012_raw.fif", verbose="error")
    events = mne.events_from_annotations(p300, verbose="error")[0] - [
        p300.first_samp,
        0,
        0,
    ]
    raw = make_raw(noise(1, p300.n_times), 128)
    epochs = mne.Epochs(raw, events, tmin=-1, tmax=2, baseline=None, preload=True)
    result = tfs.compute_bicoherence(epochs, fmax=15, n_surrogates=99, rng=0)
    assert not result.significant().any()
    assert np.nanmean(result.data) == pytest.approx(np.nanmean(result.chance), rel=0.2)


def overlapping(onsets, data=None):
    data = noise(2, 8000) if data is None else data
    events = np.c_[onsets, np.zeros_like(onsets), np.ones_like(onsets)]
    return mne.Epochs(
        make_raw(data), events, tmin=0, tmax=1.99, baseline=None, preload=True
    )


@pytest.mark.parametrize(
    ("order", "counts"),
    [("random", [100, 100]), ("blocks", [25, 25]), ("alternating", [23, 22])],
)
def test_overlapping_epochs_are_all_used_only_in_random_order(order, counts):
    epochs, ranks = overlapping(30 * np.arange(200)), np.arange(200)
    first = {
        "random": np.random.default_rng(0).permutation(200) < 100,
        "blocks": ranks < 100,
        "alternating": ranks % 2 == 0,
    }[order]
    kept = separate_epochs([Recording(epochs[first]), Recording(epochs[~first])], 100)
    assert [mask.sum() for mask in kept] == counts


def test_events_alone_make_no_overlap():
    """Two recordings count their samples from zero alike."""
    a, b = (overlapping(200 * np.arange(30), noise(2, 8000, seed=k)) for k in (0, 1))
    assert tfs.compare_conditions("band-power", a, b, rng=0).params["tested_share"] == (
        1,
        1,
    )


@pytest.mark.parametrize("change", ["decimate", "resample"])
def test_overlap_is_seen_after_a_change_of_rate(change):
    a, b = (
        overlapping(start + 50 * np.arange(40), rhythm(2, 8000).real)
        for start in (0, 4000)
    )
    with mne.use_log_level("error"):
        a, b = (
            x.decimate(2) if change == "decimate" else x.resample(50) for x in (a, b)
        )
    with pytest.warns(
        RuntimeWarning, match="uses 25% .* a and 25% of b, since epochs that overlap"
    ):
        tfs.compare_conditions("coherence", a, b, rng=0)


@leaves_out
def test_data_that_are_in_both_conditions_are_named():
    raw, epochs = make_raw(noise(1, 6000)), overlapping(200 * np.arange(30))
    with pytest.warns(RuntimeWarning, match="share 20 s of one recording"):
        tfs.compare_conditions("band-power", raw.copy().crop(0, 40), raw.crop(20))
    with pytest.warns(RuntimeWarning, match="10 epochs are in both"):
        tfs.compare_conditions("band-power", epochs[:20], epochs[10:])


def test_wavelets_count_and_shuffle_overlapping_epochs_for_what_they_are_worth():
    epochs = overlapping(10 * np.arange(200), noise(30, 2200))
    with pytest.warns(RuntimeWarning, match="uses 20 of 200"):
        plv = tfs.compute_plv(epochs, [10, 20], decim=10, n_surrogates=99, rng=0)
    for values, valid, chance in zip(
        plv.data.swapaxes(0, 1), plv.valid, plv.chance, strict=True
    ):
        assert values[:, valid].mean() == pytest.approx(chance.mean(), rel=0.1)
    assert np.nanmean(plv.pvalues) == pytest.approx(0.5, abs=0.08)
