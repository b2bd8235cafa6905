"""The wavelet transform, and evoked, total and induced activity."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import (
    AverageTFR,
    EpochsTFR,
    RawTFR,
    read_tfrs,
    tfr_array_morlet,
)
from reference import assert_close, morlet
from signals import annotate, make_epochs, make_raw, noise, pink

import mne_tfsync as tfs

FREQS = np.array([6.0, 10.0, 20.0])


def coefficients(inst, freqs, **options):
    return tfs.compute_tfr(inst, freqs, output="complex", scaling="mne", **options)


@pytest.mark.parametrize("decim", [1, 2, 3, 7, 50])
@pytest.mark.parametrize("n_cycles", [1, 1.5, 2, 7])
def test_coefficients_equal_mnes(n_cycles, decim):
    data, freqs = noise(2, 2, 401), [3, 11.3, 30, 48, 50]
    data -= data.mean(-1, keepdims=True)
    expected = tfr_array_morlet(
        data, 100.0, freqs, n_cycles, zero_mean=True, decim=decim
    )
    tfr = coefficients(make_epochs(data), freqs, n_cycles=n_cycles, decim=decim)
    for index in range(len(freqs)):
        assert_close(tfr.data[:, :, index], expected[:, :, index])
    assert tfr.info["sfreq"] == pytest.approx(100 / decim)


@given(
    n_times=st.integers(300, 30000),
    decim=st.integers(1, 40),
    freq=st.floats(4, 49),
    n_cycles=st.floats(1, 10),
    window=st.tuples(st.floats(0, 1), st.floats(0, 1)).map(sorted),
)
def test_tiles_and_windows_leave_no_seams(n_times, decim, freq, n_cycles, window):
    data = pink(1, n_times) + 1e-3
    first, last = (round(share * (n_times - 1)) for share in window)
    full = morlet(data, 100.0, [freq], n_cycles)
    options = {"tmin": first / 100, "tmax": last / 100, "decim": decim}
    tfr = coefficients(make_raw(data), freq, n_cycles=n_cycles, **options)
    assert (
        np.abs(tfr.data - full[..., first : last + 1 : decim]).max()
        < 1e-5 * np.abs(full).max()
    )
    np.testing.assert_allclose(tfr.times, np.arange(first, last + 1, decim) / 100)


@pytest.mark.parametrize("sfreq", [100, 256, 600.614, 2048])
@pytest.mark.parametrize("n_cycles", [4, 7, 15])
def test_a_cosine_has_its_own_amplitude_and_phase(sfreq, n_cycles):
    times = np.arange(int(8 * sfreq)) / sfreq
    raw = make_raw([10e-6 * np.cos(2 * np.pi * 10 * times + 1)], sfreq)
    middle = {"tmin": 3, "tmax": 5, "n_cycles": n_cycles}
    amplitude = tfs.compute_tfr(raw, 10, output="amplitude", **middle)
    np.testing.assert_allclose(amplitude.data, 10e-6, rtol=1e-5)
    phase = tfs.compute_tfr(raw, 10, output="phase", **middle)
    turned = np.exp(1j * (phase.data - 2 * np.pi * 10 * phase.times))
    np.testing.assert_allclose(turned, np.exp(1j), atol=1e-5)


def test_scalings_follow_their_definitions():
    raw = make_raw(noise(4, 20000), 200)
    power = {
        s: tfs.compute_tfr(raw, FREQS, scaling=s).data
        for s in ("mne", "energy", "density")
    }
    assert_close(power["density"], power["mne"] / 200, 1e-12)
    assert_close(power["density"], 2 * power["energy"], 1e-12)
    assert power["density"].mean() == pytest.approx(1e-10 / 100, rel=0.05, abs=0)


def test_each_clean_stretch_is_transformed_alone():
    data = noise(2, 2000)
    tfr = coefficients(annotate(make_raw(data), 8, 2), FREQS)
    assert np.isnan(tfr.data[..., 800:1000]).all()
    assert_close(tfr.data[..., :800], morlet(data[:, :800], 100, FREQS, 7))
    assert_close(tfr.data[..., 1000:], morlet(data[:, 1000:], 100, FREQS, 7))
    times, edge = tfr.times, 3 * 7 / (2 * np.pi * FREQS[:, None])
    first, second = (
        (times >= edge) & (times <= 7.99 - edge),
        (times >= 10 + edge) & (times <= 19.99 - edge),
    )
    np.testing.assert_array_equal(tfs.valid_cells(tfr), first | second)


def test_too_long_a_wavelet_is_refused_with_settings_that_work():
    epochs = make_epochs(noise(2, 1, 200))
    with pytest.raises(ValueError, match="1 Hz with 7 cycles needs 6.7 s") as error:
        tfs.compute_tfr(epochs, [1, 10])
    assert (
        "last 2.0 s. Use at most 2 cycles at 1 Hz, or frequencies from 3.4 Hz"
        in str(error.value)
    )
    assert tfs.valid_cells(tfs.compute_tfr(epochs, 1, n_cycles=2)).any()
    assert tfs.valid_cells(tfs.compute_tfr(epochs, 3.4)).any()


@pytest.fixture
def epochs():
    events = np.c_[np.arange(6) * 400, np.zeros(6, int), [1, 2] * 3]
    epochs = make_epochs(
        noise(6, 8, 300),
        events=events,
        event_id={"left": 1, "right": 2},
        tmin=-1,
        metadata=pd.DataFrame({"rt": np.arange(6.0)}),
    )
    epochs.info["description"] = "my note"
    return epochs.drop([2])


def test_results_are_mnes_own_classes_and_keep_their_trials(epochs, tmp_path):
    tfr = tfs.compute_tfr(epochs, FREQS, decim=2)
    assert isinstance(tfr, EpochsTFR)
    assert isinstance(tfs.compute_tfr(epochs.average(), FREQS), AverageTFR)
    assert isinstance(tfs.compute_tfr(make_raw(noise(1, 300)), FREQS), RawTFR)
    tfr.save(tmp_path / "a-tfr.h5")
    for each in (tfr, read_tfrs(tmp_path / "a-tfr.h5")):
        np.testing.assert_array_equal(each.events, epochs.events)
        np.testing.assert_array_equal(each.selection, epochs.selection)
        assert len(each["left"]) == 2 and len(each["rt > 3"]) == 2
        assert each.info["description"].startswith("my note\n")
        assert len(each.to_data_frame()) == 5 * 3 * 150
        cropped = each.copy().crop(-0.8, 0, 10).average()
        np.testing.assert_array_equal(
            tfs.valid_cells(cropped), tfs.valid_cells(tfr)[1:, 10:51]
        )


def test_mnes_methods_work_on_a_fresh_and_a_reloaded_result(epochs, tmp_path):
    fresh = tfs.compute_activity(epochs, FREQS).induced
    fresh.save(tmp_path / "a-tfr.h5")
    mean = mne.grand_average([fresh, read_tfrs(tmp_path / "a-tfr.h5")])
    assert_close(mean.data, fresh.data, 1e-12)
    assert mean.apply_baseline((-0.4, 0), "ratio").baseline == (-0.4, 0)
    assert mean.plot("Cz", show=False)[0].axes
    assert mean.plot_topo(show=False).axes
    assert mean.plot_topomap(show=False).axes
    assert mean.plot_joint(show=False).axes


@pytest.mark.parametrize("output", ["power", "amplitude"])
@pytest.mark.parametrize("n_trials", [5, 140])
def test_activity_follows_its_definitions(output, n_trials):
    data = noise(n_trials, 9, 300) + noise(9, 300, seed=1)
    activity = tfs.compute_activity(
        make_epochs(data), FREQS, output=output, scaling="mne"
    )
    c, exponent = morlet(data, 100, FREQS, 7), 2 if output == "power" else 1
    assert_close(activity.evoked.data, np.abs(c.mean(0)) ** exponent)
    assert_close(activity.total.data, (np.abs(c) ** exponent).mean(0))
    assert_close(activity.induced.data, (np.abs(c - c.mean(0)) ** exponent).mean(0))
    assert (
        np.percentile(np.abs(activity.itc.data - np.abs((c / np.abs(c)).mean(0))), 99)
        < 1e-5
    )
    assert activity.total.nave == n_trials
    if output == "power":
        assert_close(
            activity.evoked.data + activity.induced.data, activity.total.data, 1e-12
        )


def test_an_epoch_with_a_gap_is_left_out_for_that_channel_alone():
    data = noise(6, 3, 300)
    holed = data.copy()
    holed[2, 1, 100] = np.nan
    with pytest.warns(RuntimeWarning, match="1 of 6 epochs.* in Cz"):
        found = tfs.compute_activity(make_epochs(holed), FREQS)
    whole, fewer = (
        tfs.compute_activity(make_epochs(x), FREQS)
        for x in (data, np.delete(data, 2, 0))
    )
    assert_close(found.itc.data[[0, 2]], whole.itc.data[[0, 2]], 1e-10)
    assert_close(found.itc.data[1], fewer.itc.data[1], 1e-10)


def test_a_gap_in_every_epoch_stays_a_gap():
    data = noise(6, 2, 400)
    data[..., 190:200] = np.nan
    activity = tfs.compute_activity(make_epochs(data), FREQS)
    assert np.isnan(activity.itc.data[..., 190:200]).all()
    assert_close(
        activity.itc.data[..., 200:],
        tfs.compute_activity(make_epochs(data[..., 200:]), FREQS).itc.data,
    )
    assert not activity.valid[:, 180:210].any()


@pytest.mark.parametrize(
    "mode", ["mean", "ratio", "logratio", "percent", "zscore", "zlogratio"]
)
def test_a_baseline_is_mnes_on_valid_cells(epochs, mode):
    activity = tfs.compute_activity(epochs, 10)
    first_valid = activity.times[activity.valid[0]][0]
    expected = activity.total.copy().apply_baseline((first_valid, 0), mode)
    itc = activity.itc.data.copy()
    with pytest.warns(RuntimeWarning, match="reach past the event"):
        activity.apply_baseline((None, 0), mode)
    assert_close(activity.total.data, expected.data, 1e-10)
    np.testing.assert_array_equal(activity.itc.data, itc)
    assert activity.unit == ("V²" if mode == "mean" else "dimensionless")
    with pytest.raises(ValueError, match="applied already"):
        activity.apply_baseline((None, 0))


def test_a_common_baseline_keeps_the_parts_adding_up(epochs):
    activity = tfs.compute_activity(epochs, FREQS)
    with pytest.raises(ValueError, match="no valid cell at 6 Hz"):
        activity.apply_baseline((None, -0.6))
    with pytest.warns(RuntimeWarning, match="reach past the event"):
        activity.apply_baseline((None, 0), "ratio", common=True)
    assert_close(
        activity.evoked.data + activity.induced.data, activity.total.data, 1e-12
    )


def test_itc_and_plv_of_the_visual_attention_recording(squares):
    at = {"n_cycles": 3, "tmin": 0.25, "tmax": 0.25}
    itc = tfs.compute_activity(squares, [4, 10], picks="Pz", **at).itc
    np.testing.assert_allclose(itc.data.ravel(), [0.4150, 0.3140], atol=5e-5)
    plv = tfs.compute_plv(squares, [4, 10], **at)
    np.testing.assert_allclose(
        plv.get_pair("Fz", "Pz").ravel(), [0.4714, 0.3883], atol=5e-5
    )
