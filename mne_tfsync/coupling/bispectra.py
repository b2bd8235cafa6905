"""Bispectra over a recording's segments, and their surrogate test."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..estimators.fourier_plan import FourierPlan
from ..kernels.planes import aligned
from ..kernels.signals import as_real, power
from ..kernels.significance import Family, cells_per_block, tally
from ..recording.gaps import GapIndex
from ..utils import BLOCK_BYTES, SHARED_BYTES, Workers, chunks
from ..utils.typing import Array
from . import triples as bispectra

_TASK_SEGMENTS, _TASK_CHANNELS = 256, 4
_PHASORS = np.exp(2j * np.pi * np.arange(256) / 256)


class Bispectra:
    """The distinct cells of a plan's bispectrum, and the bins that they need."""

    def __init__(self, plan: FourierPlan) -> None:
        # With its mean removed, a segment has nothing at 0 Hz to couple.
        self.plan, self.bins = plan, slice(max(1, plan.bins.start), plan.bins.stop)
        self.freqs = plan.segmenter.freqs[self.bins]
        self.needed = slice(0, min(2 * self.bins.stop - 1, len(plan.segmenter.freqs)))
        if 2 * self.bins.start >= self.needed.stop:
            raise ValueError(
                "Bicoherence needs f₁ + f₂ to be at most Nyquist, so fmin must be at "
                f"most {plan.recording.sfreq / 4:g} Hz, not {self.freqs[0]:g} Hz."
            )

    @cached_property
    def cells(self) -> tuple[Array, Array]:
        """The bins of f₁ and f₂."""
        return bispectra.triangle(self.bins, self.needed.stop)

    @cached_property
    def _lower(self) -> Array:
        """Where each cell lies in the flattened square."""
        first, second = (side - self.bins.start for side in self.cells)
        return first * len(self.freqs) + second

    @cached_property
    def _source(self) -> Array:
        """The cell of each place in the square, or -1 past Nyquist."""
        source = np.full((len(self.freqs),) * 2, -1)
        source.flat[self._lower] = np.arange(len(self._lower))
        return np.maximum(source, source.T)

    @property
    def exists(self) -> Array:
        """Whether f₁ + f₂ is at most Nyquist, as f₁ × f₂."""
        return self._source >= 0

    def to_square(self, values: Array) -> Array:
        """Spread ... × cell over a symmetric ... × f₁ × f₂, with NaN past Nyquist."""
        square = values.take(self._source, -1)
        square[..., ~self.exists] = np.nan
        return square

    def measure(
        self,
        survey: GapIndex,
        channels: Array,
        used: Array,
        norm: str,
        out: dict[str, Array],
        workers: Workers,
    ) -> None:
        """Fill some channels of the channel × f₁ × f₂ arrays in ``out``.

        They are "data", "bispectrum", "biphase_variance" and, if present, "ratio": that
        of the Kim–Powers divisor to the norm's own.
        """
        trials, starts, _ = self.plan.listed(used)
        products = {*bispectra.NORMS[norm][0], *bispectra.NORMS["kim-powers"][0]}
        blocks = chunks(len(starts), _TASK_SEGMENTS)

        def of_segments(rows: Array, some: slice) -> dict[object, Array]:
            return self._sums(
                self._spectra(survey, trials[some], starts[some], rows), products
            )

        def of_channels(work: float, rows: Array) -> None:
            sums: dict[object, Any] = {}
            for found in workers.imap(
                partial(of_segments, rows), blocks, work * len(rows)
            ):
                sums = {
                    name: sums.get(name, 0) + x.astype(np.result_type(x, float))
                    for name, x in found.items()
                }
            means = {name: total * (1 / len(starts)) for name, total in sums.items()}
            below = bispectra.divisor(norm, means)
            cells = {
                "data": np.minimum(
                    power(means["triple"]) / below, np.inf if norm == "power" else 1
                ),
                "bispectrum": means["triple"] * survey.scale[rows, None] ** 3,
                "biphase_variance": np.maximum(
                    1 - np.abs(sums["phasor"]) / sums["live"], 0
                ),
                "ratio": bispectra.divisor("kim-powers", means) / below,
            }
            for name, array in out.items():
                array[rows] = self.to_square(cells[name])

        width = min(_TASK_CHANNELS, BLOCK_BYTES / 16 / len(self.freqs) ** 2)
        groups = [channels[few] for few in chunks(len(channels), width)]
        # The threads share whichever there are more of.
        if len(groups) >= len(blocks):
            workers.map(partial(of_channels, 0), groups, len(channels))
        else:
            for rows in groups:
                of_channels(1, rows)

    def _sums(self, spectra: Array, products: set[Any]) -> dict[object, Array]:
        """Sum channel × bin × segment into channel × cell, overwriting it."""
        size = np.abs(spectra)
        sums: dict[object, Array] = {
            name: bispectra.magnitude_sums(size, self.bins, name) for name in products
        }
        sums["triple"] = bispectra.triple_sums(spectra, self.bins)
        # A flat segment has no biphase, and is left out of its spread.
        live = size.any(1).sum(1, keepdims=True)
        np.maximum(size, np.finfo(size.dtype).tiny, out=size)
        spectra *= np.reciprocal(size, out=size)
        # A short sum of unit phasors is right to 1e-7 in single precision.
        sums["phasor"] = bispectra.triple_sums(spectra.astype(np.complex64), self.bins)
        return {
            name: x.reshape(len(x), -1).take(self._lower, 1) for name, x in sums.items()
        } | {"live": live}

    def _spectra(
        self, survey: GapIndex, trials: Array, starts: Array, channels: Array
    ) -> Array:
        """Return channel × bin × segment, each channel divided by its scale."""
        plan, gain = self.plan, 1 / survey.scale[channels, None, None]
        out = aligned(
            (len(channels), self.needed.stop, len(starts)),
            np.result_type(plan.dtype, 1j),
        )
        for block in plan.blocks(trials, starts, len(channels)):
            segments = plan.segments(trials[block], starts[block], channels)
            out[..., block] = plan.segmenter.spectra(
                segments, self.needed, plan.dtype
            ).transpose(1, 2, 0)
        as_real(out)[:] *= gain.astype(plan.dtype)
        return out

    def test(
        self,
        survey: GapIndex,
        channels: Array,
        used: Array,
        workers: Workers,
        work: float,
        test: tuple[Family, int],
    ) -> None:
        """Test channel × cell, by turning each segment's biphase at random.

        No divisor depends on the phases, so the test is the same for every norm.
        """
        (family, seed), cells, count = test, self.cells, int(used.sum())
        # Overlapping segments agree more than the surrogates' independent turns do.
        inflation = float(count / self.plan.segmenter.effective_count(used, 3)[0])

        def run(channel: int, spectra: Array, block: slice) -> None:
            a, b, c = bispectra.segment_terms(
                spectra, (cells[0][block], cells[1][block])
            )
            triples = a * b * c
            triples /= np.sqrt(power(triples).sum(1, keepdims=True))

            def draw(batch: slice) -> Array:
                rng = np.random.default_rng([seed, batch.start])
                turns = rng.integers(
                    256, size=(batch.stop - batch.start, count), dtype=np.uint8
                )
                sums = sum(
                    _PHASORS.astype(a.dtype)[turns[:, some]] @ triples[:, some].T
                    for some in chunks(count, 4096)
                )
                return np.abs(sums) * inflation**0.5

            family.add(
                (channel, block), tally(np.abs(triples.sum(1)), draw, family.n_draws)
            )

        most = min(cells_per_block(family.n_draws) / 2, BLOCK_BYTES / 2 / (16 * count))
        trials, starts, _ = self.plan.listed(used)
        for few in chunks(
            len(channels), SHARED_BYTES / 4 / (16 * self.needed.stop * count)
        ):
            block = self._spectra(survey, trials, starts, channels[few])
            for channel, spectra in zip(channels[few], block, strict=True):
                tasks = chunks(len(cells[0]), most)
                workers.map(partial(run, channel, spectra), tasks, work / len(channels))
