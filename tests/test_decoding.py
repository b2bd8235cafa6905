import pickle

import mne
import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from signals import annotate, make_epochs, make_raw, noise
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_tfsync as tfs
from mne_tfsync.decoding import (
    BandPowerFeatures,
    BicoherenceFeatures,
    ConnectivityFeatures,
)

TRANSFORMERS = [
    BandPowerFeatures(log=True, segment=1.0),
    ConnectivityFeatures([10, 20], n_cycles=4),
    BicoherenceFeatures({"alpha": (8, 13), "beta": (13, 30)}),
]
each_transformer = pytest.mark.parametrize(
    "features", TRANSFORMERS, ids=lambda features: type(features).__name__
)


def classifier(features):
    return make_pipeline(features, StandardScaler(), LogisticRegression(max_iter=1000))


def test_band_power_is_welch_summed_and_named_in_order():
    data = noise(4, 2, 200)
    features = BandPowerFeatures("sleep", segment=1.0).set_output(transform="pandas")
    table = features.fit_transform(make_epochs(data))
    density = scipy.signal.welch(data, 100, nperseg=100)[1]
    assert table.shape == (4, 8)
    assert_allclose(table["Cz|alpha"], density[:, 1, 8:13].sum(1), rtol=1e-9)
    features.set_params(relative=True, log=True)
    share = density[:, 0, 4:8].sum(1) / density[:, 0, 1:30].sum(1)
    assert_allclose(
        features.fit_transform(make_epochs(data))["Fz|theta"], np.log10(share)
    )


@pytest.mark.parametrize(
    ("method", "compute"),
    [
        ("plv", tfs.compute_plv),
        ("imcoh", tfs.compute_wavelet_coherence),
        ("wpli", tfs.compute_phase_lag),
    ],
)
def test_connectivity_is_the_mean_over_time_within_each_epoch(method, compute):
    epochs, freqs = make_epochs(noise(3, 3, 200), tmin=-0.5), [9, 11, 20]
    options = {"method": method, "tmin": 0, "pairs": [("Pz", "Fz"), ("Fz", "Cz")]}
    expected = compute(
        epochs, freqs, over="time", smoothing_cycles=None, **options
    ).data
    features = ConnectivityFeatures(freqs, **options).set_output(transform="pandas")
    assert_allclose(features.fit_transform(epochs), expected.reshape(3, -1))
    assert features.get_feature_names_out()[1] == "Pz|Fz|11Hz"
    table = features.set_params(bands="standard").fit_transform(epochs)
    assert_allclose(table["Fz|Cz|alpha"], expected[:, 1, :2].mean(1))


def test_bicoherence_is_over_the_segments_of_each_epoch_with_each_cell_once():
    epochs = make_epochs(noise(3, 2, 200))
    features = BicoherenceFeatures(None).set_output(transform="pandas")
    table = features.fit_transform(epochs)
    alone = tfs.compute_bicoherence(epochs[1], segment=0.5)
    assert_allclose(table["Cz|4Hz|10Hz"][1], alone.data[1, 1, 4])
    assert table.notna().all(axis=None)
    assert not {"Cz|10Hz|4Hz", "Cz|30Hz|30Hz"} & set(table)


@each_transformer
@settings(max_examples=3)
@given(others=st.permutations(["nan", "flat", "huge", "empty"]), at=st.integers(0, 4))
@pytest.mark.filterwarnings("ignore:Some features are NaN", "ignore:Flat channels")
def test_a_row_does_not_depend_on_other_epochs_or_on_the_fit(features, others, at):
    kinds = [*others[:at], "clean", *others[at:]]
    data = noise(5, 3, 300)
    data[kinds.index("nan"), 0, 250:260] = np.nan
    data[kinds.index("flat"), 1] = 0
    data[kinds.index("huge")] *= 1e9
    data[kinds.index("empty")] = np.nan
    together = clone(features).fit_transform(make_epochs(data))
    fitted = clone(features).fit(make_epochs(noise(1, 3, 300, seed=1)))
    alone = [fitted.transform(data[[k]])[0] for k in range(5)]
    assert_allclose(together, alone, rtol=1e-12)
    assert np.isfinite(together[[at, kinds.index("nan")]]).all()
    assert np.isnan(together[kinds.index("empty")]).all()


@each_transformer
def test_what_lies_in_a_bad_span_changes_no_feature(features):
    def rows(data):
        raw = annotate(make_raw(data), 5.5, 0.2)
        epochs = mne.make_fixed_length_epochs(raw, 3, reject_by_annotation=False)
        whole = clone(features).fit_transform(epochs)
        split = clone(features).fit_transform([epochs[k] for k in range(3)])
        assert_allclose(split, whole, rtol=1e-12)
        return whole

    data = noise(2, 900)
    before = rows(data)
    data[:, 555:565] = 1.0
    assert np.isfinite(before).all()
    assert_allclose(rows(data), before, rtol=1e-12)


@each_transformer
def test_arrays_lists_pickles_and_reordered_channels_give_the_same_rows(features):
    data = noise(4, 3, 200)
    epochs = make_epochs(data)
    fitted = pickle.loads(pickle.dumps(clone(features).fit(epochs)))
    expected = fitted.transform(epochs)
    with_info = clone(clone(features).set_params(info=epochs.info))
    assert_array_equal(with_info.fit_transform(data), expected)
    assert_array_equal(fitted.transform(list(data)), expected)
    assert_array_equal(fitted.transform([epochs[:1], epochs[1:]]), expected)
    assert_array_equal(fitted.transform(epochs.copy().pick([2, 0, 1])), expected)
    assert_array_equal(epochs.get_data(), data)
    assert len(set(fitted.get_feature_names_out())) == expected.shape[1]
    assert type(features).__name__ in repr(with_info)


@each_transformer
def test_grid_search_on_epochs_scores_as_on_their_array(features):
    data, labels = noise(8, 2, 200), np.arange(8) % 2
    data[labels == 1] += 3e-5 * np.sin(2 * np.pi * 10 * np.arange(200) / 100) ** 3
    epochs, scores = make_epochs(data), []
    grid = {f"{type(features).__name__.lower()}__tmin": [None, 0.4]}
    for X, info in ((epochs, None), (data, epochs.info)):
        model = classifier(clone(features).set_params(info=info))
        search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(X, labels)
        scores.append(search.cv_results_["mean_test_score"])
    assert_array_equal(*scores)
    assert search.score(epochs, labels) == 1


def test_a_channel_that_is_bad_in_one_subject_is_nan_there_unless_named():
    first, second = make_epochs(noise(2, 3, 200)), make_epochs(noise(1, 3, 200))
    first.info["bads"], second.info["bads"] = ["Fz", "Pz"], ["Pz"]
    features = BandPowerFeatures({"alpha": (8, 13)})
    with pytest.warns(RuntimeWarning, match="NaN in the epochs at 0, 1,"):
        rows = features.fit_transform([first, second])
    assert features.ch_names_ == ["Fz", "Cz"]
    assert np.isnan(rows).tolist() == [[True, False], [True, False], [False, False]]
    assert np.isfinite(features.set_params(picks=["Fz"]).fit_transform(first)).all()


def test_bad_input_is_told_what_would_work():
    epochs, features = make_epochs(noise(2, 2, 200)), BandPowerFeatures()
    with pytest.raises(NotFittedError):
        features.transform(epochs)
    with pytest.raises(TypeError, match="info=epochs.info"):
        features.fit(noise(2, 2, 200))
    with pytest.raises(TypeError, match="Cut it into trials"):
        features.fit(make_raw(noise(2, 200)))
    with pytest.raises(ValueError, match="frequencies from"):
        ConnectivityFeatures([1]).fit(epochs)
    with pytest.raises(ValueError, match="method must be one of"):
        ConnectivityFeatures([10], method="cohy").fit(epochs)
    features.fit(epochs)
    with pytest.raises(ValueError, match="epochs × 2 channels × samples"):
        features.transform(noise(2, 200))
    with pytest.raises(ValueError, match="Resample and crop"):
        features.transform(make_epochs(noise(2, 2, 200), sfreq=200))
    raw = annotate(make_raw(noise(2, 600)), 3, 0.1)
    pending = mne.make_fixed_length_epochs(raw, 2)
    with pytest.raises(ValueError, match=r"1 of the 3 epochs .*drop_bad"):
        features.transform(pending)
    assert len(pending.events) == 3


def test_eyes_open_is_told_from_eyes_closed_in_blocks_of_time(read_run):
    runs = [mne.make_fixed_length_epochs(read_run(k), 2, preload=True) for k in (1, 2)]
    data = np.concatenate([run.get_data() for run in runs])
    labels, blocks = np.repeat([0, 1], 30), np.tile(np.arange(30) // 6, 2)
    model = classifier(BandPowerFeatures(log=True, info=runs[0].info))
    scores = cross_val_score(model, data, labels, groups=blocks, cv=LeaveOneGroupOut())
    print(f"Eyes open against closed: {scores.mean():.1%} {scores.round(2)}")
    assert scores.mean() >= 0.85


def test_fists_against_feet_scores_as_plain_welch_does_on_a_left_out_run(read_run):
    options = {"tmin": 0.5, "tmax": 3.5, "baseline": None, "preload": True}
    runs = [
        mne.Epochs(read_run(k), event_id=["T1", "T2"], **options) for k in (5, 9, 13)
    ]
    with mne.use_log_level("error"):  # the annotations are dropped
        epochs = mne.concatenate_epochs(runs)
    labels = epochs.events[:, 2]
    folds = {"groups": np.repeat([5, 9, 13], 15), "cv": LeaveOneGroupOut()}
    model = classifier(BandPowerFeatures(log=True))
    scores = cross_val_score(model, epochs, labels, **folds)
    print(f"Fists against feet: {scores.mean():.1%} {scores.round(2)}")
    freqs, density = scipy.signal.welch(epochs.get_data(), 160, nperseg=481)
    edges = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 50)]
    plain = [density[..., (freqs >= lo) & (freqs < hi)].sum(2) for lo, hi in edges]
    plain = np.log10(np.stack(plain, 2).reshape(45, -1))
    assert_array_equal(scores, cross_val_score(model[1:], plain, labels, **folds))
