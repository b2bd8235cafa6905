"""One channel's analytic signals in many bands, along its clean stretches."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..recording.gaps import CleanGroup, clean_stretches, constant_runs
from ..recording.reader import Recording
from ..transforms.convolution import Convolver, Series, Spectra
from ..utils.arrays import remove_mean
from ..utils.compiled import compiled
from ..utils.typing import Array
from .tape import Tape, ranges

#: A signal that stays constant for so many seconds has dropped out.
DROPOUT = 0.5
_TILE = 2**12


class Stretches(NamedTuple):
    """Clean stretches, with each one's channels × samples less their mean.

    ``has_dropouts`` tells whether constant spans were cut out of them.
    """

    tape: Tape
    samples: list[Array]
    has_dropouts: bool


def read_stretches(
    recording: Recording, groups: list[CleanGroup], cut_dropouts: bool = True
) -> Stretches:
    """Read the stretches that reach into the span from ``tmin`` to ``tmax``."""
    found, has_dropouts = {}, False
    least = max(8, round(DROPOUT * recording.sfreq))
    for first, data in _each_stretch(recording, groups):
        # A constant has no phase, and its lack of amplitude would all go to one bin.
        dropouts = _dropouts(data, least) if cut_dropouts else []
        has_dropouts |= bool(dropouts)
        for low, high in clean_stretches(dropouts, 0, data.shape[1]):
            found[first + low] = remove_mean(data[:, low:high])
    starts = np.array(sorted(found), int)
    samples = [found[start] for start in starts.tolist()]
    stops = starts + np.array([each.shape[1] for each in samples], int)
    return Stretches(Tape(recording, starts, stops), samples, has_dropouts)


def _each_stretch(
    recording: Recording, groups: list[CleanGroup]
) -> Iterator[tuple[int, Array]]:
    for clean in groups:
        for start, stop in clean.stretches if len(clean.trials) else ():
            if start < recording.stop and stop > recording.start:
                data = recording.read(clean.trials, clean.channels, start, stop)
                firsts = clean.trials * recording.n_times + start
                yield from zip(firsts.tolist(), data, strict=True)


def _dropouts(data: Array, least: int) -> list[tuple[int, int]]:
    """Return where a channel is constant for ``least`` samples, or throughout."""
    least = min(least, data.shape[1])
    if least < 8 or np.count_nonzero(data[:, 1:] == data[:, :-1]) < least - 1:
        return []
    return [(a, b) for row in data for a, b in constant_runs(row, least).tolist()]


class BandSignals:
    """One channel's bands in some stretches, at the ``wanted`` places of their tape.

    The stretches are laid out with the kernels' reach of zeros between them, and cut
    into tiles of one length. So all share one FFT length, however many gaps there are.
    """

    def __init__(
        self,
        convolver: Convolver,
        stretches: Stretches,
        channel: int,
        wanted: Array,
        run: Any = map,
    ) -> None:
        tape, reach = stretches.tape, convolver.bank.reach
        firsts = tape.offsets + reach * np.arange(len(tape.offsets))
        places = ranges(firsts, tape.lengths)[wanted]
        low, length = int(places.min()), int(np.ptp(places)) + 1
        n_tiles = math.ceil(length / max(_TILE, 2 * reach))
        self._hop = hop = math.ceil(length / n_tiles)
        laid = np.zeros(firsts[-1] + tape.lengths[-1] + n_tiles + 2 * reach)
        for first, samples in zip(firsts + reach, stretches.samples, strict=True):
            laid[first : first + samples.shape[1]] = samples[channel]
        tiles = np.lib.stride_tricks.sliding_window_view(laid[low:], hop + 2 * reach)
        shape = (n_tiles, 1, tiles.shape[1])
        self._spectra = Spectra(convolver, shape, 1, np.float64, run)
        self._spectra.load(slice(None), tiles[::hop][:n_tiles, None])
        tile, time = np.divmod(places - low, hop)
        self._index, self._reach = time * n_tiles + tile, reach

    def _series(self, freq_idx: int) -> Series:
        return self._spectra.series(freq_idx, self._reach, 1, self._hop)

    def analytic(self, freq_idx: int) -> Array:
        """Return one band's analytic signal, whose angle is 0 at a peak."""
        return self._series(freq_idx).to_complex().take(self._index)

    def envelope(self, freq_idx: int) -> Array:
        """Return one band's amplitude."""
        return _magnitudes(self._series(freq_idx)[:][..., 0], self._index)


@compiled
def _magnitudes(planes: Array, index: Array) -> Array:
    """Return the magnitudes of time × 2 × tile, at some places of time · tile."""
    n_times, _, n_tiles = planes.shape
    squares, out = np.empty(n_times * n_tiles), np.empty(len(index))
    for time in range(n_times):
        for tile in range(n_tiles):
            real, imag = planes[time, 0, tile], planes[time, 1, tile]
            squares[time * n_tiles + tile] = real * real + imag * imag
    for k in range(len(index)):
        out[k] = squares[np.uintp(index[k])]
    return np.sqrt(out, out)


def unit_phasors(analytic: Array) -> Array:
    """Scale an analytic signal to magnitude 1, in place. Zeros stay."""
    sizes = np.sqrt(analytic.real**2 + analytic.imag**2)
    analytic *= 1 / np.maximum(sizes, np.finfo(float).tiny)
    return analytic
