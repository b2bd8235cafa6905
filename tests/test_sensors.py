"""Maps, dipoles and conversions, for sensors and callers beyond scalp EEG."""

import mne
import mne_connectivity
import numpy as np
import pytest
from mne.io.constants import FIFF
from signals import make_epochs, noise

import mne_tfsync as tfs

CENTRE = np.array([0, 0, 0.04])
DIPOLES = np.array([[0.03, 0.02, 0.08], [-0.04, -0.02, 0.07]])


def helmet(count):
    """Return, for each spot of a half sphere, two tangents and the outward normal."""
    z, turn = np.linspace(0.05, 0.98, count), 2.4 * np.arange(count)
    out = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    east = np.c_[-np.sin(turn), np.cos(turn), 0 * z]
    return np.stack([east, np.cross(out, east), out], 1)


def meg_info(names, types, locations):
    info = mne.create_info(names, 100.0, types)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for channel, loc in zip(info["chs"], locations, strict=True):
        channel["loc"][:] = loc
    return info


@pytest.fixture(scope="module")
def ctf():
    """Two dipoles in a helmet whose reference channels are subtracted at grade 3."""
    frames = [*helmet(40), *helmet(4)]
    names = [f"M{k}" for k in range(40)] + [f"R{k}" for k in range(4)]
    radii = [0.11] * 40 + [0.14] * 4
    locations = [
        [*(CENTRE + radius * frame[2]), *frame.ravel()]
        for radius, frame in zip(radii, frames, strict=True)
    ]
    info = meg_info(names, ["mag"] * 40 + ["ref_meg"] * 4, locations)
    for k, channel in enumerate(info["chs"]):
        channel["coord_frame"] = FIFF.FIFFV_COORD_DEVICE
        channel["coil_type"] = (
            FIFF.FIFFV_COIL_CTF_GRAD | 3 << 16
            if k < 40
            else FIFF.FIFFV_COIL_CTF_REF_MAG
        )
    matrix = {"nrow": 40, "ncol": 4, "row_names": names[:40], "col_names": names[40:]}
    matrix["data"] = 2 * np.random.default_rng(0).standard_normal((40, 4))
    comp = {"ctfkind": 0x47334252, "kind": 3, "save_calibrated": False, "data": matrix}
    info["comps"].append(comp | {"rowcals": np.ones(40), "colcals": np.ones(4)})
    sphere = mne.make_sphere_model(CENTRE, None, verbose="error")
    dipoles = mne.Dipole([0, 1], DIPOLES, [1, 1], np.eye(3)[:2], [100, 100])
    forward = mne.make_forward_dipole(dipoles, sphere, info, verbose="error")[0]
    data = np.zeros((44, 3000))
    sources = np.random.default_rng(0).laplace(size=(2, 3000))
    data[:40] = 1e-8 * forward["sol"]["data"] @ sources
    return mne.io.RawArray(data, info, verbose="error"), sphere


def errors(dipoles):
    return np.linalg.norm(dipoles.pos[:, None] - DIPOLES, axis=2).min(1)


def test_dipoles_of_compensated_meg_are_within_3_mm(ctf, tmp_path):
    raw, sphere = ctf
    maps = tfs.compute_ica_maps(raw, 2, rng=0, verbose="error")
    assert errors(maps.fit_dipoles(0, bem=sphere)) < 0.003
    maps.save(tmp_path / "maps.h5")
    fewer = tfs.read_result(tmp_path / "maps.h5").pick(maps.ch_names[3:])
    assert errors(fewer.fit_dipoles(1, bem=sphere)) < 0.003
    evoked = maps.to_evoked().crop(0, 0)
    covariance = mne.make_ad_hoc_cov(evoked.info)
    assert errors(mne.fit_dipole(evoked, covariance, sphere)[0]) < 0.003


def test_compensated_meg_without_its_references_gets_a_warning(ctf):
    raw, sphere = ctf
    maps = tfs.compute_ica_maps(raw.copy().pick("mag"), 2, rng=0, verbose="error")
    with pytest.warns(RuntimeWarning, match="grade 3.*ref_meg"):
        maps.fit_dipoles(0, bem=sphere)


@pytest.fixture(scope="module")
def opm():
    """Twenty triaxial sensors. The radial channels are named Z."""
    names = [f"S{k} {axis}" for k in range(20) for axis in "YXZ"]
    locations = [
        [*(CENTRE + 0.1 * frame[2]), *np.roll(frame, 2 - axis, 0).ravel()]
        for frame in helmet(20)
        for axis in range(3)
    ]
    sources = np.random.default_rng(1).laplace(size=(3, 1000))
    data = 1e-13 * noise(60, 3) @ sources
    return mne.io.RawArray(data, meg_info(names, "mag", locations), verbose="error")


def image(figure):
    return figure.axes[0].images[0].get_array().filled(np.nan)


def test_a_map_of_triaxial_sensors_is_that_of_the_radial_axis(opm):
    radial = [name for name in opm.ch_names if "Z" in name]
    power = tfs.compute_band_power(opm, bands={"alpha": (8, 13)})
    whole = power.plot_topomap(show=False)
    alone = power.copy().pick(radial).plot_topomap(show=False)
    np.testing.assert_array_equal(image(whole), image(alone))


def test_component_maps_of_triaxial_sensors_are_radial_too(opm):
    maps = tfs.compute_ica_maps(opm, 3, rng=0, verbose="error")
    alone = maps.copy().pick(opm.ch_names[2::3])
    figure = maps.plot(0, show=False)
    np.testing.assert_array_equal(image(figure), image(alone.plot(0, show=False)))
    np.testing.assert_allclose(maps.peak_positions, alone.peak_positions)


@pytest.mark.parametrize("kind", ["emg", "ecg", "misc", "seeg"])
def test_a_seed_off_the_scalp_gives_a_scalp_map(kind):
    scalp = ["Fz", "C3", "C4", "Pz", "Oz"]
    info = mne.create_info([*scalp, "EMG"], 100.0, ["eeg"] * 5 + [kind])
    data = noise(6, 3000)
    data[1] += 2 * data[5]
    raw = mne.io.RawArray(1e-5 * data, info)
    result = tfs.compute_coherence(raw, pairs=[("EMG", name) for name in scalp])
    drawn = image(result.plot_seed("EMG", show=False))
    left, right = np.array_split(drawn, 2, axis=1)
    assert np.nanmax(left) > 0.6 > np.nanmax(right)


def test_degree_is_as_on_mne_connectivitys_own_result():
    epochs = make_epochs(noise(12, 4, 400))
    own = mne_connectivity.spectral_connectivity_epochs(
        epochs.get_data(),
        sfreq=epochs.info["sfreq"],
        method="plv",
        mode="cwt_morlet",
        cwt_freqs=np.array([20.0]),
    )
    ours = tfs.compute_plv(epochs, [20], n_cycles=7).crop(tmin=2, tmax=2)
    converted = ours.to_mne_connectivity()
    matrix = own.get_data("dense")[:, :, 0, epochs.time_as_index(2)[0]]
    degree = mne_connectivity.degree(converted, 0.25)
    np.testing.assert_array_equal(degree, mne_connectivity.degree(matrix, 0.25))
    assert degree.sum() == 3
    np.testing.assert_allclose(converted.get_data("dense").squeeze(), matrix, atol=1e-4)
    np.testing.assert_array_equal(converted.get_data()[:6], ours.data)
