"""MNE's ICA object: filling one, reading its matrices, and keeping it in a file."""

import copy
from typing import Any

import mne
import numpy as np

from ..utils import single_threaded_blas, use_log_level
from ..utils.typing import Array

_SETTINGS = (
    "allow_ref_meg",
    "ch_names",
    "current_fit",
    "exclude",
    "fit_params",
    "info",
    "max_iter",
    "method",
    "n_components",
    "n_pca_components",
)


def build_ica(state: dict[str, Any]) -> Any:
    """Return a fitted MNE ICA that has these public attributes."""
    count = len(state["unmixing_matrix_"])
    # Only fit() sets up the private side of an ICA, so fit a few samples first.
    # It limits BLAS too, and would restore another thread's limit for good.
    with use_log_level("error"), single_threaded_blas():
        noise = np.random.default_rng(0).standard_normal((count, 4 * count))
        ica = mne.preprocessing.ICA(count, method="picard", fit_params={"tol": np.inf})
        # Another thread's log level could let MNE warn of unfiltered data.
        info = mne.Info({**mne.create_info(count, 100.0, "eeg"), "highpass": 1.0})
        ica.fit(mne.io.RawArray(noise, info))
    for name, value in state.items():
        setattr(ica, name, value)
    if isinstance(noise_cov := state.get("noise_cov"), dict):
        projs = [mne.Projection(**proj) for proj in noise_cov["projs"]]
        ica.noise_cov = mne.Covariance(**noise_cov | {"projs": projs})
    return ica


def ica_state(ica: Any) -> dict[str, Any]:
    """Return what :func:`build_ica` needs, as plain values.

    FIF would do, but it splits a label such as ``C4:M1`` at the colon.
    """
    state = {
        name: value
        for name, value in vars(ica).items()
        if name in _SETTINGS or (name.endswith("_") and not name.startswith("_"))
    }
    state["fit_params"] = {
        key: getattr(value, "__name__", repr(value)) if callable(value) else value
        for key, value in ica.fit_params.items()
    }
    for name in ("rng", "random_state"):
        if isinstance(seed := getattr(ica, name, None), int):
            state[name] = seed
    state["noise_cov"] = ica.noise_cov
    if isinstance(ica.noise_cov, mne.Covariance):
        keys = ("data", "names", "bads", "projs", "nfree")
        state["noise_cov"] = {key: ica.noise_cov[key] for key in keys}
    return state


def spatial_filters(ica: Any) -> Array:
    """Return sources × channels, with all that MNE does before it unmixes."""
    plain = copy.copy(ica)
    plain.pca_mean_ = None
    info = ica.info.copy()
    info["bads"] = []
    with use_log_level("error"):
        unit = mne.io.RawArray(np.eye(len(ica.ch_names)), info)
        return plain.get_sources(unit).get_data()


def active_projector(info: mne.Info) -> Array:
    """Return the projection that an ICA with this ``info`` applies to any data."""
    unit = np.eye(info["nchan"])
    if not any(proj["active"] for proj in info["projs"]):
        return unit
    state = {
        "info": info,
        "ch_names": info["ch_names"],
        "pre_whitener_": np.ones((len(unit), 1)),
        "pca_components_": unit,
        "unmixing_matrix_": unit,
    }
    return spatial_filters(build_ica(state))


def physical_maps(ica: Any) -> Array:
    """Return components × channels in the channels' units."""
    if ica.noise_cov is None:
        return (ica.pre_whitener_ * ica.get_components()).T
    return (np.linalg.pinv(ica.pre_whitener_, rcond=1e-14) @ ica.get_components()).T


def rearrange(ica: Any, order: Array, gains: Array) -> None:
    """Multiply each source by its gain and then reorder the sources, in place."""
    ica.unmixing_matrix_ = (ica.unmixing_matrix_ * gains[:, None])[order]
    ica.mixing_matrix_ = (ica.mixing_matrix_ / gains)[:, order]
    place = np.argsort(order).tolist()
    ica.exclude = [place[k] for k in ica.exclude]
    ica.labels_ = {key: [place[k] for k in old] for key, old in ica.labels_.items()}
