"""Bispectra over a recording's segments, and their surrogate test."""

import itertools
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..kernels import bispectra
from ..kernels.planes import aligned, to_complex
from ..kernels.signals import as_real, power
from ..kernels.significance import Family, cells_per_block, tally
from ..recording.survey import Survey
from ..utils import BLOCK_BYTES, SHARED_BYTES, Workers, chunks
from ..utils.typing import Array
from .fourier_plan import FourierPlan

_TASK_SEGMENTS, _TASK_CHANNELS = 256, 8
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

    def to_square(self, values: Array) -> Array:
        """Spread ... × cell over ... × f₁ × f₂."""
        return bispectra.to_square(values, self.cells, self.bins)

    def means(
        self,
        survey: Survey,
        channels: Array,
        used: Array,
        norm: str,
        workers: Workers,
        work: float,
    ) -> dict[object, Array]:
        """Return channel × cell means: "triple", "phasor", and the norms' products."""
        plan, (first, second) = self.plan, self.cells
        trials, starts, _ = plan.listed(used)
        products = {*bispectra.NORMS[norm][0], *bispectra.NORMS["kim-powers"][0]}
        flat = (first - self.bins.start) * len(self.freqs) + second - self.bins.start
        shape = (len(channels), len(flat))
        sums: dict[object, Array] = {name: np.zeros(shape) for name in products}
        sums |= {name: np.zeros(shape, complex) for name in ("triple", "phasor")}
        sums["live"] = np.zeros((len(channels), 1))

        def of_channel(values: Array) -> dict[object, Array]:
            size = np.abs(values)
            found: dict[object, Array] = {name: bispectra.magnitude_sums(size, self.bins, name) for name in products}
            found["triple"] = bispectra.triple_sums(values, self.bins)
            # A flat segment has no biphase, and is left out of its spread.
            live = size > 0
            values *= np.reciprocal(size, out=size, where=live)
            found["phasor"] = bispectra.triple_sums(values, self.bins)
            return {name: x.take(flat) for name, x in found.items()} | {"live": live.any(0).sum()}

        def of_block(task: tuple[slice, slice]) -> list[dict[object, Array]]:
            some, few = task
            chosen, gain = channels[few], 1 / survey.scale[channels[few], None]
            spectra = aligned((len(chosen), self.needed.stop, some.stop - some.start), np.result_type(plan.dtype, 1j))
            for block in plan.blocks(trials[some], starts[some], len(chosen)):
                segments = plan.segments(trials[some][block], starts[some][block], chosen)
                spectra[..., block] = np.moveaxis(plan.segmenter.spectra(segments, self.needed, plan.dtype, gain), 0, 2)
            return [of_channel(values) for values in spectra]

        width = min(_TASK_CHANNELS, BLOCK_BYTES / 16 / len(flat))
        tasks = list(itertools.product(chunks(len(starts), _TASK_SEGMENTS), chunks(len(channels), width)))
        for (_, few), block in zip(tasks, workers.imap(of_block, tasks, work), strict=True):
            for name, total in sums.items():
                total[few] += np.reshape([found[name] for found in block], (len(block), -1))
        live = sums.pop("live")
        for name, total in sums.items():
            parts = as_real(total)
            parts /= live if name == "phasor" else len(starts)
        return sums

    def each_channel(
        self, survey: Survey, channels: Array, used: Array, workers: Workers
    ) -> Iterator[tuple[int, Array]]:
        """Yield each channel with all its coefficients, as bin × segment."""
        trials, starts, _ = self.plan.listed(used)
        for few in chunks(
            len(channels), SHARED_BYTES / 4 / (16 * self.needed.stop * len(starts))
        ):
            spectra = self.plan.spectra(
                survey, trials, starts, channels[few], workers, self.needed
            )
            for channel, planes in zip(channels[few], spectra.transpose(3, 1, 0, 2), strict=True):
                yield channel, to_complex(*planes)

    def test(
        self,
        survey: Survey,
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
        for channel, spectra in self.each_channel(survey, channels, used, workers):
            tasks = chunks(len(cells[0]), most)
            workers.map(partial(run, channel, spectra), tasks, work / len(channels))
