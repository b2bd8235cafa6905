"""What is read from the maps: positions, eyes, matches and figures."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import mne_tfsync as tfs
from mne_tfsync.ica.grouping import group_maps, unit
from mne_tfsync.io.result_files import open_hdf5, read_state
from mne_tfsync.recording.positions import site_position
from mne_tfsync.simulation import simulate_mixed_sources

CAP = simulate_mixed_sources(n_channels=32, duration=1, rng=0)[0].info
SENSORS = np.array([channel["loc"][:3] for channel in CAP["chs"]])


def patch(centre, width=0.04):
    centre = site_position(centre) if isinstance(centre, str) else centre
    return np.exp(-((SENSORS - centre) ** 2).sum(1) / (2 * width**2))


def mix(maps, seed=0, smoothing=0.0):
    """Return a Raw of Laplace sources with these maps, and the sources."""
    sources = np.random.default_rng(seed).laplace(size=(len(maps), 3000)) ** 3
    sources = lfilter([1], [1, -smoothing], sources)
    sources /= sources.std(1, keepdims=True)
    data = 1e-5 * np.transpose(maps) @ sources
    return mne.io.RawArray(data, CAP, verbose="error"), sources


def fit(raw, n_components=None):
    return tfs.compute_ica_maps(raw, n_components, rng=0, verbose="error")


def index_of(maps, wanted):
    return int(np.abs(np.corrcoef(wanted, maps.data)[0, 1:]).argmax())


@pytest.fixture(scope="module")
def cohort():
    """15 subjects with a dipole under Cz and four others, shuffled and flipped."""
    rng, subjects = np.random.default_rng(0), []
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model("auto", "auto", CAP)
        up = unit(site_position("Cz") - sphere["r0"])
        spots = sphere["r0"] + 0.055 * unit(rng.normal(size=(15, 5, 3)) * [1, 1, 0.3])
        spots[:, 0] = sphere["r0"] + 0.055 * up + rng.normal(0, 0.003, (15, 3))
        ways = unit(rng.normal(size=(15, 5, 3)))
        ways[:, 0] = up
        ones = np.ones(75)
        dipoles = mne.Dipole(
            np.arange(75), spots.reshape(-1, 3), ones, ways.reshape(-1, 3), ones
        )
        gain = mne.make_forward_dipole(dipoles, sphere, CAP)[0]["sol"]["data"]
    for seed, maps in enumerate(unit(gain.T).reshape(15, 5, -1)):
        raw = mix(maps * rng.uniform(1, 4, (5, 1)) * rng.choice([-1, 1], (5, 1)), seed)[
            0
        ]
        raw[:] = raw.get_data() + rng.normal(0, 5e-7, (32, 3000))
        result = fit(raw.set_eeg_reference(verbose="error"), 5)
        truth = index_of(result, maps[0])
        result.data *= rng.choice([-1, 1], (5, 1))
        subjects.append((result, truth, spots[seed, 0]))
    return tuple(map(list, zip(*subjects, strict=True)))


@pytest.fixture(scope="module")
def feet(read_run):
    with mne.use_log_level("error"):
        raw = mne.concatenate_raws([read_run(run) for run in (5, 9, 13)])
        return raw.filter(1.0, None).set_eeg_reference()


@pytest.mark.parametrize("seed", [0, 1])
def test_motor_runs_have_a_blink_at_fp1_and_a_source_at_cz(feet, seed):
    maps = tfs.compute_ica_maps(feet, 20, rng=seed)
    assert maps.peak_channels[0] == "Fp1."
    assert maps.peak_channels[maps.find(near="Cz")[0]] == "Cz.."
    assert maps.eye_reasons[0].startswith("blink") and len(maps.eye_components) <= 3
    assert maps.ica.exclude == []
    before = feet.get_data("Fp1.")[0]
    after = maps.ica.apply(feet.copy(), exclude=[0]).get_data("Fp1.")[0]
    blinks = before > 200e-6
    assert blinks.sum() > 500 and abs(after[blinks].mean()) < before[blinks].mean() / 10


def test_dipole_under_cz_is_found_within_10_mm(cohort):
    maps, truth, spot = (column[0] for column in cohort)
    assert maps.find(near="Cz")[0] == truth
    dipoles = maps.fit_dipoles(truth)
    assert np.linalg.norm(dipoles.pos[0] - spot) < 0.01 and dipoles.gof[0] > 98


def test_dipole_under_cz_is_matched_in_all_15_subjects(cohort):
    maps, truth, _ = cohort
    assert len(set(truth)) > 2
    for template in (None, (0, truth[0]), maps[3].to_evoked().crop(*[truth[3]] * 2)):
        matches = tfs.match_components(maps, template=template)
        assert matches.components[0].tolist() == truth
        assert matches.similarity[0].min() > 0.95
        assert matches.ch_names[np.abs(matches.mean_maps[0]).argmax()] == "Cz"
        assert (matches.maps[0] @ matches.mean_maps[0] > 0.95 * 32).all()


def test_similarity_is_the_correlation_and_poor_pairs_stay_unmatched(cohort):
    a, b = cohort[0][:2]
    matches = tfs.match_components({"b": b}, template=a, threshold=0.95)
    r = np.corrcoef(a.data, b.data)[:5, 5:]
    np.testing.assert_array_equal(matches.matched[:, 0], np.abs(r).max(1) >= 0.95)
    group, component = cohort[1][:2]
    signed = matches.signs * matches.similarity
    assert signed[group, 0] == pytest.approx(r[group, component])
    assert len(matches.unmatched["b"]) == np.isnan(matches.data).sum() > 0
    table = matches.to_data_frame()
    assert table["component"].isna().tolist() == table["similarity"].isna().tolist()


def test_matching_uses_the_shared_sites_whatever_their_labels_or_reference():
    raw = mix([patch(site) for site in ("Cz", "O1", "F8")])[0]
    other = (
        raw.copy().set_montage(None).set_eeg_reference(["Fp1"]).pick(range(18, 0, -1))
    )
    other.rename_channels(lambda name: f"EEG {name.upper().replace('T7', 'T3')}-REF")
    matches = tfs.match_components([fit(raw), fit(other)])
    assert matches.ch_names == raw.ch_names[1:19]
    np.testing.assert_allclose(matches.similarity, np.ones((3, 2)), atol=1e-6)


@given(st.integers(0, 999), st.integers(2, 6))
def test_groups_are_one_to_one_and_ignore_order_and_sign(seed, count):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(4, 40))
    orders = [rng.permutation(6) for _ in range(count)]
    subjects = [
        unit(np.r_[common, rng.normal(size=(2, 40))] + rng.normal(0, 0.2, (6, 40)))[
            order
        ]
        * rng.choice([-1, 1], (6, 1))
        for order in orders
    ]
    expected = np.argsort(orders).T[:4]
    assert sorted(group_maps(subjects, 0.8).tolist()) == sorted(expected.tolist())


def test_matches_are_saved_averaged_and_drawn_beside_their_mean(cohort, tmp_path):
    matches = tfs.match_components(dict(zip(["$a$", "b"], cohort[0], strict=False)))
    matches.save(tmp_path / "matches.h5")
    with open_hdf5(tmp_path / "matches.h5") as file:
        kind, state = read_state(file)
    back = getattr(tfs, kind)._from_file(state)
    pd.testing.assert_frame_equal(back.to_data_frame(), matches.to_data_frame())
    np.testing.assert_array_equal(back.maps, matches.maps)
    np.testing.assert_allclose(back.average().data, matches.data.mean(1))
    axes = back.plot(0, show=False).axes[:3]
    assert [a.get_title().split("\n")[0] for a in axes] == ["Group 0", "$a$", "b"]
    assert all(a.images for a in axes) and not axes[1].title.get_parse_math()


def test_bad_matching_input_says_what_would_work(cohort):
    maps = cohort[0][:2]
    with pytest.raises(ValueError, match="at least two"):
        tfs.match_components(maps[:1])
    with pytest.raises(TypeError, match="ica=ica"):
        tfs.match_components([result.ica for result in maps])
    with pytest.raises(ValueError, match="share 2 channels"):
        tfs.match_components(maps, picks=["Cz", "Pz"])
    with pytest.raises(ValueError, match="from 0 to 4"):
        tfs.match_components(maps, template=(0, 5))
    with pytest.warns(RuntimeWarning, match="No components match"):
        none = tfs.match_components(maps, threshold=1 - 1e-9)
    assert none.shape == (0, 2) and none.to_data_frame().empty
    with pytest.raises(ValueError, match="lower threshold"):
        none.plot()


def test_peak_is_found_between_electrodes_and_marked_where_it_is_drawn():
    between = site_position("CP3")
    truth = [patch(between), -patch("F8")]
    maps = fit(mix(truth)[0])
    k = index_of(maps, truth[0])
    assert np.linalg.norm(SENSORS - between, axis=1).min() > 0.02
    assert np.linalg.norm(maps.peak_positions[k] - between) < 0.01
    assert maps.find(between)[0] == maps.find("CP3")[0] == k != maps.find("f8")[0]
    axis = maps.plot(k, show=False).axes[0]
    image, (left, right, low, high) = (
        axis.images[0].get_array(),
        axis.images[0].get_extent(),
    )
    x, y = next(line for line in axis.lines if line.get_gid()).get_xydata()[0]
    at = np.array([(y - low) / (high - low), (x - left) / (right - left)]) * image.shape
    assert image[tuple(at.astype(int))] > 0.9 * image.max()
    assert image.max() == pytest.approx(1e6 * maps.data[k].max(), rel=0.2)


def test_focality_is_one_for_a_single_channel_and_zero_for_an_even_map():
    truth = [np.ones(32), np.eye(32)[4] * 3, 0.5 * (np.arange(32) < 8)]
    maps = fit(mix(truth)[0])
    np.testing.assert_allclose(maps.focality, [0, 1, 24 / 31], atol=0.01)


def test_eye_flags_need_both_an_eye_map_and_a_slow_source():
    truth = {
        "blink": patch("Fpz"),
        "horizontal": patch("AF7") - patch("AF8"),
        "frontal midline": patch("Fz"),
        "loose electrode": np.eye(32)[0] * 2,
    }
    maps = fit(mix(list(truth.values()), smoothing=0.97)[0])
    reasons = [maps.eye_reasons[index_of(maps, values)] for values in truth.values()]
    assert [reason.split(" ")[0] for reason in reasons] == [
        "blink",
        "horizontal",
        "",
        "",
    ]
    assert fit(mix(list(truth.values()))[0]).eye_components == []


@pytest.mark.parametrize("subject", ["04", "05", "10", "12", "13"])
def test_only_maps_that_peak_by_the_eyes_are_flagged(data_dir, subject):
    path = data_dir / f"arithmetic/sub-{subject}/eeg/sub-{subject}_task-rest_eeg.edf"
    raw = mne.io.read_raw(path, preload=True).filter(1, None)
    maps = tfs.compute_ica_maps(raw, 14, rng=0)
    peaks = {maps.peak_channels[k].removeprefix("EEG ") for k in maps.eye_components}
    assert peaks <= {"Fp1", "Fp2", "F7", "F8"}


def test_a_slow_map_that_spares_only_the_forehead_is_no_blink():
    truth = [1 - 0.9 * patch("Fpz", 0.06), patch("AF7") - patch("AF8")]
    maps = fit(mix(truth, smoothing=0.97)[0])
    assert maps.eye_components == [index_of(maps, truth[1])]


def test_an_eog_channel_flags_its_source_despite_drift_and_gaps():
    truth = [patch("Cz"), patch("O1")]
    raw, sources = mix(truth)
    eog = 1e-4 * (sources[1] + np.linspace(0, 10, 3000))
    eog[:100], eog[1000:1100] = np.nan, 1.0
    info = mne.create_info(["VEOG"], raw.info["sfreq"], "eog")
    raw.add_channels([mne.io.RawArray([eog], info)], force_update_info=True)
    raw.set_annotations(mne.Annotations(4, 0.4, "BAD", ch_names=[["VEOG"]]))
    maps = fit(raw)
    assert maps.eye_components == [index_of(maps, truth[1])]
    assert len(maps.get_sources(raw).annotations) == 0
    assert "follows VEOG" in maps.to_data_frame().query("eye")["eye_reason"].item()


def test_table_evoked_and_pick_agree_with_the_maps(cohort):
    maps = cohort[0][0]
    table = maps.to_data_frame(near="Cz")
    assert table.sort_values("score")["component"].tolist() == maps.find("Cz")[::-1]
    np.testing.assert_array_equal(
        table[["peak_x", "peak_y", "peak_z"]], maps.peak_positions
    )
    evoked = maps.to_evoked()
    np.testing.assert_array_equal(evoked.data.T, maps.data)
    np.testing.assert_array_equal(evoked.times, range(5))
    assert set(maps.copy().pick(["O1", "O2"]).peak_channels) <= {"O1", "O2"}
    with pytest.raises(ValueError, match="match_components"):
        maps.average()
    with pytest.raises(ValueError, match="Did you mean 'Cz'"):
        maps.find("Czz")


def test_time_courses_are_drawn_beside_the_maps_and_not_in_bad_spans():
    raw = mix([patch("Cz"), patch("O1")])[0]
    maps = fit(raw.set_annotations(mne.Annotations(1, 1, "BAD")))
    figure, axes = plt.subplots(1, 2)
    assert maps.plot_sources(raw, 1, tmax=3, axes=axes, show=False) is figure
    times, course = axes[1].lines[0].get_data()
    kept = np.r_[:250, 500:751]
    np.testing.assert_allclose(times[np.isfinite(times)], raw.times[kept])
    expected = maps.ica.get_sources(raw).get_data()[1, kept]
    np.testing.assert_allclose(course[np.isfinite(course)], expected)
    assert axes[0].get_title().startswith(f"ICA001: {maps.peak_channels[1]}")


def test_without_positions_the_fit_works_and_the_rest_says_how_to_set_them():
    raw = mix([patch("Cz"), patch("O1")])[0].set_montage(None)
    maps = fit(raw.rename_channels({n: f"G{k}" for k, n in enumerate(raw.ch_names)}))
    assert np.isnan(maps.peak_positions).all() and len(maps.to_data_frame()) == 2
    for call in (maps.plot, maps.fit_dipoles, lambda: maps.find("Cz")):
        with pytest.raises(ValueError, match="set_montage"):
            call()


def test_bipolar_maps_are_drawn_but_get_no_dipole(data_dir):
    path = data_dir / "clinical/chb01_03_Seizure.edf"
    maps = fit(mne.io.read_raw(path, verbose="error"), 5)
    assert maps.rank == 21 and maps.plot(0, show=False).axes[0].images
    with pytest.raises(ValueError, match="bipolar"):
        maps.fit_dipoles()
