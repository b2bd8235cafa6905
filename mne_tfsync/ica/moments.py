"""The mean, spread and shape of each channel's samples."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from ..recording.channels import format_unit
from ..recording.gaps import GapIndex
from ..recording.probe import warn_of_wrong_unit
from ..recording.reader import Recording
from ..recording.samples import CleanSamples
from ..utils import Workers, verbose
from ..utils.typing import Array, Picks, Verbose


@verbose
def compute_moments(
    inst: Any,
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Any:
    """Tabulate each channel's mean, standard deviation, skewness and kurtosis.

    With z = (x − mean) / σ and σ² = ⟨(x − mean)²⟩, the skewness is ⟨z³⟩ and the
    excess kurtosis is ⟨z⁴⟩ − 3: above 0 for a super-Gaussian signal, and below 0 for
    a sub-Gaussian one. No small-sample correction is made.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        Channels, or sources from :meth:`ICAMaps.get_sources`. Epochs are pooled.
        Each channel leaves out its own NaN, inf and BAD spans.
    picks : str | list | slice | None
        The channels. None is all good data channels.
    tmin, tmax : float | None
        The span to use, in seconds.
    n_jobs : int | None
        The number of threads. None is all usable cores.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    pandas.DataFrame
        One row a channel: ``channel``, ``mean`` and ``std`` (both in ``unit``),
        ``skewness``, ``kurtosis`` and ``n_samples``. The skewness and kurtosis of a
        flat channel are NaN.

    References
    ----------
    Kim E., "Independent component analysis of EEG and source position estimation",
    Table 1.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_mixed_sources(mixing=[[1, 0], [0, 1]], rng=0)[0]
    >>> tfs.compute_moments(raw)["kurtosis"].round(1).tolist()  # uniform sources
    [-1.2, -1.2]
    """
    recording = Recording(inst, picks, tmin, tmax, ("Raw", "Epochs", "Evoked"))
    values = np.full((4, recording.n_channels), np.nan)
    counts = np.zeros(recording.n_channels, int)
    with Workers(n_jobs, "Moments", recording.n_channels) as workers:
        gaps = GapIndex(recording, workers)
        gaps.check()
        warn_of_wrong_unit(recording)
        for channels in gaps.channel_groups():
            samples = CleanSamples(gaps, channels)
            counts[channels] = samples.count()
            if samples.pieces:
                values[:, channels] = _moments(samples, gaps.scale[channels], workers)
    types = recording.info.get_channel_types()
    units = {
        kind: format_unit("{}", mne.create_info(1, 1.0, kind)) for kind in set(types)
    }
    return pd.DataFrame(
        {
            "channel": recording.names,
            **dict(zip(("mean", "std", "skewness", "kurtosis"), values, strict=True)),
            "unit": [units[kind] for kind in types],
            "n_samples": counts,
        }
    )


def _moments(samples: CleanSamples, scale: Array, workers: Workers) -> list[Array]:
    mean, count, sums = samples.mean(), samples.count(), np.zeros((3, len(scale)))
    for _, data in samples.blocks():
        centred = (data - mean[:, None]) / scale[:, None]
        squares = centred**2
        sums += squares.sum(1), (squares * centred).sum(1), (squares**2).sum(1)
        workers.advance(data.size / count)
    second, third, fourth = sums / count
    return [mean, np.sqrt(second) * scale, third / second**1.5, fourth / second**2 - 3]
