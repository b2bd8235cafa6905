"""What a filter bank's averages over time share: each epoch has sums of its own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..inference.surrogates import CircularShift, Surrogates
from ..inference.test import Test
from ..measures.chance_over_time import chance_over_time, effective_count
from ..measures.measure import Measure
from ..recording.gaps import CleanGroup, GapIndex, Span, Stretches
from ..utils import chunks, sizes
from ..utils.typing import Array
from .circle import CircleCoefficients, circles
from .plan import Block, Job, PairGroup, Round, join_rows
from .tiles import Tile, Tiling

#: Every step at which a series is taken divides this.
STEPS = 120


class OverTimePlan(Tiling, ABC):
    """The :class:`Plan` of a filter bank, averaged within each epoch or Raw."""

    per_epoch = True
    nulls: tuple[type[Surrogates], ...] = (CircularShift,)

    @abstractmethod
    def _count(self, measure: Measure, stretches: Stretches) -> dict[str, Array]:
        """Return the valid cells, chance levels and counts, as frequency × time."""

    @abstractmethod
    def _sum(self, job: Job, group: PairGroup, clean: CleanGroup) -> None:
        """Write the sums of trials that are transformed together."""

    @abstractmethod
    def _blocks(
        self, circle: CircleCoefficients, layout: Any, max_cells: int
    ) -> Iterator[Block]:
        """Yield the blocks of one frequency's valid cells."""

    def _layout(self, circle: CircleCoefficients, null: Surrogates) -> Any:
        """Return what a null needs to know of the observations."""
        return circle.layout

    def _dims(self, *cells: str) -> tuple[str, ...]:
        return ("epoch", "pair", *cells)[self.recording.kind != "Epochs" :]

    def count(
        self, measure: Measure, gaps: GapIndex, groups: list[PairGroup]
    ) -> list[dict[str, Array]]:
        """Return each group's valid cells, chance levels and numbers of samples."""
        counts = []
        for group in groups:
            cleans = gaps.clean_groups(group.channels)
            each = [(c.trials, self._count(measure, c.stretches)) for c in cleans]
            counts.append(
                {
                    name: join_rows(
                        self.recording.n_trials, [(rows, x[name]) for rows, x in each]
                    )
                    for name in each[0][1]
                }
            )
        return counts

    def max_draws(self, gaps: GapIndex, groups: list[PairGroup]) -> float:
        """Return no limit, since a shift may repeat."""
        return np.inf

    def tested_trials(self, gaps: GapIndex, group: PairGroup) -> tuple[int, int]:
        """Return all trials twice, since each is tested on its own."""
        return self.recording.n_trials, self.recording.n_trials

    def sum(self, job: Job, group: PairGroup) -> None:
        """Write the sums of all a group's cells."""
        for clean in job.gaps.clean_groups(group.channels):
            self.sum_trials(job, group, clean)

    def sum_trials(self, job: Job, group: PairGroup, clean: CleanGroup) -> None:
        """Write the sums of trials that have the same stretches."""
        for block in self._trial_blocks(clean):
            self._sum(job, group, block)

    def rounds(
        self, job: Job, group: PairGroup, test: Test[Surrogates]
    ) -> Iterator[Round]:
        """Yield the valid cells of a few trials and one frequency at a time."""
        cleans = job.gaps.clean_groups(group.channels)
        for clean in (block for each in cleans for block in self._trial_blocks(each)):
            share = len(clean.trials) / self.recording.n_trials / len(self.freqs)
            for circle in circles(self, job, group, clean):
                layout = self._layout(circle, test.null)
                blocks = list(self._blocks(circle, layout, test.max_cells))
                yield Round(layout, blocks, share * len(circle.group.rows))
                del circle  # so that two are never held at once

    def valid_spans(
        self, freq_idx: int, stretches: Stretches, window: Span
    ) -> list[Span]:
        """Return the samples of a window that are valid at one frequency."""
        edge = int(self.transform.edge[freq_idx])
        spans = [
            (max(window[0], start + edge), min(window[1], stop - edge))
            for start, stop in stretches
        ]
        return [(start, stop) for start, stop in spans if start < stop]

    def _chance(
        self, measure: Measure, freq_idx: int, lengths: list[int]
    ) -> tuple[float, float]:
        """Return the chance level and effective count of runs of so many samples."""
        if sum(lengths) < 2:
            return np.nan, np.nan
        correlation = partial(self.transform.correlation, freq_idx)
        time_scale = self.transform.time_scale[freq_idx]
        effective = effective_count(lengths, correlation, time_scale, measure.harmonics)
        return chance_over_time(measure, effective, sum(lengths)), effective

    def _tiles(self, clean: CleanGroup) -> Iterator[Tile]:
        fitting = max(2, sizes.TASK / (16 * len(clean.channels) * sizes.TILE_SAMPLES))
        return self.tiles(
            clean.stretches, sizes.TILE_SAMPLES * min(self._tile_factor, fitting, 8)
        )

    @property
    @abstractmethod
    def _tile_factor(self) -> int:
        """How many times the usual length a tile may have."""

    def _trial_blocks(self, clean: CleanGroup) -> Iterator[CleanGroup]:
        """Yield as many trials at a time as can be transformed together."""
        length = max((tile.length for tile in self._tiles(clean)), default=1)
        max_trials = sizes.TASK / (32 * len(clean.channels) * length)
        for trials in chunks(len(clean.trials), max_trials):
            yield replace(clean, trials=clean.trials[trials])

    def _each_tile(
        self, job: Job, group: PairGroup, clean: CleanGroup, task: Any, items: list[Any]
    ) -> None:
        """Run ``task(tile, spectra, item)`` on threads, for one tile after another."""
        share = len(clean.trials) / self.recording.n_trials / len(self.grid)
        tiles, run = list(self._tiles(clean)), job.workers.map
        if tiles:
            self.prepare(tiles[0], run, STEPS)
        # The next tile is read while this one is summed.
        load = partial(self.spectra, job.gaps, clean, multiple=STEPS, run=run)
        for tile, spectra in zip(
            tiles, job.workers.imap(load, tiles, held=2), strict=True
        ):
            work = len(group.rows) * len(tile.samples) * share
            run(partial(task, tile, spectra), items, work)
