"""From clean samples to a fitted MNE ICA."""

import threading
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np

from ..recording.samples import CleanSamples
from ..utils import Workers, check_fits, logger, warn
from ..utils.typing import Array
from .container import active_projector, build_ica
from .unmixing import (
    TOLERANCE,
    Solution,
    resample,
    silent_solvers,
    stability_scores,
    unmix,
)
from .whitening import principal_axes

#: The usual rule: this many samples for each entry of the unmixing matrix.
SAMPLES_PER_WEIGHT = 20
# The arrays of components × samples that Picard holds at its peak.
_COPIES = 8


class Settings(NamedTuple):
    """The checked arguments of :func:`compute_ica_maps` that the solver needs."""

    n_components: int | None
    method: str
    extended: bool
    max_iter: int
    n_runs: int
    decim: int
    rng: int


class Fit(NamedTuple):
    """An ICA, and what is known of how it was fitted."""

    ica: Any
    stability: Array | None = None
    rank: int | None = None
    converged: bool | None = None


def fit_ica(
    samples: CleanSamples,
    mean: Array,
    covariance: Array,
    settings: Settings,
    workers: Workers,
) -> Fit:
    """Whiten the samples, unmix them, and put the result in an MNE ICA."""
    recording, n_samples = samples.recording, samples.count(settings.decim)
    info = mne.pick_info(recording.info, samples.channels, verbose=False)
    info["bads"] = []
    projector = active_projector(info)
    mean, covariance = projector @ mean, projector @ covariance @ projector.T
    scale = _type_scale(info, np.diag(covariance))
    axes, variances, rank = principal_axes(covariance, mean, scale)
    count = _count_components(settings.n_components, rank, n_samples)
    check_fits(
        (count, n_samples),
        8 * (1 + _COPIES * min(workers.n_jobs, settings.n_runs)),
        "decim, n_components, tmin and tmax, or n_jobs",
    )
    logger.info(f"Fitting {count} components (rank {rank}) to {n_samples} samples")

    sphering = axes[:count] / np.sqrt(variances[:count, None])
    white, filled = np.empty((count, n_samples)), 0
    whitener, centre = sphering / scale @ projector, mean[:, None]
    for _, data in samples.blocks(settings.decim):
        white[:, filled : filled + data.shape[1]] = whitener @ (data - centre)
        filled += data.shape[1]
    white -= white.mean(1, keepdims=True)
    block = max(1, min(round(recording.sfreq / settings.decim), n_samples // 50))
    runs = _run_all(white, block, settings, workers)
    _warn_if_unconverged(runs, settings)

    first, spread = runs[0], np.sqrt(variances[:count])
    fit_params: dict[str, Any] = {"max_iter": settings.max_iter}
    if settings.method != "fastica":
        fit_params["extended"] = settings.extended
    if settings.method == "picard":
        fit_params |= {"ortho": False, "tol": TOLERANCE}
    ica = build_ica(
        {
            "info": info,
            "ch_names": info["ch_names"],
            "current_fit": recording.kind.lower(),
            "method": settings.method,
            "max_iter": settings.max_iter,
            "fit_params": fit_params,
            "n_iter_": first.n_iter,
            "n_samples_": n_samples,
            "pre_whitener_": scale[:, None],
            "pca_mean_": mean / scale,
            "pca_components_": axes,
            "pca_explained_variance_": variances,
            "unmixing_matrix_": first.unmixing / spread,
            "mixing_matrix_": spread[:, None] * np.linalg.inv(first.unmixing),
        }
    )
    unmixings = np.array([run.unmixing for run in runs])
    stability = stability_scores(unmixings) if len(runs) > 1 else None
    return Fit(ica, stability, rank, first.converged)


def _type_scale(info: mne.Info, variances: Array) -> Array:
    """Return the median SD of each channel's type, which one huge channel leaves be."""
    types, scale = np.array(info.get_channel_types()), np.ones(len(variances))
    for kind in set(types):
        if (varying := variances[(types == kind) & (variances > 0)]).size:
            scale[types == kind] = np.sqrt(np.median(varying))
    return scale


def _count_components(wanted: int | None, rank: int, n_samples: int) -> int:
    if rank < 2:
        raise ValueError(
            f"ICA needs at least two independent channels, but the {n_samples} clean "
            f"samples have rank {rank}: the channels are copies of one signal. Pick "
            "more channels, or a longer span."
        )
    if wanted is not None and wanted > rank:
        warn(
            f"n_components={wanted} is more than the rank of the data, so {rank} "
            "components are fitted. An average reference, and each interpolated, "
            "duplicate or flat channel, lowers the rank by one."
        )
    count = min(wanted or rank, rank)
    if n_samples < (needed := SAMPLES_PER_WEIGHT * count**2):
        supported = int(np.sqrt(n_samples / SAMPLES_PER_WEIGHT))
        fewer = f", or n_components={supported} at most" if supported > 1 else ""
        warn(
            f"Too few samples for a reliable ICA: {count} components need about "
            f"{needed}, but there are {n_samples} clean ones. Use more data{fewer}."
        )
    return count


def _run_all(
    white: Array, block: int, settings: Settings, workers: Workers
) -> list[Solution]:
    """Fit all the samples once, and then ``n_runs - 1`` resamples of them."""
    stopped = threading.Event()
    run = partial(_run_one, white, block, settings, workers, stopped)
    with silent_solvers:
        try:
            return workers.map(run, range(settings.n_runs))
        finally:
            stopped.set()


def _run_one(
    white: Array,
    block: int,
    settings: Settings,
    workers: Workers,
    stopped: threading.Event,
    number: int,
) -> Solution:
    rng = np.random.default_rng([settings.rng, number])
    data, whitener = (
        resample(white, block, rng) if number else (white, np.eye(len(white)))
    )
    tick = partial(_tick, workers, stopped, 1 / (settings.n_runs * settings.max_iter))
    solution = unmix(
        data, settings.method, settings.extended, settings.max_iter, rng, tick
    )
    workers.advance((1 - solution.n_iter / settings.max_iter) / settings.n_runs)
    return solution._replace(unmixing=solution.unmixing @ whitener)


def _tick(workers: Workers, stopped: threading.Event, work: float) -> None:
    # Ctrl-C reaches only the main thread, which passes it on here.
    if stopped.is_set():
        raise KeyboardInterrupt
    workers.advance(work)


def _warn_if_unconverged(runs: list[Solution], settings: Settings) -> None:
    if failed := sum(not run.converged for run in runs):
        which = f" in {failed} of {len(runs)} runs" if len(runs) > 1 else ""
        warn(
            f"ICA ({settings.method}) did not converge{which} within "
            f"max_iter={settings.max_iter} iterations. Raise max_iter, lower "
            "n_components or high-pass the data. Gaussian sources cannot be separated."
        )
