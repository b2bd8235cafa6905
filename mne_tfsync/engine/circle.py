"""A filter bank's coefficients round a circle, for the test by circular shift.

The clean stretches are laid end to end and transformed as one periodic signal. The
circle then has no seam that the surrogates would have and the data would not, which
would make the test liberal. Only samples that are valid in the recording are averaged.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.fft

from ..inference.surrogates import Circle
from ..measures.measure import Measure
from ..recording.gaps import CleanGroup, Span
from ..transforms.convolution import Series, Spectra
from ..utils import chunks, sizes
from ..utils.arrays import to_planes
from ..utils.typing import Array
from .plan import Job, PairGroup
from .tiles import Tile, Tiling, shifted

MAX_STEP = 16


@dataclass(frozen=True)
class CircleCoefficients:
    """One frequency's prepared planes, as trial × 2 × observation × channel.

    ``offsets`` has, for each stretch, what to add to a sample to find it in the circle.
    """

    group: PairGroup
    trials: Array
    freq_idx: int
    layout: Circle
    offsets: dict[Span, int]
    planes: Array

    def take(self, subgroup: PairGroup, trial_slice: slice) -> Array:
        """Return the planes of some pairs and trials."""
        return self.group.planes_of(subgroup, self.planes[trial_slice])


def coarse_steps(tiling: Tiling) -> Array:
    """Return each frequency's decimation factor in a test."""
    # Sampled at a quarter of their time scale, the coefficients lose nothing that a
    # test could use.
    window = tiling.half / 12 if tiling.smoothing else np.inf
    most = np.clip(np.minimum(tiling.transform.time_scale / 4, window), 1, MAX_STEP)
    return 2 ** np.log2(most).astype(int)


def circles(
    tiling: Tiling, job: Job, group: PairGroup, clean: CleanGroup
) -> Iterator[CircleCoefficients]:
    """Yield each frequency's circle, for as many channels at a time as fit."""
    # A shift reaches across the whole span, so each stretch is one tile.
    if not (tiles := list(tiling.tiles(clean.stretches, np.inf))):
        return
    bank, steps = tiling.transform, coarse_steps(tiling)
    ends = np.cumsum([tile.length for tile in tiles])
    offsets = {
        t.stretch: int(end) - t.read[1] for t, end in zip(tiles, ends, strict=True)
    }
    # A few mirrored samples close the circle at a length whose FFT is quick.
    longest = int(steps.max())
    length = longest * scipy.fft.next_fast_len(-(-int(ends[-1]) // longest))
    n_trials = len(clean.trials)
    per_channel = n_trials * tiling.convolver.bytes_per_signal(
        length, MAX_STEP, tiling.dtype
    )
    for loaded in group.split(sizes.SHARED / 2 / per_channel):
        own = replace(clean, channels=loaded.channels)
        spectra = _periodic_spectra(tiling, job, own, tiles, length)
        for freq_idx, step in enumerate(steps.tolist()):
            layout = Circle(length, step, 2 * bank.reach, longest)
            # A test holds the planes up to three times over.
            for subgroup in loaded.split(
                1.3 * sizes.SHARED * step / (48 * n_trials * length)
            ):
                columns = np.searchsorted(loaded.channels, subgroup.channels)
                planes = _planes(
                    job, spectra.of_columns(columns), freq_idx, layout, bank.reach
                )
                yield CircleCoefficients(
                    subgroup, own.trials, freq_idx, layout, offsets, planes
                )
                del planes


def _planes(
    job: Job, spectra: Spectra, freq_idx: int, layout: Circle, lead: int
) -> Array:
    """Return one frequency's prepared planes, from the sample ``lead`` on."""
    step, count = layout.step, layout.length // layout.step
    first = lead + (step - 1) / 2
    series = spectra.series(freq_idx, first, step, count, job.workers.map)
    n_trials, n_channels = spectra.shape
    planes = np.empty((n_trials, 2, count, n_channels), spectra.values.real.dtype)
    job.workers.map(partial(_fill, job.measure, series, planes), series.blocks())
    return planes


def _fill(measure: Measure, series: Series, planes: Array, times: slice) -> None:
    # A shift compares different times, so the carrier does not cancel.
    values = series.to_complex(times).swapaxes(0, 1)
    planes[:, :, times] = measure.prepare(to_planes(values))


def _periodic_spectra(
    tiling: Tiling, job: Job, clean: CleanGroup, tiles: list[Tile], length: int
) -> Spectra:
    """Transform the joined tiles, wrapped round by the kernels' reach at each end."""
    shape = len(clean.trials), len(clean.channels), length + 2 * tiling.transform.reach
    spectra = Spectra(tiling.convolver, shape, MAX_STEP, tiling.dtype, job.workers.map)
    max_channels = min(sizes.READ_CHANNELS, sizes.TASK / (8 * shape[0] * shape[2]))
    load = partial(_load, tiling, job, clean, tiles, length, spectra)
    job.workers.map(load, chunks(shape[1], max_channels))
    return spectra


def _load(
    tiling: Tiling,
    job: Job,
    clean: CleanGroup,
    tiles: list[Tile],
    length: int,
    spectra: Spectra,
    channels: slice,
) -> None:
    own = replace(clean, channels=clean.channels[channels])
    reach, n = tiling.transform.reach, sum(tile.length for tile in tiles)
    joined = np.empty((len(own.trials), len(own.channels), length + 2 * reach))
    inner = joined[..., reach : reach + n]
    np.concatenate([tiling.read(job.gaps, own, tile) for tile in tiles], 2, out=inner)
    source = np.pad(np.pad(np.arange(n), (0, length - n), "reflect"), reach, "wrap")
    for end in (slice(reach), slice(reach + n, None)):
        joined[..., end] = inner[..., source[end]]

    def transform(pair: slice) -> None:
        spectra.load((slice(None), shifted(pair, channels.start)), joined[:, pair])

    # An FFT takes two signals at once, and idle threads can take some.
    job.workers.map(transform, chunks(len(own.channels), 2))
