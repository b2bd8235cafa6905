"""A multitaper bank's way through a recording, with several series a frequency."""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

from ..recording.gaps import CleanGroup, GapIndex, Stretches
from ..recording.probe import MAINS, warn_of_mains
from ..recording.reader import Recording
from ..transforms.multitaper_bank import MultitaperBank
from ..transforms.taper_convolution import TaperSpectra, kernel_spectra
from ..utils import Workers, chunks, sizes
from ..utils.typing import Array
from .tiles import Tile, Tiling


class TaperTiling(Tiling):
    """A :class:`Tiling` that gives a :class:`TaperSeries` for each frequency."""

    transform: MultitaperBank

    def __init__(
        self, recording: Recording, transform: MultitaperBank, decim: int, dtype: Any
    ) -> None:
        super().__init__(recording, transform, decim, dtype)
        longest = max(sizes.TILE_SAMPLES, 4 * self.margin) + 3 * self.margin
        fitting = sizes.SHARED / 2 / (16 * transform.n_tapers * longest)
        self._gains = lru_cache(int(min(2 * len(self.freqs), fitting)))(self._gain)

    def find_gaps(self, workers: Workers) -> GapIndex:
        """Find the gaps that bear on the output, and check that cells are valid."""
        gaps = super().find_gaps(workers)
        self.transform.warn_if_folded()
        return gaps

    def _warn_of_mains(self) -> None:
        # Tapers leak a strong line to any frequency.
        if self.recording.sfreq / 2 >= min(MAINS):
            names = [f"{freq:.3g} Hz" for freq in self.freqs]
            advice = "Use notch_filter({mains}) or a wider notch."
            warn_of_mains(self.recording, names, self.transform.gains, advice)

    def tiles(
        self, stretches: Stretches, max_samples: float, within: slice | None = None
    ) -> Iterator[Tile]:
        """Cut tiles that stay short with ``decim``, since their spectra are whole."""
        return super().tiles(stretches, min(max_samples, sizes.TILE_SAMPLES), within)

    def spectra(
        self,
        gaps: GapIndex,
        clean: CleanGroup,
        tile: Tile,
        multiple: int = 0,
        run: Any = map,
        by_channel: bool = False,
    ) -> Any:
        """Read a tile and take its FFT, with each channel divided by its scale."""
        shape = len(clean.trials), len(clean.channels)
        rows, columns = shape[::-1] if by_channel else shape
        # Lengths with several factors of 2 are the quickest.
        step = math.lcm(self.decim, 16)
        n_fft = self.transform.fft_length(
            tile.longest, step if step < 64 else self.decim
        )
        samples, low = tile.samples, tile.read[0]
        within = range(samples.start - low, samples.stop - low, self.decim)
        spectra: Any = TaperSpectra((rows, columns, n_fft), within, self.dtype)
        blocks = chunks(shape[0], sizes.READ / (16 * n_fft * shape[1]))
        load = partial(self._load, spectra, gaps, clean, tile, by_channel)
        list(run(load, [(block, slice(None)) for block in blocks]))
        return spectra

    def prepare(self, tile: Tile, run: Any, multiple: int = 0) -> None:
        """Do nothing, since the tapers' spectra are quick to work out."""

    def series(self, spectra: Any, freq_idx: int, tile: Tile, run: Any = map) -> Any:
        """Return one frequency's coefficients at a tile's output samples."""
        return spectra.series(self._gains(freq_idx, spectra.n_fft))

    def _gain(self, freq_idx: int, n_fft: int) -> Array:
        return kernel_spectra(self.transform.kernel(freq_idx), n_fft, self.dtype)

    def bytes_per_signal(self, n_samples: int) -> float:
        """Estimate what a tile of so many samples holds for each trial and channel."""
        n_fft = self.transform.fft_length(n_samples, self.decim)
        return 2 * self.dtype.itemsize * n_fft * (1 + n_tapers(self) / self.decim)


def n_tapers(tiling: Tiling) -> int:
    """Return the coefficients that a cell has, which is one for a wavelet."""
    return tiling.transform.n_tapers if isinstance(tiling, TaperTiling) else 1
