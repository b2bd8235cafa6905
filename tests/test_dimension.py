import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import odeint
from scipy.spatial.distance import cdist
from signals import make_epochs, make_raw, noise

import mne_tfsync as tfs
from mne_tfsync.io.result_files import open_hdf5, read_state
from mne_tfsync.nonlinear.correlation_sum import RADII, decay_time, delay_vectors

compute = tfs.compute_correlation_dimension
unsaturated = pytest.mark.filterwarnings("ignore:The correlation dimension is not sat")


def lorenz(length, step):
    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return odeint(flow, (1, 1, 1), step * np.arange(length + 1000))[1000:, 0]


def henon(length):
    x, y, series = 0.1, 0.1, []
    for _ in range(length + 100):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        series.append(x)
    return np.array(series[100:])


def plain_sums(stretches, dims, lag, theiler):
    """Correlation sums from the whole distance matrix; stretches are (onset, x)."""
    spread = np.concatenate([x for _, x in stretches]).std()
    span = (max(dims) - 1) * lag
    starts = [(onset, x, k) for onset, x in stretches for k in range(len(x) - span)]
    vectors = np.array([x[k : k + span + 1 : lag] for _, x, k in starts]) / spread
    times = np.array([onset + k for onset, _, k in starts])
    far = times - times[:, None] > theiler
    distances = [np.sort(cdist(vectors[:, :m], vectors[:, :m])[far]) for m in dims]
    return np.array([np.searchsorted(d, RADII) for d in distances]) / far.sum()


@pytest.fixture(scope="module")
def known():
    sine = np.sin(0.1237 * np.arange(5000))
    raw = make_raw([lorenz(5000, 0.05), henon(5000), sine, noise(5000)])
    return compute(raw.rename_channels({"Cz": "$A $1"}), verbose="error")


def test_lorenz_henon_and_a_sine_have_their_known_dimensions(known):
    np.testing.assert_allclose(known.data[:3], [2.05, 1.21, 1.0], atol=0.1)
    assert known.saturated[:3].all() and known.reasons[:3] == [""] * 3


def test_white_noise_is_not_saturated(known):
    assert not known.saturated[3] and known.reasons[3].startswith("not saturated")
    np.testing.assert_allclose(known.slopes[3, :3], [2, 3, 4], rtol=0.05)
    assert "1 not saturated" in repr(known)


def test_long_recording_is_subsampled_over_its_whole_length():
    result = compute(make_raw([lorenz(30000, 0.01)]))
    assert result.n_points[0] == 5000 and abs(result.data[0] - 2.05) < 0.1
    vectors, times = delay_vectors([np.arange(1e4)], [0], 3, 2, 100)
    assert times[0] < 100 and times[-1] > 9890 and np.diff(times).max() < 200
    np.testing.assert_array_equal(vectors, times + np.c_[[0, 2, 4]])


@pytest.mark.parametrize("period", [25, 25.6, 100])
def test_sine_that_repeats_exactly_has_dimension_one(period):
    sine = np.sin(2 * np.pi * np.arange(2000) / period)
    assert compute(make_raw([sine])).data[0] == pytest.approx(1, abs=0.1)


@given(st.integers(1, 4), st.integers(0, 30), st.integers(0, 99))
@unsaturated
def test_sums_equal_a_plain_count_of_pairs(lag, theiler, seed):
    data, dims = noise(400, seed=seed), [1, 2, 5]
    result = compute(make_raw([data]), dims=dims, lag=lag, theiler=theiler)
    expected = plain_sums([(0, data)], dims, lag, theiler)
    # Single precision may move a pair or two across a radius.
    np.testing.assert_allclose(result.correlation_sums[0], expected, atol=3.2e-5)


@unsaturated
def test_no_vector_spans_a_gap_a_join_or_a_dropout():
    data = noise(600)
    raw = make_raw([data])
    raw[0, 100:110], raw[0, 200:250], raw[0, 500:540] = np.nan, 1.0, 0.0
    raw.set_annotations(mne.Annotations([2, 4], [0.5, 0], ["BAD", "EDGE boundary"]))
    spans = [(0, 100), (110, 200), (250, 400), (400, 500), (540, 600)]
    expected = plain_sums([(a, data[a:b]) for a, b in spans], [3], 2, 20)
    result = compute(raw, dims=3, lag=2, theiler=20)
    np.testing.assert_allclose(result.correlation_sums[0], expected, atol=2e-5)


@unsaturated
def test_epochs_are_pooled_and_the_theiler_window_stays_within_each():
    data = noise(4, 1, 100)
    expected = plain_sums([(1000 * k, x[0]) for k, x in enumerate(data)], [2], 3, 50)
    result = compute(make_epochs(data), dims=[2], lag=3, theiler=50)
    np.testing.assert_allclose(result.correlation_sums[0], expected, atol=2e-5)


def test_lag_is_where_the_autocorrelation_falls_under_its_level(known):
    sine = np.sin(2 * np.pi * np.arange(4000) / 100)
    assert decay_time([sine]) == np.ceil(100 * np.arccos(1 - 1 / np.e) / 2 / np.pi)
    assert known.lag[1] == 1
    np.testing.assert_array_equal(known.theiler, 10 * known.lag)


def test_value_is_the_slope_over_the_reported_region(known):
    row = known.to_data_frame().iloc[0]
    inside = (known.radii >= row.radius_low) & (known.radii <= row.radius_high)
    sums = known.correlation_sums[0, known.embeddings == row.embedding][0]
    slope = np.polyfit(np.log(known.radii[inside]), np.log(sums[inside]), 1)[0]
    assert row.value == pytest.approx(slope) and row.radius_high >= 2 * row.radius_low


def test_the_users_scaling_region_is_used():
    result = compute(
        make_raw([henon(2000)]), dims=[2, 3, 4], scaling_region=(0.05, 0.5)
    )
    np.testing.assert_allclose(result.scaling_regions[0], [[0.05, 0.5]] * 3, rtol=0.1)
    assert result.data[0] == pytest.approx(1.21, abs=0.1)


def test_units_offset_and_threads_change_nothing():
    data = henon(2500)
    one = compute(make_raw([data]), n_jobs=1)
    others = compute(make_raw([data, 1e-13 * data, 1e-5 * data + 0.03]), n_jobs=2)
    np.testing.assert_array_equal(others.correlation_sums[0], one.correlation_sums[0])
    np.testing.assert_allclose(others.data, one.data[0], atol=1e-4)


@unsaturated
def test_what_has_no_scaling_region_is_nan_with_the_reason():
    toggle, ramp = np.arange(1000) % 2, np.arange(1000)
    with pytest.warns(RuntimeWarning, match="Flat channels: Pz"):
        result = compute(make_raw(1.0 * np.array([toggle, ramp, 0 * ramp])))
    assert np.isnan(result.data).all() and not result.saturated.any()
    starts = ["no scaling region", "no estimate: too short", "no estimate: flat"]
    assert all(map(str.startswith, result.reasons, starts))
    assert len(result.plot(show=False).axes) == 9
    with pytest.raises(ValueError, match="No channel saturates"):
        result.average()


@unsaturated
def test_memory_is_far_below_a_distance_matrix():
    raw = make_raw(noise(1, 8000))
    tracemalloc.start()
    compute(raw, dims=[2], max_points=8000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000**2 * 4 / 20


@unsaturated
def test_real_channels_and_their_sources_do_not_saturate(read_run):
    raw = read_run(2).pick(["O1..", "Oz..", "Cz..", "Fz.."]).filter(1, 40)
    sources = tfs.compute_ica_maps(raw, rng=0).get_sources(raw)
    for inst in (raw, sources):
        result = compute(inst, max_points=2500)
        assert result.ch_names == inst.ch_names
        assert (result.data > 2.5).all() and not result.saturated.any()


def test_a_value_that_moves_with_max_points_is_shown_as_a_lower_bound(read_run):
    raw = read_run(2).pick(["O1.."]).filter(1, 40)
    with pytest.warns(RuntimeWarning, match=r"O1\.\..* lower bound.*max_points"):
        result = compute(raw, max_points=1500)
    assert result.to_data_frame()["lower_bound"].tolist() == [True]
    sums, _, slopes = result.plot(show=False).axes
    assert sums.get_title() == f"O1..: not saturated, ≥ {result.data[0]:.2f}"
    (bound,) = (line for line in slopes.lines if line.get_label() == "lower bound")
    assert bound.get_ydata()[0] == result.data[0]


def test_only_unsaturated_values_are_lower_bounds(known):
    assert known.to_data_frame()["lower_bound"].tolist() == [False] * 3 + [True]
    with pytest.warns(RuntimeWarning, match=r"no estimate \(NaN\)"):
        result = compute(make_raw([np.arange(1000) % 2.0]))
    assert not result.to_data_frame()["lower_bound"].any()


def test_pick_and_average_keep_each_channels_own_values(known):
    picked = known.copy().pick(["Oz", "Fz"])
    np.testing.assert_array_equal(picked.slopes, known.slopes[[3, 0]])
    assert picked.saturated.tolist() == [False, True]
    assert known.average().data == pytest.approx(known.data[:3].mean())


def test_result_comes_back_whole_from_its_file(known, tmp_path):
    known.save(tmp_path / "d2.h5")
    with open_hdf5(tmp_path / "d2.h5") as file:
        kind, state = read_state(file)
    back = getattr(tfs, kind)._from_file(state)
    pd.testing.assert_frame_equal(back.to_data_frame(), known.to_data_frame())
    np.testing.assert_array_equal(back.correlation_sums, known.correlation_sums)
    assert back.params == known.params


def test_plot_shows_sums_and_slopes_under_the_label_as_typed(known):
    sums, slopes, _ = known.plot("$A $1", show=False).axes
    assert sums.get_title() == f"$A $1: dimension {known.data[1]:.2f}"
    assert not sums.title.get_parse_math()
    assert (sums.get_ylabel(), slopes.get_ylabel()) == (
        "Correlation sum",
        "Local slope",
    )
    assert np.median(slopes.lines[1].get_ydata()) == pytest.approx(1.2, abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dims": []}, "at least one embedding"),
        ({"dims": [0, 2]}, "at least 1"),
        ({"lag": 0.02}, "whole number"),
        ({"lag": 100}, "at least 100 are needed"),
        ({"scaling_region": (0.5, 0.1)}, "standard deviations"),
        ({"scaling_region": (1e-7, 1e-6)}, "standard deviations"),
    ],
)
def test_bad_settings_say_what_would_work(options, message):
    with pytest.raises(ValueError, match=message):
        compute(make_raw(noise(1, 500)), **options)
